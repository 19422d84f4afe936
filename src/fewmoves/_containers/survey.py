"""What the first pass learns of each of Dask's partitions, and how later ones know it again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fewmoves._containers.adapters import column_adapter
from fewmoves._containers.codings import coding_of
from fewmoves._containers.codings.coding import Coding
from fewmoves._containers.codings.levels import Levels
from fewmoves._containers.codings.numbers import Numbers
from fewmoves._errors import InputError, changed_while_read
from fewmoves._kernels.arrays import Array, Floats
from fewmoves._kernels.hashing import mix
from fewmoves._kernels.jit import kernel

PART = "a partition of the sample"


class Fingerprint(NamedTuple):
    """Checksums of a partition: of its values in any order, and of them in their order."""

    values: int
    order: int

    @classmethod
    def of(cls, floats: Floats) -> "Fingerprint":
        return cls(*_checksums(floats).tolist())

    def check(self, floats: Floats, *, in_order: bool) -> None:
        found = self.of(floats)
        if found.values != self.values:
            raise changed_while_read()
        if in_order and found.order != self.order:
            raise InputError(
                "the sample changed between two passes over it: its rows came in another order, as "
                "they do after set_index, merge or shuffle, so edits would land on the wrong ones; "
                "pass sample.persist(), or write the sample to Parquet and read that"
            )


@kernel
def _checksums(floats: Floats) -> Array:
    values = order = np.uint64(0)
    for row in range(floats.size):
        bits = 1 if np.isnan(floats[row]) else mix(int(np.float64(floats[row]).view(np.int64)), 0)
        values += np.uint64(bits)
        order += np.uint64(mix(bits, row))
    return np.array([values, order])


class Survey(NamedTuple):
    coding: Coding
    model: object
    """The partition's first row that has a value, if any, in its own container."""
    fingerprint: Fingerprint
    size: int
    missing: int
    first_missing: int
    low: float
    high: float
    glance: Floats

    @classmethod
    def of(cls, part: object, glance: int) -> "Survey":
        """Survey a partition, keeping about `glance` of its values."""
        adapter = column_adapter(part, PART)
        coding = coding_of(adapter, PART)
        values = coding.encode(adapter, PART)
        missing = np.isnan(values)
        count = int(np.count_nonzero(missing))
        present = values[~missing] if count else values
        return cls(
            Levels((), False) if isinstance(coding, Levels) and not coding.ranked else coding,
            adapter.taken(np.array([missing.argmin()] if present.size else [], np.int64)),
            Fingerprint.of(values),
            values.size,
            count,
            int(missing.argmax()) if count else 0,
            float(present.min(initial=np.inf)),
            float(present.max(initial=-np.inf)),
            present[:: max(1, present.size // glance)].copy(),
        )


def common_coding(surveys: Sequence[Survey]) -> tuple[Coding, object]:
    """Return a coding for all partitions, and a row like theirs. Dask's own dtype is a guess."""
    filled = [survey for survey in surveys if survey.size > survey.missing]
    if all(isinstance(survey.coding, Numbers) for survey in filled):
        codings = [one.coding for one in surveys if one.size and isinstance(one.coding, Numbers)]
        coding = Numbers.common(codings)
        return coding, max(filled, key=lambda survey: survey.coding.dtype == coding.dtype).model
    first = filled[0].coding
    if any(survey.coding != first for survey in filled):
        raise InputError(
            "the sample's partitions differ in their type, unit, time zone or categories; give "
            "them one with astype(), or call its compute() first"
        )
    return first, filled[0].model

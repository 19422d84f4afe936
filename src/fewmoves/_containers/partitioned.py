"""A table in Dask's partitions, which need never be in memory together."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

import dask
import numpy as np

from fewmoves._containers.adapters import column_adapter
from fewmoves._containers.codings.levels import Levels
from fewmoves._containers.column import GLANCE, Column, Edit, NanPolicy, check_missing
from fewmoves._containers.passes import Errand, Part, Passes, Sealed, Work, cells_in, computed
from fewmoves._containers.survey import PART, PILOT, Survey, common_coding, common_pilot
from fewmoves._containers.table import Table
from fewmoves._kernels.arrays import NO_INTS, Floats, Ints
from fewmoves._kernels.threads import threads

_Value = TypeVar("_Value")


class PartitionedColumn(Column):
    """A lazy `Column`. It has no `floats` or `values`: work goes to the partitions."""

    is_partitioned = True
    passes: Passes

    def __init__(self, name: Hashable, surveys: Sequence[Survey], nan_policy: NanPolicy) -> None:
        self.name, self.label = name, "sample" if name is None else f"column {name!r}"
        self.starts: Ints = np.cumsum([0, *(survey.size for survey in surveys)])
        """The row at which each partition begins, and the number of rows."""
        self.size, missing = int(self.starts[-1]), sum(survey.missing for survey in surveys)
        firsts = (self.starts[i] + s.first_missing for i, s in enumerate(surveys) if s.missing)
        check_missing(missing, int(next(firsts, 0)), self.size, nan_policy, self.label)
        self.count = self.size - missing
        self.coding, self.model = common_coding(surveys, self.label)
        self.levels = self.coding.levels if isinstance(self.coding, Levels) else []
        """The sample's own, without those that its target will bring."""
        self.adapter = column_adapter(column_adapter(self.model, PART).taken(NO_INTS), PART)
        self.extent = min(s.low for s in surveys), max(s.high for s in surveys)
        self.pilot = common_pilot(surveys)
        """Values from all over an ordered column."""

    def glance(self) -> Floats:
        return self.pilot[:: max(1, self.pilot.size // GLANCE)]

    def moments(self) -> tuple[float, float]:
        errand = partial(Errand, partial(_moments, self.name))
        counts, means, variances = np.transpose(self.passes.answers((self.name, "moments"), errand))
        with np.errstate(all="ignore"):
            mean = float(np.average(means, weights=counts))
            spreads = (means - mean) ** 2 + variances
            return mean, math.sqrt(np.average(spreads[counts > 0], weights=counts[counts > 0]))


def _moments(name: Hashable, part: Part) -> tuple[int, float, float]:
    real = part.codings[name].magnitudes(part.values(name, "values"))
    with np.errstate(all="ignore"):
        return (real.size, real.mean(), real.var()) if real.size else (0, 0.0, 0.0)


class Leaving(Protocol):
    """The rows that go from one partition, which only it can list."""

    @property
    def size(self) -> int: ...

    def __call__(self, part: Part) -> Ints:
        """Return their ascending places in it."""


class Thinned(NamedTuple):
    values: object
    kept: Any
    removed: Any


@dataclass(frozen=True)
class PartitionedTable(Table, ABC):
    """Its copies are lazy too. Each partition checks its old values, and reads itself back, when
    it is computed.
    """

    columns: Mapping[Hashable, PartitionedColumn]

    @property
    def first(self) -> PartitionedColumn:
        return next(iter(self.columns.values()))

    def together(self, works: Sequence[Callable[[], _Value]]) -> list[_Value]:
        return self.first.passes.together(works)

    def read_back(self, returned: object, name: Hashable, edit: Edit, kept: Ints | None) -> Edit:
        return edit

    @abstractmethod
    def thinned(self, leaving: Sequence[Leaving]) -> Thinned:
        """Return the table without those rows, the positions of the others, and theirs."""

    @abstractmethod
    def weighed(self, weigh: Work) -> tuple[Any, Any]:
        """Return the weights that `weigh` gives each partition, bare and with the rows' labels."""


def survey(
    parts: Sequence[Any], names: Sequence[Hashable], nan_policy: NanPolicy
) -> tuple[dict[Hashable, PartitionedColumn], int | None]:
    """Read the columns `names` of the delayed `parts` in one pass.

    Also return the greatest of the rows' labels, if they are integers.
    """
    asked = Sealed((names, math.ceil(2 * PILOT / len(parts))))
    found = computed([dask.delayed(_surveyed)(part, asked) for part in parts])
    surveys, labels = zip(*(report.value for report in found), strict=True)
    columns = {
        name: PartitionedColumn(name, [each[name] for each in surveys], nan_policy)
        for name in names
    }
    fingerprints = [{name: each[name].fingerprint for name in names} for each in surveys]
    passes = Passes(parts, {name: columns[name].coding for name in names}, fingerprints)
    for column in columns.values():
        column.passes = passes
    return columns, max((label for label in labels if label is not None), default=None)


@threads(1)
def _surveyed(container: Any, asked: Sealed) -> Sealed:
    names, pilot = asked.value
    surveys = {
        name: Survey.of(
            cells_in(container, name), pilot, PART if name is None else f"column {name!r} of {PART}"
        )
        for name in names
    }
    index: Any = getattr(container, "index", None)
    is_counted = hasattr(index, "dtype") and index.dtype.kind in "iu" and index.notna().any()
    return Sealed((surveys, int(index.max()) if is_counted else None))

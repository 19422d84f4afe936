"""A column in Dask's partitions, which need never be in memory together."""

import math
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import dask
import numpy as np

from fewmoves._containers.adapters import column_adapter
from fewmoves._containers.adapters.adapter import is_a, not_one_column
from fewmoves._containers.codings.coding import Coding
from fewmoves._containers.column import GLANCE, Column, Edit, NanPolicy, check_missing
from fewmoves._containers.survey import PART, Fingerprint, Survey, common_coding
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import NO_INTS, Array, Floats, Ints
from fewmoves._kernels.threads import threads

_Shared = TypeVar("_Shared")
_Answer = TypeVar("_Answer")
_FAN_IN = 4


class PartitionedColumn(Column):
    """A lazy `Column`. It has no `floats` or `values`: work goes to the partitions."""

    is_partitioned = True

    def __init__(self, sample: Any, nan_policy: NanPolicy) -> None:
        if not hasattr(sample, "ndim") or not hasattr(sample, "to_delayed"):
            raise InputError(
                f"sample must be a Dask array or Series, but is a {type(sample).__name__}"
            )
        self._is_array = hasattr(sample, "chunks")
        if hasattr(type(sample), "to_series"):  # An index, which cannot be rebuilt on its own.
            sample = sample.to_series()
        if sample.ndim != 1:
            across = sample.shape[1:] if self._is_array else (len(sample.columns),)
            if across != (1,):
                raise not_one_column(
                    "sample", sample.shape if self._is_array else (np.nan, *across)
                )
        # Optimising a frame may merge its partitions, so that is done once, before any is counted.
        self._sample = sample if self._is_array else sample.optimize()
        parts = self._sample.to_delayed(optimize_graph=self._is_array)
        self._parts: list[Any] = list(parts.flat if self._is_array else parts)
        glance = math.ceil(GLANCE / len(self._parts))
        surveys = _run([dask.delayed(_surveyed)(part, glance) for part in self._parts])
        self._take_in([sealed.value for sealed in surveys], nan_policy)

    def _take_in(self, surveys: list[Survey], nan_policy: NanPolicy) -> None:
        self.starts: Ints = np.cumsum([0, *(survey.size for survey in surveys)])
        """The row at which each partition begins, and the number of rows."""
        self.size, missing = int(self.starts[-1]), sum(survey.missing for survey in surveys)
        firsts = (self.starts[i] + s.first_missing for i, s in enumerate(surveys) if s.missing)
        check_missing(missing, int(next(firsts, 0)), self.size, nan_policy, "sample")
        self.label, self.count = "sample", self.size - missing
        self.coding, self._model = common_coding(surveys)
        self.adapter = column_adapter(column_adapter(self._model, PART).taken(NO_INTS), PART)
        self.extent = min(s.low for s in surveys), max(s.high for s in surveys)
        self._glance: Floats = np.concatenate([survey.glance for survey in surveys])
        self._fingerprints = [survey.fingerprint for survey in surveys]

    def glance(self) -> Floats:
        return self._glance

    def compute(
        self, work: Callable[[Floats, _Shared, int], _Answer], shared: _Shared
    ) -> list[_Answer]:
        """Return ``work(values, shared, first row)`` for every partition.

        The work may name rows, so each partition is checked to have them in the same order still.
        """
        return list(_run(self._tasks(work, _as_task(shared), self._fingerprints)))

    def reduce(
        self,
        work: Callable[[Floats, _Shared, int], _Answer],
        prepare: Callable[[], _Shared],
        merge: Callable[..., _Answer],
    ) -> _Answer:
        """Merge ``work(values, prepare(), first row)`` over the partitions, on the workers."""
        level = self._tasks(work, dask.delayed(_call)(_as_task(prepare)), [None] * len(self._parts))
        while len(level) > 1:
            groups = (level[i : i + _FAN_IN] for i in range(0, len(level), _FAN_IN))
            level = [dask.delayed(merge)(*group) for group in groups]
        return _run(level)[0]

    def replaced(self, edit: Edit) -> object:
        """Return the lazy collection with `edit`, which each partition checks as it applies it."""
        new = self.coding.decode(edit.new)
        # As many copies of a real row as there are new values show which dtype holds them all.
        copies = column_adapter(self._model, PART).taken(np.zeros(new.size, np.int64))
        widened = column_adapter(copies, PART).replaced(np.arange(new.size), new)
        meta = column_adapter(widened, PART).taken(NO_INTS)
        cuts, parts = edit.rows.searchsorted(self.starts).tolist(), []
        for place, part in enumerate(self._parts):
            own = slice(cuts[place], cuts[place + 1])
            local = Edit(edit.rows[own] - self.starts[place], edit.old[own], edit.new[own])
            fingerprint, in_order = self._fingerprints[place], bool(new.size)
            task = _Rewrite(self.coding, _dtype_of(meta), fingerprint, in_order, local, new[own])
            parts.append(dask.delayed(_rewritten)(part, _as_task(task)))
        if self._is_array:
            import dask.array as da

            shapes = ((size, *self._sample.shape[1:]) for size in np.diff(self.starts).tolist())
            whole = da.concatenate(list(map(partial(da.from_delayed, meta=meta), parts, shapes)))
            return whole.astype(_dtype_of(meta))  # Joining forgets the byte order.
        import dask.dataframe as dd

        with dask.config.set({"dataframe.convert-string": False}):
            return dd.from_delayed(parts, meta, self._sample.divisions, verify_meta=False)

    def read_back(self, returned: object, edit: Edit, kept: Ints | None = None) -> Edit:
        """Nothing exists to be read yet. Each partition is read back when it is computed."""
        return edit

    def _tasks(
        self, work: Callable[..., object], shared: object, checks: Sequence[Fingerprint | None]
    ) -> list[object]:
        coding = _as_task(self.coding)
        return [
            dask.delayed(_on_floats)(work, part, coding, shared, start, _Sealed(check))
            for part, start, check in zip(self._parts, self.starts.tolist(), checks, strict=False)
        ]


class _Rewrite(NamedTuple):
    """What one partition must still be, and what it is to become."""

    coding: Coding
    dtype: object
    fingerprint: Fingerprint
    in_order: bool
    edit: Edit
    new: Array


def _as_task(shared: object) -> object:
    """Put `shared` into the graph once. Unlike scattered data, it outlives any worker."""
    return dask.delayed(_Sealed(shared), traverse=False)


class _Sealed:
    """Keeps Dask from looking for tasks inside a value, or rebuilding it."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(prepare: _Sealed) -> _Sealed:
    return _Sealed(prepare.value())


def _surveyed(part: object, glance: int) -> _Sealed:
    return _Sealed(Survey.of(part, glance))


def _on_floats(
    work: Callable[..., object],
    part: object,
    coding: _Sealed,
    shared: _Sealed,
    start: int,
    fingerprint: _Sealed,
) -> object:
    floats = coding.value.encode(column_adapter(part, PART), PART)
    if fingerprint.value is not None:
        fingerprint.value.check(floats, in_order=True)
    return work(floats, shared.value, start)


@threads(1)
def _rewritten(part: object, sealed: _Sealed) -> object:
    """Apply the edit, and give the partition the whole's dtype whatever its own values need."""
    task: _Rewrite = sealed.value
    adapter = column_adapter(part, PART)
    floats = task.coding.encode(adapter, PART)
    task.fingerprint.check(floats, in_order=task.in_order)
    copy: Any = adapter.replaced(task.edit.rows, task.new) if task.new.size else part
    if _dtype_of(copy) != task.dtype:
        copy = copy.astype(task.dtype)
    if copy is not part and not np.isnan(floats).all():
        Column(adapter, "omit", PART, task.coding).read_back(copy, task.edit)
    return copy


def _dtype_of(part: Any) -> object:
    return part.dtypes.iloc[0] if is_a(part, "pandas", "DataFrame") else part.dtype


def _run(tasks: list[object]) -> Any:
    # The graph is large because it carries the ranges to count, which every worker needs.
    quiet = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
    # Setting that key before distributed has loaded its defaults would wipe them out afterwards.
    with dask.config.set(quiet if "distributed" in sys.modules else {}):
        return dask.compute(*tasks)

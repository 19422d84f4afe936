"""A column in Dask's partitions, which need never be in memory together."""

import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import dask
import numpy as np

from fewmoves._containers.adapters import column_adapter
from fewmoves._containers.adapters.adapter import not_one_column
from fewmoves._containers.codings import coding_of
from fewmoves._containers.column import GLANCE, Column, Edit, NanPolicy, check_missing
from fewmoves._errors import InputError, changed_while_read
from fewmoves._kernels.arrays import DType, Floats, Ints
from fewmoves._kernels.threads import threads

_Shared = TypeVar("_Shared")
_Answer = TypeVar("_Answer")
_FAN_IN = 4
_PART = "a partition of the sample"


class _Survey(NamedTuple):
    size: int
    missing: int
    first_missing: int
    low: float
    high: float
    glance: Floats


class PartitionedColumn(Column):
    """A lazy `Column`. It has no `floats` or `values`: work goes to the partitions."""

    is_partitioned = True

    def __init__(self, sample: Any, nan_policy: NanPolicy) -> None:
        if not hasattr(sample, "ndim") or not hasattr(sample, "to_delayed"):
            raise InputError(
                f"sample must be a Dask array or Series, but is a {type(sample).__name__}"
            )
        self._is_array, self._framed = hasattr(sample, "chunks"), sample.ndim != 1
        if self._framed:
            across = sample.shape[1:] if self._is_array else (len(sample.columns),)
            if across != (1,):
                raise not_one_column(
                    "sample", sample.shape if self._is_array else (np.nan, *across)
                )
            sample = sample[:, 0] if self._is_array else sample[sample.columns[0]]
        # Optimising a frame may merge its partitions, so that is done once, before any is counted.
        self._sample = sample if self._is_array else sample.optimize()
        self._parts: list[Any] = list(self._sample.to_delayed(optimize_graph=self._is_array))
        self._meta = sample._meta  # noqa: SLF001  (Dask documents it.)
        self.label, self.adapter = "sample", column_adapter(self._meta, "sample")
        self.coding = coding_of(self.adapter, "sample")
        self.starts: Ints = np.zeros(len(self._parts) + 1, np.int64)
        """The row at which each partition begins, and the number of rows."""
        self._survey(nan_policy)

    def _survey(self, nan_policy: NanPolicy) -> None:
        surveys = self.compute(_survey, math.ceil(GLANCE / len(self._parts)))
        self.starts[1:] = np.cumsum([survey.size for survey in surveys])
        self.size, missing = int(self.starts[-1]), sum(survey.missing for survey in surveys)
        firsts = (self.starts[i] + s.first_missing for i, s in enumerate(surveys) if s.missing)
        check_missing(missing, int(next(firsts, 0)), self.size, nan_policy, "sample")
        self.count = self.size - missing
        self.extent = min(s.low for s in surveys), max(s.high for s in surveys)
        self._glance: Floats = np.concatenate([survey.glance for survey in surveys])

    def glance(self) -> Floats:
        return self._glance

    def compute(
        self, work: Callable[[Floats, _Shared, int], _Answer], shared: _Shared
    ) -> list[_Answer]:
        """Return ``work(values, shared, first row)`` for every partition."""
        return list(_run(self._tasks(work, _as_task(shared))))

    def reduce(
        self,
        work: Callable[[Floats, _Shared, int], _Answer],
        prepare: Callable[[], _Shared],
        merge: Callable[..., _Answer],
    ) -> _Answer:
        """Merge ``work(values, prepare(), first row)`` over the partitions, on the workers."""
        level = self._tasks(work, dask.delayed(_call)(_as_task(prepare)))
        while len(level) > 1:
            groups = (level[i : i + _FAN_IN] for i in range(0, len(level), _FAN_IN))
            level = [dask.delayed(merge)(*group) for group in groups]
        return _run(level)[0]

    def replaced(self, edit: Edit) -> object:
        """Return the lazy collection with `edit`, which each partition checks as it applies it."""
        dtype = self.coding.decode(edit.new).dtype
        meta = _edited(self._meta, dtype, Edit())
        cuts = edit.rows.searchsorted(self.starts).tolist()
        parts = []
        for part, start, low, high in zip(self._parts, self.starts, cuts, cuts[1:], strict=False):
            own = Edit(edit.rows[low:high] - start, edit.old[low:high], edit.new[low:high])
            parts.append(dask.delayed(_edited)(part, dtype, dask.delayed(own, traverse=False)))
        if self._is_array:
            import dask.array as da

            sized = zip(parts, np.diff(self.starts).tolist(), strict=True)
            array = da.concatenate([da.from_delayed(p, (n,), meta=meta) for p, n in sized])
            return array[:, None] if self._framed else array
        import dask.dataframe as dd

        with dask.config.set({"dataframe.convert-string": False}):
            series = dd.from_delayed(parts, meta, self._sample.divisions, verify_meta=False)
        return series.to_frame() if self._framed else series

    def read_back(self, returned: object, edit: Edit, kept: Ints | None = None) -> Edit:
        """Nothing exists to be read yet. Each partition is read back when it is computed."""
        return edit

    def _tasks(self, work: Callable[..., object], shared: object) -> list[object]:
        return [
            dask.delayed(_on_floats)(work, part, shared, start)
            for part, start in zip(self._parts, self.starts.tolist(), strict=False)
        ]


def _as_task(shared: object) -> object:
    """Put `shared` into the graph once. Unlike scattered data, it outlives any worker."""
    return dask.delayed(_Sealed(shared), traverse=False)


class _Sealed:
    """Keeps Dask from looking for tasks inside a value, or rebuilding it."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(prepare: _Sealed) -> _Sealed:
    return _Sealed(prepare.value())


def _on_floats(work: Callable[..., object], part: object, shared: _Sealed, start: int) -> object:
    adapter = column_adapter(part, _PART)
    return work(coding_of(adapter, _PART).encode(adapter, _PART), shared.value, start)


@threads(1)
def _edited(part: object, dtype: DType, edit: Edit) -> object:
    """Apply `edit`, and give the partition `dtype` whatever its own new values need."""
    if not edit.rows.size:
        return column_adapter(part, _PART).replaced(edit.rows, edit.new.astype(dtype))
    column = Column(part, "omit", _PART)
    if edit.rows[-1] >= column.size or not np.array_equal(column.floats[edit.rows], edit.old):
        raise changed_while_read()
    copy = column.adapter.replaced(edit.rows, edit.new.astype(dtype))
    column.read_back(copy, edit)
    return copy


def _survey(values: Floats, glance: int, start: int) -> _Survey:
    missing = np.isnan(values)
    count = int(np.count_nonzero(missing))
    present = values[~missing] if count else values
    return _Survey(
        values.size,
        count,
        int(missing.argmax()) if count else 0,
        float(present.min(initial=np.inf)),
        float(present.max(initial=-np.inf)),
        present[:: max(1, present.size // glance)].copy(),
    )


def _run(tasks: list[object]) -> Any:
    # The graph is large because it carries the ranges to count, which every worker needs.
    quiet = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
    # Setting that key before distributed has loaded its defaults would wipe them out afterwards.
    with dask.config.set(quiet if "distributed" in sys.modules else {}):
        return dask.compute(*tasks)

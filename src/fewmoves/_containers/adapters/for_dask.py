"""Dask's arrays and frames as a list of partitions, and back."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import dask
import numpy as np

from fewmoves._containers.adapters.for_numpy import kind_of, not_one_column, pandas_dtype
from fewmoves._containers.numbers import holding
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats, Ints

_FAN_IN = 4


class Partitions:
    """One lazy column. Each partition is a NumPy array or a pandas Series once computed."""

    def __init__(self, sample: Any) -> None:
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
        self.parts: list[Any] = list(self._sample.to_delayed(optimize_graph=self._is_array))
        self.dtype = kind_of(sample._meta, "sample").dtype

    def compute(self, work: Callable[..., Any], shared: Any, each: Sequence[Any]) -> list[Any]:
        """Return ``work(values, shared, each[i])`` for every partition i."""
        return list(_run(self._tasks(work, _as_task(shared), each)))

    def reduce(
        self,
        work: Callable[..., Any],
        prepare: Callable[[], Any],
        merge: Callable[..., Any],
    ) -> Any:
        """Merge ``work(values, prepare(), None)`` over the partitions, on the workers."""
        shared = dask.delayed(_call)(_as_task(prepare))
        level = self._tasks(work, shared, [None] * len(self.parts))
        while len(level) > 1:
            groups = (level[i : i + _FAN_IN] for i in range(0, len(level), _FAN_IN))
            level = [dask.delayed(merge)(*group) for group in groups]
        return _run(level)[0]

    def replaced(self, starts: Ints, positions: Ints, new: Floats) -> Any:
        """Return the lazy collection with `new` at the ascending `positions`."""
        dtype = holding(self.dtype, new)
        meta = _widened(self._sample._meta, dtype)
        cuts = positions.searchsorted(starts)
        parts = [
            dask.delayed(_edited)(part, dtype, positions[low:high] - start, new[low:high])
            for part, start, low, high in zip(self.parts, starts, cuts, cuts[1:], strict=False)
        ]
        if self._is_array:
            import dask.array as da

            sized = zip(parts, np.diff(starts).tolist(), strict=True)
            array = da.concatenate([da.from_delayed(p, (n,), meta=meta) for p, n in sized])
            return array[:, None] if self._framed else array
        import dask.dataframe as dd

        with dask.config.set({"dataframe.convert-string": False}):
            series = dd.from_delayed(parts, meta, self._sample.divisions, verify_meta=False)
        return series.to_frame() if self._framed else series

    def _tasks(self, work: Callable[..., Any], shared: Any, each: Sequence[Any]) -> list[Any]:
        return [
            dask.delayed(_on_floats)(work, part, shared, own)
            for part, own in zip(self.parts, each, strict=True)
        ]


def _as_task(shared: Any) -> Any:
    """Put `shared` into the graph once. Unlike scattered data, it outlives any worker."""
    return dask.delayed(_Sealed(shared), traverse=False)


class _Sealed:
    """Keeps Dask from looking for tasks inside a value, or rebuilding it."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(prepare: _Sealed) -> _Sealed:
    return _Sealed(prepare.value())


def _on_floats(work: Callable[..., Any], part: Any, shared: _Sealed, own: Any) -> Any:
    return work(kind_of(part, "a partition of the sample").floats, shared.value, own)


def _edited(part: Any, dtype: np.dtype[Any], positions: Ints, new: Floats) -> Any:
    wide = _widened(part, dtype)
    return kind_of(wide, "the result", 1).replaced(positions, new) if new.size else wide


def _widened(part: Any, dtype: np.dtype[Any]) -> Any:
    """Give every partition the same dtype, whatever its own new values need."""
    if isinstance(part, np.ndarray):
        return part.astype(dtype, copy=False)
    return part.astype(pandas_dtype(part.dtype, dtype))


def _run(tasks: list[Any]) -> Any:
    # The graph is large because it carries the ranges to count, which every worker needs.
    quiet = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
    # Setting that key before distributed has loaded its defaults would wipe them out afterwards.
    with dask.config.set(quiet if "distributed" in sys.modules else {}):
        return dask.compute(*tasks)

"""Polars and Arrow columns, and frames of one column, through Narwhals."""

from typing import Any

import narwhals as nw
import numpy as np

from fewmoves._containers.adapters.for_numpy import Kind, kind_of, not_one_column
from fewmoves._containers.numbers import exact_floats, holding, not_numbers
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats, Ints


def frame_kind(sample: Any, name: str) -> Kind:
    """Wrap a Series, an Arrow array or a frame of one column."""
    if type(sample).__module__.startswith("pyarrow") and hasattr(sample, "buffers"):
        import pyarrow

        return _Inside(
            kind_of(pyarrow.chunked_array([sample]), name), lambda part: part.combine_chunks()
        )
    wrapped = nw.from_native(sample, allow_series=True, pass_through=True)
    if isinstance(wrapped, nw.Series):
        return _Series(wrapped, name)
    if not isinstance(wrapped, nw.DataFrame):
        raise InputError(
            f"{name} must be a list, an array or a Series, but is {type(sample).__name__}; "
            "if it is lazy, collect it first"
        )
    if wrapped.shape[1] != 1:
        raise not_one_column(name, wrapped.shape)
    (label,) = wrapped.columns
    return _Inside(
        kind_of(wrapped.get_column(label).to_native(), name),
        lambda part: nw.from_native(part, series_only=True).alias(label).to_frame().to_native(),
    )


class _Inside:
    """A column inside a wrapper that results must come back in."""

    def __init__(self, column: Kind, wrap: Any) -> None:
        self._column, self._wrap = column, wrap
        self.floats, self.dtype = column.floats, column.dtype

    def replaced(self, positions: Ints, new: Floats) -> Any:
        return self._wrap(self._column.replaced(positions, new))

    def taken(self, positions: Ints) -> Any:
        return self._wrap(self._column.taken(positions))

    def extended(self, new: Floats) -> Any:
        return self._wrap(self._column.extended(new))


class _Series:
    """A Polars Series or an Arrow chunked array. Null and NaN stay apart."""

    def __init__(self, series: nw.Series[Any], name: str) -> None:
        self._series = series
        if series.dtype == nw.Decimal:
            # By way of text, which rounds once; Arrow's direct cast does not give 0.3 for 0.3.
            series = series.cast(nw.String).cast(nw.Float64)
        elif not (series.dtype.is_numeric() or series.dtype == nw.Boolean):
            raise not_numbers(name, "text" if series.dtype == nw.String else str(series.dtype))
        self._numeric = series
        if series.null_count():
            array = series.fill_null(False if series.dtype == nw.Boolean else 0).to_numpy()
            self.floats = np.where(series.is_null().to_numpy(), np.nan, exact_floats(array, name))
        else:
            array = series.to_numpy()
            self.floats = exact_floats(array, name)
        self.dtype = array.dtype

    def replaced(self, positions: Ints, new: Floats) -> Any:
        head, items = self._widened(new)
        # Arrow's scatter pairs values with positions in ascending order.
        ascending = np.argsort(positions)
        if not new.size:
            return head.to_native()
        return head.scatter(positions[ascending].tolist(), items[ascending]).to_native()

    def taken(self, positions: Ints) -> Any:
        return self._series[positions].to_native()

    def extended(self, new: Floats) -> Any:
        head, items = self._widened(new)
        return nw.concat([head.to_frame(), items.to_frame()]).get_column(head.name).to_native()

    def _widened(self, new: Floats) -> tuple[nw.Series[Any], nw.Series[Any]]:
        """Return the series in a dtype that can hold `new`, and `new` in that dtype."""
        series = self._numeric if new.size else self._series
        typed = new.astype(holding(self.dtype, new))
        items = nw.new_series(series.name, typed, backend=series.implementation)
        if not new.size:
            return series, series[:0]
        return series.cast(items.dtype), items

"""One column of the rows that a pool gives up, in the forms in which any library can take it."""

import math
from datetime import datetime
from typing import Any

import numpy as np

from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Array, Mask


class Arrival:
    """`native` is the pool's own container. A subclass offers `objects`, `arrow` or both."""

    def __init__(self, native: Any, name: str) -> None:
        self.native, self.name = native, name

    def objects(self) -> list[object]:
        """Return the cells as Python objects, None where missing."""
        cells = self.arrow()
        if str(cells.type) == "time64[ns]" and any(
            cells.cast("int64").drop_null().to_numpy() % 1000
        ):
            raise self._uncopied("Python's times of day stop at microseconds")
        return list(cells.to_pylist())

    def arrow(self) -> Any:
        """Return the cells as a chunked array."""
        import pyarrow as pa

        items = self.objects()
        if any(type(item) is not float and item is not None for item in items):
            items = [None if isinstance(x, float) and math.isnan(x) else x for x in items]
        try:
            cells = pa.array(items)
            if any(getattr(x, "nanosecond", 0) or getattr(x, "nanoseconds", 0) for x in items):
                is_date = pa.types.is_timestamp(cells.type)
                cells = pa.array(
                    items, pa.timestamp("ns", cells.type.tz) if is_date else "duration[ns]"
                )
            is_exact = cells.type == pa.float64() or same(cells.to_pylist(), items)
        except (pa.ArrowException, OverflowError, TypeError, ValueError) as error:
            raise self._uncopied(str(error)) from None
        if not is_exact:
            raise self._uncopied("its cells are of mixed types")
        return pa.chunked_array([cells])

    def typed(self) -> tuple[Array, Mask] | None:
        """If NumPy has a dtype for such cells, return those present, and where the others are."""
        from fewmoves._containers.adapters import arrow_cells

        try:
            cells = arrow_cells.plain(self.arrow())
        except InputError:
            return None
        if arrow_cells.family(cells.type) not in ("numbers", "dates", "durations", "null"):
            return None
        return cells.drop_null().to_numpy(), cells.is_null().to_numpy()

    def _uncopied(self, why: str) -> InputError:
        return InputError(
            f"{self.name} of the pool cannot be copied exactly into the sample ({why}); "
            "convert it to the sample's type first, or drop it"
        )


def same(found: list[Any], given: list[Any]) -> bool:
    """Say whether a conversion has kept every cell."""
    return all(_same_cell(*pair) for pair in zip(found, given, strict=True))


def _same_cell(found: Any, given: Any) -> bool:
    if isinstance(given, np.timedelta64) and isinstance(found, int | float):
        return False  # NumPy finds a duration equal to its count.
    if getattr(found, "tzinfo", None) and isinstance(given, datetime) and given.tzinfo:
        return not found - given  # Python finds an instant in a repeated hour equal to no other.
    return (equal := found == given) is True or bool(np.all(equal))


def object_array(items: list[object]) -> Array:
    """Unlike `numpy.array`, this does not look inside items."""
    return np.fromiter(items, object, len(items))

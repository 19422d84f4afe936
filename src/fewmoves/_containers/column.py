"""One column of a user's data: the values present, and the way back into its container."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fewmoves._containers.adapters.for_numpy import Kind, kind_of
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._kernels.threads import map_pieces

NanPolicy = Literal["raise", "omit"]


@dataclass(frozen=True)
class Column:
    """Indices count the values present; positions count the entries of the input as given."""

    values: Floats
    """The values present. This may be the user's own memory: never write to it."""
    extent: tuple[float, float]
    """The least and the greatest of them."""
    kind: Kind
    present: Ints | None
    """Their positions, or None where nothing is missing."""

    @property
    def size(self) -> int:
        """How many entries the input has, missing ones included."""
        return self.kind.floats.size

    @property
    def precision(self) -> np.dtype[Any]:
        """The float type to which new values are rounded."""
        return precision_of(self.kind.dtype)

    def positions(self, indices: Ints) -> Ints:
        return indices if self.present is None else self.present[indices]

    def select(self, entries: Any) -> Any:
        """Keep, of an array aligned with the input, what belongs to the values present."""
        return entries if self.present is None else entries[self.present]

    def replaced(self, indices: Ints, new: Floats) -> Any:
        """Return a copy of the container with `new` at `indices`, widened if need be."""
        return self.kind.replaced(self.positions(indices), new)

    def stays(self, removed: Ints) -> Mask:
        """Mark the entries left without the indices `removed`. Missing entries stay."""
        stays = np.ones(self.size, np.bool_)
        stays[self.positions(removed)] = False
        return stays

    def extended(self, new: Floats) -> Any:
        return self.kind.extended(new)


def read_column(
    sample: Any,
    *,
    nan_policy: NanPolicy = "raise",
    name: str = "sample",
    workers: int | None = None,
) -> Column:
    """Read a list, an array, a masked array or a Series, which errors call `name`."""
    check_nan_policy(nan_policy)
    kind = kind_of(sample, name, workers)
    values, present = kind.floats, None
    if not values.size:
        raise InputError(f"{name} is empty; it needs at least one value")
    extent = _extent(values, workers)
    if np.isnan(extent[0]):
        missing = np.isnan(values)
        check_missing(int(missing.sum()), int(missing.argmax()), values.size, nan_policy, name)
        present = np.flatnonzero(~missing)
        values = values[present]
        extent = _extent(values, workers)
    return Column(values, extent, kind, present)


def precision_of(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return dtype if dtype.kind == "f" and dtype.itemsize < 8 else np.dtype(np.float64)


def check_nan_policy(nan_policy: object) -> None:
    if not (isinstance(nan_policy, str) and nan_policy in ("raise", "omit")):
        raise InputError(f"nan_policy must be 'raise' or 'omit', but is {nan_policy!r}")


def check_missing(count: int, first: int, size: int, nan_policy: NanPolicy, name: str) -> None:
    """Refuse `count` missing values among `size`, unless the policy omits them and some remain."""
    if count == size:
        raise InputError(f"{name} has no values: all {size:,} from position 0 on are missing")
    if count and nan_policy == "raise":
        raise InputError(
            f"{name} has {count:,} missing value{'s' * (count > 1)}, the first at position "
            f"{first}; drop {'them' if count > 1 else 'it'}, or pass nan_policy='omit'"
        )


def _extent(values: Floats, workers: int | None) -> tuple[float, float]:
    """Return the least and the greatest value, or NaN if any is missing."""
    ends = map_pieces(lambda part: (values[part].min(), values[part].max()), values.size, workers)
    if len(ends) == 1:
        return float(ends[0][0]), float(ends[0][1])
    return float(np.min(ends)), float(np.max(ends))

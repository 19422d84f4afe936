"""Points in several dimensions, read against one independent target for each coordinate."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fewmoves._containers.column import Column, NanPolicy, read_column
from fewmoves._containers.table import Table, read_table
from fewmoves._errors import InputError, warn
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._targets.conversion import read_target
from fewmoves._targets.protocol import Target
from fewmoves._targets.tabulated import Quantiles


@dataclass(frozen=True)
class Points:
    """The complete rows of a user's table. A lone column is named None and has no `table`."""

    values: Floats
    """A row for each point."""
    rows: Ints
    """Each point's position in the input."""
    columns: Mapping[Hashable, Column]
    table: Table | None

    def replaced(self, indices: Ints, new: Floats) -> Any:
        """Return a copy of the container with the rows `new` in place of the points `indices`."""
        rows = self.rows[indices]
        changes = {
            name: (rows if column.present is None else np.searchsorted(column.present, rows), cells)
            for (name, column), cells in zip(self.columns.items(), new.T, strict=True)
        }
        if self.table is None:
            return self.columns[None].replaced(*changes[None])
        return self.table.replaced(changes)


def read_points(points: Any, names: Sequence[Hashable] | None, nan_policy: NanPolicy) -> Points:
    """Read the columns `names`, or all. Without `names`, a flat sample is one column."""
    if isinstance(points, list | tuple) and points and _is_row(points[0]):
        flat = False
        if any(isinstance(row, np.ndarray) for row in points):
            points = [row.tolist() if isinstance(row, np.ndarray) else row for row in points]
    elif hasattr(type(points), "columns") or isinstance(points, Mapping):
        flat = False
    else:
        flat = len(getattr(points, "shape", ())) <= 1
    columns: Mapping[Hashable, Column]
    if flat and names is None:
        table, columns = None, {None: read_column(points, nan_policy=nan_policy, name="points")}
    else:
        table = read_table(points, names, nan_policy=nan_policy, name="points")
        columns = table.columns
    values = np.column_stack([column.kind.floats for column in columns.values()])
    if all(column.present is None for column in columns.values()):
        return Points(values, np.arange(len(values)), columns, table)
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    if not rows.size:
        raise InputError("points has a missing value in every row; it needs a complete one")
    return Points(values[rows], rows, columns, table)


def _is_row(entry: object) -> bool:
    return isinstance(entry, list | tuple) or getattr(entry, "ndim", 0) > 0


def chosen_names(targets: object) -> list[Hashable] | None:
    """Return the columns that `targets` names, if it does."""
    if not isinstance(targets, Mapping):
        return None
    if not targets:
        raise InputError("targets is an empty mapping; give {column: target} for each coordinate")
    return list(targets)


def read_marginals(targets: object, axes: int, nan_policy: NanPolicy) -> list[Target]:
    """Return a target for each axis, from None, a list, a mapping, or one target for all."""
    if targets is None:
        return [Quantiles([0.0, 1.0], [0.0, 1.0])] * axes
    if not isinstance(targets, Mapping | list | tuple):
        return [read_target(targets, nan_policy)] * axes
    if len(targets) != axes:
        raise InputError(
            f"targets has {len(targets):,} entries for {axes} coordinate{'s' * (axes > 1)}; give "
            "one target for each, or a mapping {column: target} to choose among the columns"
        )
    labelled = targets.items() if isinstance(targets, Mapping) else enumerate(targets)
    marginals = []
    for label, target in labelled:
        try:
            marginals.append(read_target(target, nan_policy))
        except InputError as error:
            raise InputError(f"targets[{label!r}]: {error}") from None
    return marginals


def scores_of(values: Floats, marginals: Sequence[Target]) -> tuple[Floats, Floats]:
    """Return F(x-) and F(x) of each coordinate of each row."""
    below, at_most = np.empty(values.shape), np.empty(values.shape)
    for axis, target in enumerate(marginals):
        below[:, axis], at_most[:, axis] = target._bounds(np.ascontiguousarray(values[:, axis]))
    return below, at_most


def warn_off_support(points: Points, marginals: Sequence[Target], *, default: bool) -> None:
    """Warn of the first column that strays outside its target, which may be the `default` one."""
    for name, values, target in zip(points.columns, points.values.T, marginals, strict=True):
        low, high = target._support()
        # A reference sample's range is itself random: an honest sample overshoots it a little.
        if target._reference_size is None and (values.min() < low or values.max() > high):
            where = "points" if name is None else f"column {name!r} of points"
            advice = "pass targets unless the unit cube was meant" if default else "check its units"
            warn(f"{where} has values outside [{low:g}, {high:g}], its target's support; {advice}")
            return

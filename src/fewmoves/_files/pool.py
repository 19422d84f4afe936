"""Bring whole rows of a pool into a table, matching columns by name."""

import numpy as np

from fewmoves._errors import InputError, warn
from fewmoves._files import names
from fewmoves._files.file_table import Cells, Edits, FileTable
from fewmoves._files.text.delimited import TextTable
from fewmoves._kernels.arrays import NO_INTS, Ints


class Spares:
    """The rows of `pool` that have a value in its column `offered`, for the sample's `wanted`."""

    def __init__(self, pool: FileTable, offered: int, wanted: int) -> None:
        self._pool, self._wanted = pool, wanted
        values = pool.numbers(offered)
        self._rows = np.flatnonzero(~np.isnan(values))
        self.values = values[self._rows]

    def with_whole_rows(self, table: FileTable, edits: Edits, source: Ints | None) -> Edits:
        """Add to `edits`, which bring in the values at `source`, the other cells of their rows."""
        pool, rows = self._pool, self._rows[source] if source is not None else NO_INTS
        fate = "are empty in the new rows" if edits.added else "keep their old cells"
        cells, lacking = {}, []
        for column, name in enumerate(table.names if rows.size else ()):
            named = table.has_header and pool.has_header
            found = names.matches(name, pool.names) if named else []
            if table.names == pool.names:
                found = [column]
            if column != self._wanted and len(found) == 1:
                cells[column] = _converted(table, column, pool, found[0], rows)
            elif column != self._wanted and name:
                lacking.append(name)
        if lacking:
            warn(f"{pool.label} lacks the columns {names.listed(lacking)}, which {fate}")
        if edits.added:
            return Edits(added=cells | dict(edits.added))
        changed = edits.replaced[self._wanted][0]
        return Edits(replaced={**{c: (changed, new) for c, new in cells.items()}, **edits.replaced})


def _converted(table: FileTable, column: int, pool: FileTable, other: int, rows: Ints) -> Cells:
    """Copy cells as they stand, unless they are numbers that this table writes in another way."""
    if table.is_numeric(column) and pool.is_numeric(other):
        try:
            values = pool.numbers(other)[rows].astype(float)
            table.numbers(column)
        except InputError:  # Codes and long identifiers only look like numbers.
            pass
        else:
            if not _write_alike(table, column, pool, other):
                return table.spell(column, values)[0]
    return table.adopt(column, pool.cells(other, rows))


def _write_alike(table: FileTable, column: int, pool: FileTable, other: int) -> bool:
    if not isinstance(table, TextTable) or not isinstance(pool, TextTable):
        return False
    ours, theirs = table.style(column), pool.style(other)
    return theirs.group in ("", ours.group) and (theirs.unsettled or ours.mark == theirs.mark)

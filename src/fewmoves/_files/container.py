"""A file's columns as a container that the verbs take. Its copies carry the `Edits` to write."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from fewmoves._containers.adapters.adapter import ColumnAdapter, Columns, TableAdapter
from fewmoves._files.file_table import Edits, FileTable
from fewmoves._kernels.arrays import Array, Ints


@dataclass(eq=False)
class FileColumn(ColumnAdapter):
    """In a copy, `array` holds the numbers that the cells of its `edits` read back as."""

    file: FileTable
    index: int
    array: Array
    edits: Edits = field(default_factory=Edits)
    widens = False

    def replaced(self, rows: Ints, new: Array) -> "FileColumn":
        array, (cells, read) = self.array.copy(), self.file.spell(self.index, new.astype(float))
        array[rows] = read
        return FileColumn(self.file, self.index, array, Edits(replaced={self.index: (rows, cells)}))

    def taken(self, rows: Ints) -> "FileColumn":
        edits = Edits(removed=np.delete(np.arange(self.array.size), rows))
        return FileColumn(self.file, self.index, np.delete(self.array, edits.removed), edits)

    def extended(self, new: Array) -> "FileColumn":
        cells, read = self.file.spell(self.index, new.astype(float))
        edits = Edits(added={self.index: cells})
        return FileColumn(self.file, self.index, np.append(self.array, read), edits)

    def rounded(self, values: Array, extra: int) -> Array | None:
        style = self.file.style(self.index)
        return np.array([style.rounded(x, extra) for x in values.tolist()]) if style else None


class FileColumns(TableAdapter):
    """Several columns of one file."""

    def __init__(self, columns: Columns) -> None:
        self._columns = cast(Mapping[Hashable, FileColumn], columns)
        self.names = list(columns)

    @property
    def edits(self) -> Edits:
        parts = [column.edits for column in self._columns.values()]
        return Edits(
            replaced={index: new for part in parts for index, new in part.replaced.items()},
            removed=parts[0].removed,
            added={index: new for part in parts for index, new in part.added.items()},
        )

    def column(self, name: Hashable) -> FileColumn:
        return self._columns[name]

    def replaced(self, columns: Columns) -> "FileColumns":
        return FileColumns({**self._columns, **columns})

    def taken(self, rows: Ints) -> "FileColumns":
        return FileColumns({name: column.taken(rows) for name, column in self._columns.items()})

    def extended(self, columns: Columns, count: int) -> "FileColumns":
        return self.replaced(columns)

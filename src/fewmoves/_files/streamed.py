"""A column of a file that is read a part at a time, through Dask."""

from dataclasses import replace

from fewmoves._containers.column import Edit
from fewmoves._containers.partitioned import PartitionedColumn
from fewmoves._files.file_table import Edits, FileTable
from fewmoves._files.kinds.file_column import FileColumn
from fewmoves._kernels.arrays import Ints


class StreamedColumn(PartitionedColumn):
    """Its copy is a `FileColumn` of just the new values. Writing that checks the old ones."""

    def __init__(self, file: FileTable, index: int, lazy: object) -> None:
        super().__init__(lazy, "omit")
        self.adapter = self._cells = FileColumn(file, index, self.adapter.array)

    def replaced(self, edit: Edit) -> FileColumn:
        cells, read = self._cells.file.spell(index := self._cells.index, edit.new)
        edits = Edits(replaced={index: (edit.rows, cells)}, expected={index: edit.old})
        return replace(self._cells, array=read, edits=edits)

    def read_back(self, returned: object, edit: Edit, kept: Ints | None = None) -> Edit:
        if not isinstance(returned, FileColumn) or (returned.array != edit.new).any():
            raise self.damaged()
        return edit

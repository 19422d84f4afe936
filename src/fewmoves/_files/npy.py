"""A table in a ``.npy`` file: one column, a matrix, or records with named fields."""

import io
import math
from pathlib import Path

import numpy as np
from numpy.lib import format as npy
from numpy.lib import recfunctions

from fewmoves._containers.codings.numbers import exact_floats
from fewmoves._errors import InputError
from fewmoves._files.file_table import Cells, Edits, FileTable, Progress, stored_as
from fewmoves._files.settings import Reading
from fewmoves._kernels.arrays import Array, Floats, Ints, Reals


class NpyTable(FileTable):
    format = "npy"

    def __init__(self, raw: bytes, label: str, reading: Reading) -> None:
        self.label, self._array = label, _view(raw, label)
        fields, shape = self._array.dtype.names, self._array.shape
        if len(shape) not in ((1,) if fields else (1, 2)):
            raise InputError(f"{label} has shape {shape}; a table has one or two dimensions")
        width = shape[1] if len(shape) == 2 else 1
        self.names = list(fields or (str(column + 1) for column in range(width)))
        self.size, self.has_header = shape[0], bool(fields)

    def _column(self, array: Array, column: int) -> Array:
        if self.has_header:
            return array[self.names[column]]
        return array[:, column] if array.ndim == 2 else array

    def _what(self, column: int) -> str:
        return f"column {self.names[column]!r} of {self.label}"

    def is_numeric(self, column: int) -> bool:
        values = self._column(self._array, column)
        return values.dtype.kind in "iuf" and values.dtype.itemsize <= 8 and values.ndim == 1

    def numbers(self, column: int) -> Reals:
        values = self._column(self._array, column)
        if not self.is_numeric(column):
            raise InputError(f"{self._what(column)} holds {values.dtype}, not numbers")
        if values.dtype.kind != "f":
            return exact_floats(values, self._what(column))
        return values.astype(values.dtype.newbyteorder("="), copy=False)

    def cells(self, column: int, rows: Ints) -> Cells:
        cells: Cells = self._column(self._array, column)[rows].tolist()
        return cells

    def spell(self, column: int, values: Floats) -> tuple[Cells, Floats]:
        stored = stored_as(values, self._column(self._array, column).dtype, self._what(column))
        return stored.tolist(), stored.astype(np.float64)

    def adopt(self, column: int, cells: Cells) -> Cells:
        dtype = self._column(self._array, column).dtype
        try:
            adopted = np.array(cells).astype(dtype).tolist()
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(
                f"{self._what(column)} cannot take the pool's cells: {error}"
            ) from None
        if dtype.kind in "SU" and list(map(len, adopted)) != [len(str(cell)) for cell in cells]:
            raise InputError(f"{self._what(column)} is too narrow for the pool's text")
        return adopted

    def write(self, edits: Edits, path: Path, progress: Progress) -> None:
        array = self._array.copy(order="K")
        for column, (rows, cells) in edits.replaced.items():
            self._column(array, column)[rows] = cells
        if edits.removed.size:
            array = np.delete(array, edits.removed, axis=0)
        if edits.added_rows:
            array = np.concatenate([array, self._new_rows(edits)], dtype=array.dtype)
        if edits.appended:
            name, values = edits.appended
            if self.has_header:
                array = recfunctions.append_fields(array, name, values, usemask=False)
            else:
                array = np.column_stack([array, values])
        with path.open("wb") as file:
            np.save(file, array, allow_pickle=False)

    def _new_rows(self, edits: Edits) -> Array:
        rows = np.zeros((edits.added_rows, *self._array.shape[1:]), self._array.dtype)
        for column in range(len(self.names)):
            cells = self._column(rows, column)
            if column in edits.added:
                cells[:] = edits.added[column]
            elif cells.dtype.kind in "fmM":
                cells[:] = np.nan if cells.dtype.kind == "f" else "NaT"
            elif cells.dtype.kind not in "SU":
                raise InputError(
                    f"{self._what(column)} holds {cells.dtype}, which has no missing value for the "
                    "new rows; store it as floats, or take whole rows from --pool"
                )
        return rows


def _view(raw: bytes, label: str) -> Array:
    """View the bytes in place, so that a false shape in the header allocates nothing."""
    stream = io.BytesIO(raw)
    try:
        version = npy.read_magic(stream)
        if version == (3, 0):  # Only the names' encoding differs, and it has no public reader.
            array: Array = np.load(io.BytesIO(raw), allow_pickle=False)
            return array
        read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, by_columns, dtype = read_header(stream)
        if dtype.hasobject:
            raise ValueError("it holds pickled objects, which are never loaded")
        flat = np.frombuffer(raw, dtype, math.prod(shape), stream.tell())
        return flat.reshape(shape, order="F" if by_columns else "C")
    except Exception as error:  # NumPy's header parser raises half a dozen kinds.
        raise InputError(f"{label} cannot be read as a .npy file: {error}") from error

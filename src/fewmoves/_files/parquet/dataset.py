"""A table in a Parquet file or a folder of them, read and rewritten a row group at a time."""

import contextlib
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fewmoves._errors import InputError, changed_while_read
from fewmoves._extras import require
from fewmoves._files.file_table import Cells, Edits, FileTable, Progress
from fewmoves._files.numerals import Style
from fewmoves._files.parquet import arrow
from fewmoves._files.settings import Reading
from fewmoves._kernels.arrays import Floats, Ints, Reals

_KEPT_BESIDE = ("_SUCCESS", "_common_metadata")


@dataclass(frozen=True)
class Group:
    """One row group. It is small, and can be sent to a worker that sees the same files."""

    source: Path | bytes
    label: str
    index: int
    start: int
    size: int

    def read(self, names: list[str] | None = None) -> pa.Table:
        with _reading(self.label), _open(self.source) as file:
            return file.read_row_group(self.index, names)

    def numbers(self, name: str) -> Reals:
        return arrow.as_floats(self.read([name])[name], f"column {name!r} of {self.label}")

    def share(self, rows: Ints) -> slice:
        """Return which of the ascending `rows` lie in this group."""
        return slice(*np.searchsorted(rows, [self.start, self.start + self.size]).tolist())


class ParquetTable(FileTable):
    format = "parquet"

    def __init__(self, source: Path | bytes, label: str, reading: Reading) -> None:
        self.label, self.size = label, 0
        self._folder = source.resolve() if isinstance(source, Path) and source.is_dir() else None
        self._files: dict[Path | bytes, list[Group]] = {}
        for part, part_label in self._parts(source):
            with _reading(part_label), _open(part) as file:
                schema, metadata = file.schema_arrow, file.metadata
            if not self._files:
                self._schema = schema
            elif not schema.equals(self._schema):
                raise InputError(f"{part_label} has other columns or types than the first file")
            self._files[part] = []
            for index in range(metadata.num_row_groups):
                size = metadata.row_group(index).num_rows
                self._files[part].append(Group(part, part_label, index, self.size, size))
                self.size += size
        self.names = list(self._schema.names)
        if len(set(self.names)) < len(self.names):
            raise InputError(f"{label} has two columns of one name; rename one")
        self._groups = [group for groups in self._files.values() for group in groups if group.size]

    def _parts(self, source: Path | bytes) -> list[tuple[Path | bytes, str]]:
        if self._folder is None:
            return [(source.resolve() if isinstance(source, Path) else source, self.label)]
        names = [
            path.relative_to(self._folder) for path in self._folder.rglob("*") if path.is_file()
        ]
        names = [name for name in names if not any(part[0] in "._" for part in name.parts)]
        if not names:
            raise InputError(f"the folder {self.label} holds no Parquet files")
        names.sort(key=arrow.natural_order)
        return [(self._folder / name, str(Path(self.label, name))) for name in names]

    def _what(self, column: int) -> str:
        return f"column {self.names[column]!r} of {self.label}"

    def is_numeric(self, column: int) -> bool:
        return arrow.is_numeric(self._schema.types[column])

    def numeric_columns(self) -> list[int]:
        numeric = super().numeric_columns()
        return [column for column in numeric if not self.names[column].startswith("__index_level_")]

    def _no_numbers(self, column: int) -> Reals:
        """Return an empty array of the column's precision, or refuse the column."""
        return arrow.as_floats(pa.chunked_array([], self._schema.types[column]), self._what(column))

    def numbers(self, column: int) -> Reals:
        values = np.empty(self.size, self._no_numbers(column).dtype)
        for group in self._groups:
            values[group.start : group.start + group.size] = group.numbers(self.names[column])
        return values

    def lazy_numbers(self, column: int) -> object:
        """Return `numbers` as a Dask array with a chunk for each row group."""
        array = require("dask.array", extra="dask", purpose="streaming Parquet")
        dask = require("dask", extra="dask", purpose="streaming Parquet")
        empty = self._no_numbers(column)
        read = dask.delayed(Group.numbers, traverse=False)
        chunks = [
            array.from_delayed(read(group, self.names[column]), (group.size,), empty.dtype, empty)
            for group in self._groups
        ]
        return array.concatenate(chunks) if chunks else array.from_array(empty)

    def cells(self, column: int, rows: Ints) -> Cells:
        name, cells = self.names[column], []
        ascending, order = np.unique(rows, return_inverse=True)
        for group in self._groups:
            if (within := ascending[group.share(ascending)] - group.start).size:
                cells += group.read([name])[name].take(within).to_pylist()
        return [cells[place] for place in order.tolist()]

    def style(self, column: int) -> Style | None:
        kind = self._schema.types[column]
        return Style(usual_decimals=max(kind.scale, 0)) if pa.types.is_decimal(kind) else None

    def spell(self, column: int, values: Floats) -> tuple[Cells, Floats]:
        stored = arrow.from_floats(values, self._schema.types[column], self._what(column))
        read = arrow.as_floats(pa.chunked_array([stored]), self._what(column))
        return stored.to_pylist(), read.astype(np.float64)

    def adopt(self, column: int, cells: Cells) -> Cells:
        return arrow.adopted(cells, self._schema.types[column], self._what(column))

    def write(self, edits: Edits, path: Path, progress: Progress) -> None:
        last = list(self._files)[-1]
        for part, groups in self._files.items():
            copy = path
            if self._folder is not None and isinstance(part, Path):
                copy = path / part.relative_to(self._folder)
                copy.parent.mkdir(parents=True, exist_ok=True)
            with _open(part) as file, arrow.writer_like(file, copy, edits.appended) as writer:
                for group in groups:
                    table = _edited(group, edits)
                    writer.write_table(table, row_group_size=max(len(table), 1))
                    progress((group.start + group.size) / self.size)
                if part is last and edits.added_rows:
                    writer.write_table(self._new_rows(edits))
        for name in _KEPT_BESIDE if self._folder and not edits.appended else ():
            if self._folder and (self._folder / name).is_file():
                shutil.copyfile(self._folder / name, path / name)

    def _new_rows(self, edits: Edits) -> pa.Table:
        if self._folder and "=" in str(Path(self._groups[-1].label).relative_to(self.label)):
            raise InputError(
                f"{self.label} is partitioned by folder names, and new rows belong to no "
                "partition; add to one partition's folder"
            )
        columns = []
        for column, field in enumerate(self._schema):
            cells = edits.added.get(column, [None] * edits.added_rows)
            columns.append(arrow.column_of(cells, field, self.label))
        return pa.Table.from_arrays(columns, schema=self._schema)


def _edited(group: Group, edits: Edits) -> pa.Table:
    table = group.read()
    for column, (rows, cells) in edits.replaced.items():
        share = group.share(rows)
        if share.start < share.stop:
            field = table.schema.field(column)
            if column in edits.expected:
                found = arrow.as_floats(table[column].take(rows[share] - group.start), group.label)
                if not np.array_equal(found, edits.expected[column][share]):
                    raise changed_while_read()
            new = arrow.column_of(cells[share], field, group.label)
            merged = arrow.replaced(table[column], rows[share] - group.start, new)
            table = table.set_column(column, field, merged)
    removed = edits.removed[group.share(edits.removed)] - group.start
    if removed.size:
        table = table.take(np.delete(np.arange(group.size), removed))
    if edits.appended:
        name, values = edits.appended
        table = table.append_column(name, pa.array(values[group.start : group.start + group.size]))
    return table


def _open(source: Path | bytes) -> pq.ParquetFile:
    return pq.ParquetFile(pa.BufferReader(source) if isinstance(source, bytes) else source)


@contextlib.contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{label} cannot be read as Parquet: {error}") from error

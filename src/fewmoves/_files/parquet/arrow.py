"""Carry values into and out of Arrow's types, and a Parquet file's settings over to its copy."""

import decimal
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fewmoves._containers.codings.numbers import exact_floats
from fewmoves._errors import InputError
from fewmoves._files.file_table import Cells, stored_as
from fewmoves._files.numerals import is_missing
from fewmoves._kernels.arrays import Floats, Ints, Reals

_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4"}


def is_numeric(kind: pa.DataType) -> bool:
    types = pa.types
    return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))


def as_floats(column: pa.ChunkedArray, what: str) -> Reals:
    if not is_numeric(column.type):
        raise InputError(f"{what} holds {column.type}, not numbers")
    if pa.types.is_decimal(column.type):
        # Through text, because Arrow's direct cast can miss the nearest float.
        values = np.asarray(column.cast(pa.string()).cast(pa.float64()).to_numpy())
        if (np.abs(values) > 2.0**53).any():
            raise InputError(f"{what} has values past 2**53, which a 64-bit float would round")
        return values
    if pa.types.is_floating(column.type):
        return np.asarray(column.to_numpy())
    values = exact_floats(column.fill_null(0).to_numpy(), what)
    if column.null_count:
        values[column.is_null().to_numpy()] = np.nan
    return values


def from_floats(values: Floats, kind: pa.DataType, what: str) -> pa.Array:
    missing = np.isnan(values)
    values = np.where(missing, 0.0, values)
    if not pa.types.is_decimal(kind):
        return pa.array(
            stored_as(values, np.dtype(kind.to_pandas_dtype()), what), kind, mask=missing
        )
    cells = [decimal.Decimal(repr(value)).normalize() for value in values.tolist()]
    try:
        return pa.array(cells, kind, mask=missing)
    except (pa.ArrowException, TypeError) as error:
        raise InputError(
            f"{what} holds {kind} and cannot take the new values; pass --step "
            f"{10.0**-kind.scale:g}, or store the column as floats"
        ) from error


def adopted(cells: Cells, kind: pa.DataType, what: str) -> Cells:
    """Convert cells of any type, among them text such as ``2024-01-31``, to `kind`."""
    plain = kind.value_type if pa.types.is_dictionary(kind) else kind
    if not pa.types.is_string(plain) and not pa.types.is_large_string(plain):
        cells = [None if isinstance(cell, str) and is_missing(cell) else cell for cell in cells]
    try:
        if pa.types.is_nested(plain) or (
            pa.types.is_temporal(plain) and str not in map(type, cells)
        ):
            return list(pa.array(cells, plain).to_pylist())
        return list(pa.array(cells).cast(plain).to_pylist())
    except (pa.ArrowException, TypeError, OverflowError) as error:
        raise InputError(f"{what} holds {kind} and cannot take the pool's cells: {error}") from None


def column_of(cells: Cells, field: pa.Field, label: str) -> pa.Array:
    if pa.types.is_float16(field.type):
        column = from_floats(np.array(cells, np.float64), field.type, label)
    else:
        column = pa.array(cells, field.type)
    if column.null_count and not field.nullable:
        raise InputError(
            f"column {field.name!r} of {label} allows no missing values, and a new row has none "
            "for it; take whole rows from --pool"
        )
    return column


def replaced(column: pa.ChunkedArray, rows: Ints, new: pa.Array) -> pa.ChunkedArray:
    """Return `column` with `new` at `rows`. Taking works for every type, unlike masking."""
    sources = np.arange(len(column))
    sources[rows] = len(column) + np.arange(rows.size)
    return pa.chunked_array([*column.chunks, new], column.type).take(sources)


def writer_like(
    file: pq.ParquetFile, path: Path, appended: tuple[str, Floats] | None
) -> pq.ParquetWriter:
    """Open a writer with the schema, metadata, compression and physical types of `file`."""
    schema, metadata = file.schema_arrow, file.metadata
    leaves = [file.schema.column(index) for index in range(metadata.num_columns)]
    codecs = {}
    if metadata.num_row_groups:
        first = metadata.row_group(0)
        for chunk in map(first.column, range(first.num_columns)):
            codecs[chunk.path_in_schema] = _CODECS.get(chunk.compression, chunk.compression)
    if appended:
        schema = schema.append(pa.field(appended[0], pa.float64()))
    stored = metadata.metadata or {}
    writer = pq.ParquetWriter(
        path,
        schema,
        compression=codecs
        if len(set(codecs.values())) > 1
        else next(iter(codecs.values()), "SNAPPY"),
        use_deprecated_int96_timestamps=any(leaf.physical_type == "INT96" for leaf in leaves),
        store_decimal_as_integer=any(
            leaf.converted_type == "DECIMAL" and leaf.physical_type.startswith("INT")
            for leaf in leaves
        ),
        use_compliant_nested_type=not any(".list.item" in leaf.path for leaf in leaves),
    )
    # A writer may add keys to the footer that are not part of the Arrow schema.
    extra = stored.keys() - {b"ARROW:schema", *(schema.metadata or ())}
    if extra:
        writer.add_key_value_metadata({key: stored[key] for key in sorted(extra)})
    return writer


def natural_order(name: Path) -> list[str | int]:
    """Sort part.2 before part.10, as Dask numbers them."""
    return [
        int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", str(name)))
    ]

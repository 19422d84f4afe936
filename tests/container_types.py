"""Every type that each library offers, and a plain description of any container to compare by.

A maker turns whole numbers from 0 to 9 into a column with as many distinct cells.
"""

import datetime as dt
import uuid
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

WORDS = ["", "a", "00501", "é", "two words", "None", "nan", "x" * 40, "1.5", "B"]
NOW, BIG = 1_700_000_000_123_456_789, 2**62
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]


def each(make):
    return lambda keys: [make(key) for key in keys]


words, tenths = each(WORDS.__getitem__), each(lambda key: Decimal(key) / 10)
flags, large = each(lambda key: key > 4), each(lambda key: BIG + key)

LISTS = {
    "int": list,
    "float": each(lambda key: key / 7),
    "bool": flags,
    "text": words,
    "bytes": each(lambda key: WORDS[key].encode()),
    "date": each(lambda key: dt.date(2020, 1, 1 + key)),
    "instant": each(lambda key: dt.datetime(2020, 1, 1, key, tzinfo=dt.UTC)),
    "time": each(dt.time),
    "duration": each(dt.timedelta),
    "tuple of int": tuple,
}
LIST_PASSENGERS = {
    "large": each(lambda key: 10**30 + key),
    "decimal": tenths,
    "fraction": each(lambda key: Fraction(key, 3)),
    "mixed": each(lambda key: [key, "a", None, 1.5][key % 4]),
    "nested": each(lambda key: {"a": [key]}),
    "uuid": each(lambda key: uuid.UUID(int=key)),
}


def numpy_of(dtype, cells=list):
    return lambda keys: np.array(cells(keys), dtype)


NUMPY = {
    **{name: numpy_of(name) for name in (*INTEGERS, "f2", "f4", "f8", "g", ">f8", ">i2", "O")},
    **{name: numpy_of(name) for name in ("M8[ns]", "M8[D]", "M8[Y]", ">M8[s]", "m8[ns]", "m8[h]")},
    "bool": numpy_of(bool, flags),
    "U": numpy_of("U40", words),
    "S": numpy_of("S40", LISTS["bytes"]),
    "T": numpy_of("T", words),
    "text objects": numpy_of(object, words),
}
NUMPY_PASSENGERS = {
    "complex": numpy_of(complex),
    "large": numpy_of(np.int64, large),
    "record": numpy_of([("a", "i4"), ("b", "U2")], each(lambda key: (key, "ab"))),
}


def arrow_of(kind, cells=list):
    return lambda keys: pa.array(cells(keys), kind)


def arrow_cast(kind, cells=list):
    return lambda keys: pa.array(cells(keys)).cast(kind)


ARROW = {
    **{name: arrow_of(name) for name in (*INTEGERS, "float32", "float64", "duration[ns]")},
    **{name: arrow_of(name) for name in ("date32", "time32[ms]", "time64[us]", "timestamp[s]")},
    **{name: arrow_of(name, words) for name in ("string", "large_string", "binary")},
    "float16": lambda keys: pa.array(np.array(keys, "f2")),
    "bool": arrow_of("bool", flags),
    "decimal": arrow_of(pa.decimal128(5, 2), tenths),
    "decimal256": arrow_of(pa.decimal256(50, 20), tenths),
    "date64": arrow_of(pa.date64(), LISTS["date"]),
    "instant": arrow_of(pa.timestamp("ns", "Asia/Tokyo"), each(lambda key: NOW + key)),
    "string view": arrow_of(pa.string_view(), words),
    "binary view": arrow_of(pa.binary_view(), words),
    "fixed binary": arrow_of(pa.binary(1), each(lambda key: bytes([key]))),
    "dictionary": arrow_of(pa.dictionary(pa.int8(), pa.string()), words),
    "ordered": lambda keys: pa.DictionaryArray.from_arrays(keys, WORDS, ordered=True),
    "runs": lambda keys: pa.RunEndEncodedArray.from_arrays(range(1, len(keys) + 1), keys),
}
ARROW_PASSENGERS = {
    "null": lambda keys: pa.nulls(len(keys)),
    "large": arrow_of("int64", large),
    "list": arrow_of(pa.list_(pa.int8()), each(lambda key: [key] * key)),
    "list view": arrow_of(pa.list_view(pa.int8()), each(lambda key: [key])),
    "list of views": arrow_of(pa.list_(pa.string_view()), each(lambda key: WORDS[:key])),
    "fixed list": arrow_of(pa.list_(pa.int8(), 2), each(lambda key: [key, 0])),
    "struct": arrow_of(None, each(lambda key: {"a": key, "b": WORDS[key]})),
    "map": arrow_of(pa.map_(pa.string(), pa.int8()), each(lambda key: [("a", key)])),
    "interval": arrow_of(pa.month_day_nano_interval(), each(lambda key: (key, 1, 2))),
    "uuid": arrow_of(pa.uuid(), each(lambda key: uuid.UUID(int=key).bytes)),
    "union": lambda k: pa.UnionArray.from_sparse(pa.array([0] * len(k), "int8"), [pa.array(k)]),
}


def polars_of(dtype, cells=list):
    return lambda keys: pl.Series(cells(keys)).cast(dtype)


POLARS = {
    **{
        str(dtype): polars_of(dtype)
        for dtype in (
            *(pl.Int8, pl.Int64, pl.Int128, pl.UInt8, pl.UInt64, pl.Float32, pl.Float64),
            *(pl.Date, pl.Time, pl.Datetime("ms"), pl.Datetime("ns", "UTC"), pl.Duration("ns")),
            *(getattr(pl, name) for name in ("Float16", "UInt128") if hasattr(pl, name)),
        )
    },
    "bool": polars_of(pl.Boolean, flags),
    "decimal": polars_of(pl.Decimal(5, 2), tenths),
    "string": polars_of(pl.String, words),
    "binary": polars_of(pl.Binary, words),
    "categorical": polars_of(pl.Categorical, words),
    "enum": polars_of(pl.Enum(WORDS), words),
}
POLARS_PASSENGERS = {
    "null": lambda keys: pl.Series([None] * len(keys)),
    "large": lambda keys: pl.Series(LIST_PASSENGERS["large"](keys), dtype=pl.Int128),
    "list": lambda keys: pl.Series([[key] for key in keys]),
    "array": polars_of(pl.Array(pl.Int8, 1), each(lambda key: [key])),
    "struct": lambda keys: pl.Series([{"a": key} for key in keys]),
    "object": lambda keys: pl.Series(LIST_PASSENGERS["fraction"](keys), dtype=pl.Object),
}


def series_of(dtype, cells=list):
    return lambda keys: pd.Series(cells(keys), dtype=dtype)


def backed(make):
    return lambda keys: pd.Series(pd.arrays.ArrowExtensionArray(make(keys)))


PANDAS = {
    **{name: series_of(name, NUMPY[name]) for name in (*INTEGERS, "f2", "f4", "f8", ">f8", ">i2")},
    **{name: series_of(name) for name in ("O", "Int8", "UInt64", "Float32", "M8[ns]", "m8[ns]")},
    **{name: series_of(name) for name in ("Sparse[int]", "Sparse[float]", "category")},
    **{name: series_of(name, flags) for name in ("bool", "boolean")},
    **{name: series_of(name, words) for name in ("str", "string[python]", "string[pyarrow]")},
    **{f"{name} objects": series_of(object, LISTS[name]) for name in ("text", "date", "time")},
    **{f"arrow {name}": backed(ARROW[name]) for name in ("int8", "decimal", "string", "instant")},
    **{f"arrow {name}": backed(ARROW[name]) for name in ("bool", "date32", "dictionary")},
    "zoned": series_of("datetime64[ms, Europe/Paris]"),
    "ordered": series_of(pd.CategoricalDtype(WORDS, ordered=True), words),
    "cut": lambda keys: pd.Series(pd.cut(keys, range(-1, 10))),
}
PANDAS_PASSENGERS = {
    "large": series_of("int64", large),
    "complex": series_of(complex),
    "period": lambda keys: pd.Series(pd.period_range("2020", periods=10, freq="M")[keys]),
    "interval": lambda keys: pd.Series(pd.interval_range(0, 10)[keys]),
    "mixed": series_of(object, LIST_PASSENGERS["mixed"]),
    "arrow list": backed(ARROW_PASSENGERS["list"]),
    "arrow view": backed(ARROW["string view"]),
}
INDEXES = [
    lambda size: pd.RangeIndex(size),
    lambda size: pd.RangeIndex(3 * size, 0, -3, name="back"),
    lambda size: pd.Index(np.arange(size) // 2, "int8"),
    lambda size: pd.Index(np.arange(size, dtype="uint64") + np.uint64(2**63)),
    lambda size: pd.Index([f"r{row}" for row in range(size)], name="id"),
    lambda size: pd.Index(np.arange(size) % 2 == 0),
    lambda size: pd.date_range("2020", periods=size, tz="UTC"),
    lambda size: pd.period_range("2020", periods=size, freq="D"),
    lambda size: pd.interval_range(0, size),
    lambda size: pd.CategoricalIndex(["a", "b"] * (size // 2)),
    lambda size: pd.MultiIndex.from_product([range(size // 2), ["a", "b"]], names=["i", "j"]),
]


class Described(NamedTuple):
    """A column's type and metadata, and each of its cells as text."""

    kind: object
    cells: list[str]


def describe(container):
    """Return what belongs to the container as a whole, and its columns by name.

    A lone column is named None, and the labels of pandas' rows "index".
    """
    whole, labels = [type(container)], {}
    if isinstance(container, pd.Series | pd.DataFrame):
        index = container.index
        whole += [container.attrs, container.flags.allows_duplicate_labels, index.names]
        labels = {"index": Described(str(index.dtype), list(map(_by_value, index.tolist())))}
    if isinstance(container, pa.Table | pa.RecordBatch):
        whole.append(container.schema.metadata)
        pairs = zip(container.schema, container.columns, strict=True)
        columns = {field.name: _column(cells, field.metadata) for field, cells in pairs}
    elif isinstance(container, pd.DataFrame):
        whole.append(container.columns.names)
        columns = {name: _column(cells) for name, cells in container.items()}
    elif isinstance(container, pl.DataFrame | dict):
        names = container if isinstance(container, dict) else container.columns
        columns = {name: _column(container[name]) for name in names}
    elif np.ndim(container) == 2 if isinstance(container, np.ndarray) else False:
        columns = dict(enumerate(map(_column, container.T)))
    else:
        columns = {None: _column(container)}
    return [*whole, list(columns)], columns | labels


def _column(cells, metadata=None):
    dtype = getattr(cells, "type", getattr(cells, "dtype", None))
    kind = (type(cells), dtype, getattr(cells, "name", None), metadata)
    if isinstance(cells, pl.Series) and dtype.is_temporal():
        cells = cells.to_physical()
    if isinstance(cells, pd.Series) and isinstance(dtype, pd.ArrowDtype):
        cells = cells.array.__arrow_array__()
    if isinstance(cells, pa.Array | pa.ChunkedArray):
        cells = cells.to_pylist()
    elif isinstance(cells, pl.Series):
        cells = cells.to_list()
    elif isinstance(dtype, pd.CategoricalDtype):
        cells = [[*dtype.categories, None][code] for code in cells.array.codes]
    elif isinstance(cells, pd.Series | np.ndarray) and dtype.kind not in "Mm":
        cells = cells.tolist()
    is_typed = getattr(dtype, "kind", "O") in "biuf"
    return Described(kind, list(map(_by_value if is_typed else repr, cells)))


def _by_value(cell):
    """Write a number exactly, and alike in every dtype."""
    if isinstance(cell, tuple):
        return repr(tuple(map(_by_value, cell)))
    cell = cell.item() if isinstance(cell, np.integer | np.floating) else cell
    return repr(int(cell) if isinstance(cell, int | float) and cell % 1 == 0 else cell)

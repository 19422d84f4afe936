"""Text and categories in every container: read as levels, and given back in the same type."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fewmoves as fm
from fewmoves._containers.column import Column, Edit

CELLS = ["b", "a", None, "b"]
DICTIONARY = pa.dictionary(pa.int8(), pa.string())
STRINGS = np.dtypes.StringDType(na_object=None)
MAKERS = {
    "list": list,
    "tuple": tuple,
    "numpy object": lambda cells: np.array(cells, object),
    "numpy strings": lambda cells: np.array(cells, STRINGS),
    "numpy masked": lambda c: np.ma.array([x or "" for x in c], mask=[x is None for x in c]),
    "pandas object": lambda cells: pd.Series(cells, dtype=object),
    "pandas default": pd.Series,
    "pandas python": lambda cells: pd.Series(cells, dtype="string[python]"),
    "pandas pyarrow": lambda cells: pd.Series(cells, dtype="string[pyarrow]"),
    "pandas arrow": lambda cells: pd.Series(cells, dtype=pd.ArrowDtype(pa.large_string())),
    "pandas dictionary": lambda cells: pd.Series(cells, dtype=pd.ArrowDtype(DICTIONARY)),
    "pandas category": lambda cells: pd.Series(cells, dtype="category"),
    "pandas bare": pd.Categorical,
    "polars": pl.Series,
    "polars categorical": lambda cells: pl.Series(cells, dtype=pl.Categorical),
    "polars enum": lambda cells: pl.Series(cells, dtype=pl.Enum(["b", "a"])),
    "arrow": pa.array,
    "arrow view": lambda cells: pa.array(cells, pa.string_view()),
    "arrow chunks": lambda c: pa.chunked_array([c[:1], c[1:]], pa.large_string()),
    "arrow null as a level": lambda c: pa.chunked_array(
        [pa.array(part).dictionary_encode("encode") for part in (c[:1], c[1:])]
    ),
    "arrow dictionary": lambda c: pa.chunked_array([c[:1], c[1:]], DICTIONARY),
}


def listed(column):
    cells = column.to_pylist() if hasattr(column, "to_pylist") else column
    cells = cells.tolist() if hasattr(cells, "tolist") else cells
    return [cell if isinstance(cell, str) else None for cell in cells]


def kind(column):
    dtype = getattr(column, "type", getattr(column, "dtype", None))
    return type(column), type(dtype), str(dtype).partition("(")[0].rstrip("0123456789")


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_text_comes_back_in_its_own_type(make):
    sample = make(CELLS)
    assert fm.distance(sample, {"a": 1, "c": 1}, nan_policy="omit") == pytest.approx(2 / 3)
    column = Column(sample, "omit", "sample")
    new = column.coding.codes(["longer", "a", None])
    edit = Edit(np.array([0, 3]), column.floats[[0, 3]], new[:2])
    for result, change, expected in (
        (column.replaced(edit), edit, ["longer", "a", None, "a"]),
        (column.extended(new), Edit(new=new), [*CELLS, "longer", "a", None]),
        (column.extended(new[2:]), Edit(new=new[2:]), [*CELLS, None]),
    ):
        assert listed(result) == expected
        assert kind(result) == kind(sample)
        column.read_back(result, change)
    assert listed(column.adapter.taken(np.array([1, 2]))) == ["a", None]
    assert listed(sample) == CELLS


@pytest.mark.parametrize("dtype", ["U1", ">U1", "S1"])
def test_a_fixed_width_widens(dtype):
    column = Column(np.array(["a", "b"], dtype), "raise", "sample")
    level = np.array("long", dtype[-2]).item()
    result = column.extended(column.coding.codes([level]))
    assert result.dtype == dtype[:-1] + "4"
    assert result.tolist()[1:] == [column.coding.levels[1], level]


ORDER = ["low", "mid", "high"]


@pytest.mark.parametrize(
    "make",
    [
        lambda cells: pd.Series(pd.Categorical(cells, ORDER, ordered=True)),
        lambda cells: pl.Series(cells, dtype=pl.Enum(ORDER)),
        lambda c: pa.DictionaryArray.from_arrays(list(map(ORDER.index, c)), ORDER, ordered=True),
    ],
)
def test_ordered_levels_are_compared_in_their_order(make):
    sample, reference = make(["high", "low"] * 2), ["mid"] * 4
    assert fm.distance(sample, reference) == 0.5
    result = fm.repair(sample, reference, tol=0.25, rng=0)
    assert sorted(listed(result.values)) == ["high", "low", "mid", "mid"]
    assert kind(result.values) == kind(sample)


@pytest.mark.parametrize(
    ("sample", "target", "words"),
    [
        (["a", 1], {"a": 1}, "cannot mix text and numbers"),
        (pd.Series([1, "a"]), [1], "mixes text and numbers"),
        (pd.Series(["a", 1]), ["a"], "cannot mix text and numbers"),
        (["a", "b"], {0: 1, 1: 1}, "the target has 0 among levels that are text"),
        (pl.Series(["1"]), np.array([1.0]), "the reference has 1.0 among levels that are text"),
        (pd.Series([1, 2], dtype="category"), ["1"], "cannot mix numbers and text"),
        ([1, 2], pa.array(["a"]), "the reference must hold real numbers, but holds text"),
        ([1, 2], fm.Categories({"a": 1}), "must hold real numbers, but holds text"),
        (["a"], "norm", "give the shares of its levels"),
    ],
)
def test_text_and_numbers_do_not_mix(sample, target, words):
    with pytest.raises(fm.InputError, match=words):
        fm.distance(sample, target)


@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        ([1, 2], [1, 2, 3, None]),
        (np.array([1, 2]), np.array([1, 2, 3, np.nan])),
        (np.float32([1, 2]), np.float32([1, 2, 3, np.nan])),
        (np.ma.array([1, 2], dtype="i1"), np.ma.array([1, 2, 3, 0], "i1", mask=[0, 0, 0, 1])),
        (pd.Series([1, 2]), pd.Series([1, 2, 3, None], dtype="Int64")),
        (pd.Series([1.0, 2]), pd.Series([1, 2, 3, np.nan])),
        (pd.Series([1, 2], dtype="UInt8"), pd.Series([1, 2, 3, None], dtype="UInt8")),
        (pl.Series([1, 2], dtype=pl.Int8), pl.Series([1, 2, 3, None], dtype=pl.Int8)),
        (pa.array([1.0, 2]), pa.array([1.0, 2, 3, None])),
    ],
)
def test_a_missing_number_is_appended_in_the_containers_own_way(sample, expected):
    column, new = Column(sample, "raise", "sample"), np.array([3, np.nan])
    result = column.extended(new)
    assert str(result) == str(expected)
    assert kind(result) == kind(expected)
    column.read_back(result, Edit(new=new))

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fewmoves as fm
from fewmoves._containers.column import Edit
from fewmoves._containers.table import read_table

BIG = 1582218195625938945
DATA = {"id": [BIG, 2, 3], "age": [30, 40, 50], "note": ["a", "b", "c"], "x": [0.5, 1.5, 2.5]}
KINDS = {
    "pandas": (pd.DataFrame, lambda frame: pa.Table.from_pandas(frame).select(DATA).to_pydict()),
    "polars": (pl.DataFrame, lambda frame: frame.to_dict(as_series=False)),
    "arrow": (pa.table, lambda table: table.to_pydict()),
    "dict": (dict, dict),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_comes_back_as_its_own_kind_with_the_rest_untouched(kind):
    build, contents = KINDS[kind]
    sample = build(DATA)
    table = read_table(sample, ["x", "age"])
    replaced = table.replaced({"age": Edit(np.array([1]), new=np.array([41.0]))})
    taken = table.taken(np.array([0, 2]))
    extended = table.extended({"x": Edit(new=np.array([9.5])), "age": Edit(new=np.array([60.0]))})
    assert type(replaced) is type(taken) is type(extended) is type(sample)
    assert contents(replaced) == DATA | {"age": [30, 41, 50]}
    assert contents(taken) == {name: column[::2] for name, column in DATA.items()}
    new = {"x": 9.5, "age": 60}
    assert contents(extended) == {name: [*column, new.get(name)] for name, column in DATA.items()}
    assert list(contents(extended)) == list(DATA)
    assert isinstance(contents(extended)["age"][0], int)
    assert (
        contents(table.extended({"x": Edit(new=np.empty(0)), "age": Edit(new=np.empty(0))})) == DATA
    )
    assert contents(sample) == DATA


def test_pandas_labels_may_repeat_and_dtypes_survive():
    frame = pd.DataFrame(
        {
            0: np.float32([1, 2, 3]),
            "kind": pd.Categorical(["u", "v", "u"]),
            "day": pd.date_range("2020-01-01", periods=3, tz="UTC"),
            "flag": [True, False, True],
        },
        index=pd.Index(["r", "r", "s"], name="key"),
    ).rename(columns={"day": "kind"})
    table = read_table(frame, [0])
    expected = frame.copy()
    expected.iloc[1, 0] = 7
    replaced = table.replaced({0: Edit(np.array([1]), new=np.array([7.0]))})
    pd.testing.assert_frame_equal(replaced, expected)
    longer = table.extended({0: Edit(new=np.array([4.0]))})
    assert list(longer.dtypes) == [*frame.dtypes.iloc[:3], pd.BooleanDtype()]
    assert longer.iloc[3].isna().tolist() == [False, True, True, True]
    assert longer.index.name == "key"
    with pytest.raises(fm.InputError, match="2 columns named 'kind'"):
        read_table(frame, ["kind"])


def test_an_array_widens_only_as_far_as_it_must():
    change = {1: Edit(np.array([0]), new=np.array([2.5]))}
    small, big = np.array([[1, 2], [3, 4]]), np.array([[BIG, 2], [3, 4]])
    assert read_table(small, [1]).replaced(change).tolist() == [[1, 2.5], [3, 4]]
    assert read_table(big, [1]).replaced(change).tolist() == [[BIG, 2.5], [3, 4]]
    assert (
        read_table(small).extended({0: Edit(new=np.ones(1)), 1: Edit(new=np.ones(1))}).dtype
        == small.dtype
    )
    np.testing.assert_array_equal(
        read_table(small, [1]).extended({1: Edit(new=np.ones(1))})[2], [np.nan, 1]
    )
    masked = read_table(np.ma.array(small), [1]).extended({1: Edit(new=np.ones(1))})
    assert masked.tolist() == [[1, 2], [3, 4], [None, 1]]


def test_a_polars_name_is_never_taken_for_a_pattern():
    table = read_table(pl.DataFrame({"^a$": [1.0], "a": [2.0]}), ["^a$"])
    assert table.extended({"^a$": Edit(new=np.array([3.0]))}).rows() == [(1, 2), (3, None)]


def test_a_list_of_rows_stays_one():
    table = read_table([("a", 1), ("b", 2)], [1])
    assert table.replaced({1: Edit(np.array([0]), new=np.array([5.0]))}) == [("a", 5), ("b", 2)]
    assert table.extended({1: Edit(new=np.array([3.0]))}) == [("a", 1), ("b", 2), (None, 3)]
    assert table.taken(np.array([1])) == [("b", 2)]


@pytest.mark.parametrize(
    ("sample", "names", "message"),
    [
        (pd.DataFrame(DATA), ["Age "], "no column 'Age ' .did you mean 'age'"),
        (pl.DataFrame({"a": [[1]]}), ["a"], "column 'a' must hold .* but holds List"),
        (pa.table(DATA), ["id"], "column 'id' has 1582218195625938945"),
        (pl.DataFrame(DATA).lazy(), ["x"], "collect"),
        (np.ones((3, 2)), [2], r"no column 2; its columns are \[0, 1\]"),
        (np.ones(3), [0], "must be a table"),
        (pd.Series([1.0]), [0], "must be a table"),
        ([[1, 2], [3]], [0], "mixed lengths"),
        ({"a": [1], "b": [1, 2]}, ["a"], "equally long"),
        (pd.DataFrame({"a": [1, None]}), ["a"], "column 'a' has 1 missing value"),
    ],
)
def test_what_cannot_be_read_is_named(sample, names, message):
    with pytest.raises(fm.InputError, match=message):
        read_table(sample, names)

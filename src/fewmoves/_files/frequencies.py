"""Read a table of values or levels with counts, or of bins with counts, as a target."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from fewmoves._errors import InputError, warn
from fewmoves._files import names
from fewmoves._files.file_table import FileTable, as_words
from fewmoves._files.kinds import read_column
from fewmoves._files.kinds.file_column import FileColumn, Kind
from fewmoves._files.names import counted, fold, listed, shown, spoken
from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._targets import Categories, Frequencies, Histogram

_FLAG = "--frequencies-column"
_COUNT = re.compile(
    r"counts?|n|freq|frequency|frequencies|weights?|share|p|prob|probability|proportion|percent|%"
)
_LOW = re.compile(r"(bin.?)?(low|lower|lo|left|from|start|min)(.?(edge|bound))?")
_HIGH = re.compile(r"(bin.?)?(high|upper|hi|right|to|end|max)(.?(edge|bound))?")
_EDGE = r"\s*(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)\s*"
_BIN = re.compile(rf"[\[(]{_EDGE}[,;]{_EDGE}[\])]|{_EDGE}(?:-|\N{{EN DASH}}|to){_EDGE}")


class Tabulated(NamedTuple):
    target: object
    description: str


def read_frequencies(
    table: FileTable, chosen: Sequence[str], parts: Sequence[FileColumn] = ()
) -> Tabulated:
    """Read the target of a sample's column, or of crossed ones: of `parts`, or else of numbers.

    `chosen` names the columns: values and counts, or lower edges, upper edges and counts.
    """
    like = parts[0] if parts else None
    is_times = like is not None and like.kind is Kind.TIMES
    if parts[1:] or (like and not is_times and like.kind is not Kind.NUMBERS):
        return _by_level(table, chosen, parts)
    named = [table.find(name) for name in chosen]
    *places, count = named or (_time_columns(table, parts) if is_times else _columns(table))
    if len(places) not in (1, 2):
        raise InputError(
            f"{_FLAG} takes values and counts, or two edges and counts, not {len(chosen)}"
        )
    counts = table.numbers(count).astype(np.float64)
    if is_times:
        columns = [read_column(table, place, like) for place in places]
    elif len(places) == 1 and _has_bin_labels(table, places[0]):
        columns = [FileColumn(table, places[0], x) for x in _edges_from_labels(table, places[0])]
    else:
        columns = [FileColumn(table, at, table.numbers(at).astype(np.float64)) for at in places]
    rows = _complete_rows(table, [*(column.gaps() for column in columns), np.isnan(counts)])
    counts, columns = counts[rows], [column.taken(rows) for column in columns]
    _check_counts(table, rows, counts)
    _warn_of_total(table, rows, counts)
    if len(columns) == 1:
        values = cast(ArrayLike, columns[0])
        return Tabulated(Frequencies(values, counts), _source(table, "values", places, count))
    return Tabulated(
        _histogram(rows, *columns, counts=counts), _source(table, "bins", places, count)
    )


def _source(table: FileTable, what: str, places: list[int], count: int) -> str:
    titles = " and ".join(repr(shown(table.title(place))) for place in places)
    return f"{table.label}: {what} {titles}, counts {shown(table.title(count))!r}"


def _by_level(table: FileTable, chosen: Sequence[str], parts: Sequence[FileColumn]) -> Tabulated:
    """Rows with the same level are added up, so one table of cells serves for all its margins."""
    *places, count = [table.find(name) for name in chosen] or _level_columns(table, parts)
    if len(places) != len(parts):
        raise InputError(
            f"{_FLAG} takes {counted(len(parts), 'column')} of levels and then the counts, not "
            f"{len(chosen)} columns"
        )
    columns = [read_column(table, place, part) for place, part in zip(places, parts, strict=True)]
    counts = table.numbers(count).astype(np.float64)
    gaps = np.any([column.gaps() for column in columns], axis=0)
    counts[gaps & np.isnan(counts)] = 0.0
    rows = _complete_rows(table, [np.isnan(counts), np.zeros(table.size, bool)])
    _check_counts(table, rows, counts)
    if _level(columns[0], int(counts.argmax())) not in parts[0].distinct():
        _warn_of_total(table, rows, counts)
    totals: Counter[Hashable] = Counter()
    for row, amount in enumerate(counts.tolist()):
        levels = tuple(None if gaps[row] else _level(column, row) for column in columns)
        totals[levels if parts[1:] else levels[0]] += amount
    return Tabulated(Categories(totals), _source(table, "levels", places, count))


def _level(column: FileColumn, row: int) -> Hashable:
    value = column.array[row]
    return value if column.kind is Kind.TIMES else column.entry(value)


def _level_columns(table: FileTable, parts: Sequence[FileColumn]) -> list[int]:
    """Go by the sample's names for the levels, or else take the one column beside the counts."""
    named = [found[0] for part in parts if (found := names.matches(part.title, table.names))]
    numeric = [column for column in table.numeric_columns() if column not in named]
    counts = [column for column in numeric if _COUNT.fullmatch(fold(table.names[column]))]
    count = (counts or numeric[-1:])[:1]
    others = [column for column in range(len(table.names)) if column not in count]
    if others[1:] and not named:
        others = [column for column in others if table.names[column].strip()]
        others = [column for column in others if column not in numeric] or others
    places = named if len(named) == len(parts) else others
    if not count:
        raise InputError(
            f"{table.label} has no column of counts among {listed(table.names)}; write them as "
            "plain numbers, without % or units"
        )
    if len(places) != len(parts):
        raise InputError(
            f"{table.label} should have the levels of {listed([part.title for part in parts])} and "
            f"their counts, but its columns are {listed(table.names)}; name them in that order by "
            f"repeating {_FLAG}"
        )
    return [*places, *count]


def _time_columns(table: FileTable, parts: Sequence[FileColumn]) -> list[int]:
    """Two columns that are not numbers, beside the counts, are edges."""
    numeric = table.numeric_columns()
    others = [column for column in range(len(table.names)) if column not in numeric]
    are_edges = len(others) == 2 and any(_LOW.fullmatch(fold(table.names[at])) for at in others)
    return [*others, numeric[-1]] if are_edges and numeric else _level_columns(table, parts)


def _columns(table: FileTable) -> list[int]:
    """Go by the columns' names where they tell, and otherwise by their order."""
    columns = table.numeric_columns()
    if len(columns) == 1:
        others = [column for column in range(len(table.names)) if column not in columns]
        labelled = [column for column in others if _has_bin_labels(table, column)]
        columns = [*(labelled or others)[:1], *columns]

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [column for column in columns if pattern.fullmatch(fold(table.names[column]))]

    counts, lows, highs = named(_COUNT), named(_LOW), named(_HIGH)
    if counts and len(lows) == len(highs) == 1:
        return [*lows, *highs, counts[0]]
    places = [column for column in columns if column not in (counts or columns[-1:])]
    has_one_edge = len(places) == 1 and places[0] in (*lows, *highs)
    if (len(places) == 1 and not has_one_edge) or (len(places) == 2 and len(columns) == 3):
        return [*places, (counts or columns[-1:])[0]]
    raise InputError(
        f"{table.label} should have values and counts, or lower edges, upper edges and counts, but "
        f"its columns are {listed(table.names)}; name them in that order by repeating {_FLAG}"
    )


def _labels(table: FileTable, column: int) -> list[str]:
    return [as_words(cell) for cell in table.cells(column, np.arange(table.size))]


def _has_bin_labels(table: FileTable, column: int) -> bool:
    return not table.is_numeric(column) and any(map(_BIN.fullmatch, _labels(table, column)))


def _edges_from_labels(table: FileTable, column: int) -> list[Floats]:
    edges = []
    for row, label in enumerate(_labels(table, column)):
        found = _BIN.fullmatch(label)
        if found is None:
            raise InputError(
                f"{table.where(row)}: {shown(label)!r} is not a bin with two ends, such as 10-20"
            )
        edges.append([float(edge) for edge in found.groups() if edge])
    return list(np.array(edges).T)


def _complete_rows(table: FileTable, gaps: list[Mask]) -> Ints:
    missing = np.array(gaps)
    for row in np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0)).tolist():
        raise InputError(
            f"{table.where(row)}: a value, edge or count is missing; fill it in, or delete the row "
            "if it is a total"
        )
    return np.flatnonzero(~missing.any(axis=0))


def _check_counts(table: FileTable, rows: Ints, counts: Floats) -> None:
    for place in np.flatnonzero((counts < 0) | np.isinf(counts)):
        raise InputError(f"{table.where(rows[place])}: {counts[place]:g} cannot be a count")
    if not counts.any():
        raise InputError(f"{table.label} has no count above zero")


def _warn_of_total(table: FileTable, rows: Ints, counts: Floats) -> None:
    largest = int(counts.argmax())
    if np.count_nonzero(counts) > 2 and np.isclose(2 * counts[largest], counts.sum(), rtol=1e-9):
        warn(
            f"{table.where(rows[largest])}: the count {counts[largest]:g} is the sum of all the "
            "others; if that row is a total, delete it"
        )


def _histogram(rows: Ints, *ends: FileColumn, counts: Floats) -> Histogram:
    column, table, (lows, highs) = ends[0], ends[0].file, (end.array for end in ends)
    if (ends[0].zone is None) != (ends[1].zone is None):
        raise InputError(f"only one edge of the bins in {table.label} has a time zone")

    def span(low: np.generic, high: np.generic) -> str:
        return " to ".join(spoken(column.entry(end)) for end in (low, high))

    if (highs < lows).all():
        lows, highs = highs, lows
    order = np.argsort(lows, kind="stable")
    rows, lows, highs, counts = rows[order], lows[order], highs[order], counts[order]
    bad = ~(lows < highs) | np.isinf(lows) | np.isinf(highs)
    bad[1:] |= lows[1:] < highs[:-1]
    for place in np.flatnonzero(bad):
        raise InputError(
            f"{table.where(rows[place])}: the bin from {span(lows[place], highs[place])} is "
            f"empty, endless or overlaps another; if these are not bins, name the columns "
            f"with {_FLAG}"
        )
    for place in np.flatnonzero(lows[1:] > highs[:-1])[:1]:
        warn(
            f"{table.where(rows[place])}: no bin covers {span(highs[place], lows[place + 1])}, "
            "so the target has no values there; if that is not meant, make each bin end where the "
            "next begins"
        )
    edges = np.union1d(lows, highs)
    filled = np.zeros(edges.size - 1)
    filled[np.searchsorted(edges, lows)] = counts
    return Histogram(cast(ArrayLike, replace(column, array=edges)), filled)

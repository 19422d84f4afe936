"""Read a table of values with counts, or of bins with counts, as a target."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fewmoves._errors import InputError, warn
from fewmoves._files.file_table import FileTable, as_words
from fewmoves._files.names import fold, listed, shown
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._targets import Frequencies, Histogram, Target

_COUNT = re.compile(
    r"counts?|n|freq|frequency|frequencies|weights?|share|p|prob|probability|proportion|percent|%"
)
_LOW = re.compile(r"(bin.?)?(low|lower|lo|left|from|start|min)(.?(edge|bound))?")
_HIGH = re.compile(r"(bin.?)?(high|upper|hi|right|to|end|max)(.?(edge|bound))?")
_EDGE = r"\s*(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)\s*"
_BIN = re.compile(rf"[\[(]{_EDGE}[,;]{_EDGE}[\])]|{_EDGE}(?:-|\N{{EN DASH}}|to){_EDGE}")


class Tabulated(NamedTuple):
    target: Target
    description: str


def read_frequencies(table: FileTable, chosen: Sequence[str], flag: str) -> Tabulated:
    """`chosen` names the columns: values and counts, or lower edges, upper edges and counts."""
    *places, count = [table.find(name) for name in chosen] or _columns(table, flag)
    if len(places) not in (1, 2):
        raise InputError(
            f"{flag} takes values and counts, or two edges and counts, not {len(chosen)}"
        )
    counts = table.numbers(count).astype(np.float64)
    if len(places) == 1 and _has_bin_labels(table, places[0]):
        columns = _edges_from_labels(table, places[0])
    else:
        columns = [table.numbers(place).astype(np.float64) for place in places]
    rows = _complete_rows(table, [*columns, counts])
    counts, columns = counts[rows], [column[rows] for column in columns]
    _check_counts(table, rows, counts)
    titles = " and ".join(repr(shown(table.title(place))) for place in places)
    source = f"{table.label}: {{}} {titles}, counts {shown(table.title(count))!r}"
    if len(columns) == 1:
        return Tabulated(Frequencies(columns[0], counts), source.replace("{}", "values", 1))
    histogram = _histogram(table, rows, columns[0], columns[1], counts, flag)
    return Tabulated(histogram, source.replace("{}", "bins", 1))


def _columns(table: FileTable, flag: str) -> list[int]:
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
        f"its columns are {listed(table.names)}; name them in that order by repeating {flag}"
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


def _complete_rows(table: FileTable, columns: list[Floats]) -> Ints:
    missing = np.isnan(columns)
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
    largest = int(counts.argmax())
    if np.count_nonzero(counts) > 2 and np.isclose(2 * counts[largest], counts.sum(), rtol=1e-9):
        warn(
            f"{table.where(rows[largest])}: the count {counts[largest]:g} is the sum of all the "
            "others; if that row is a total, delete it"
        )


def _histogram(
    table: FileTable, rows: Ints, lows: Floats, highs: Floats, counts: Floats, flag: str
) -> Histogram:
    if (highs < lows).all():
        lows, highs = highs, lows
    order = np.argsort(lows, kind="stable")
    rows, lows, highs, counts = rows[order], lows[order], highs[order], counts[order]
    bad = ~(lows < highs) | np.isinf(lows) | np.isinf(highs)
    bad[1:] |= lows[1:] < highs[:-1]
    for place in np.flatnonzero(bad):
        raise InputError(
            f"{table.where(rows[place])}: the bin from {lows[place]:g} to {highs[place]:g} is "
            f"empty, endless or overlaps another; if these are not bins, name the columns "
            f"with {flag}"
        )
    for place in np.flatnonzero(lows[1:] > highs[:-1])[:1]:
        warn(
            f"{table.where(rows[place])}: no bin covers {highs[place]:g} to {lows[place + 1]:g}, "
            "so the target has no values there; if that is not meant, make each bin end where the "
            "next begins"
        )
    edges = np.union1d(lows, highs)
    filled = np.zeros(edges.size - 1)
    filled[np.searchsorted(edges, lows)] = counts
    return Histogram(edges, filled)

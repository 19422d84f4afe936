"""Read what the flags name: the sample's columns, a target for each, and columns about rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from fewmoves._cli.dialects import reading_for
from fewmoves._cli.options import Aim, Dialect
from fewmoves._cli.terminal import Terminal
from fewmoves._errors import InputError
from fewmoves._files import names
from fewmoves._files.file_table import Table, as_words
from fewmoves._files.formats import label_of, open_table
from fewmoves._files.frequencies import read_frequencies
from fewmoves._files.numerals import is_missing
from fewmoves._files.staging import check_files
from fewmoves._kernels.arrays import Floats, Mask
from fewmoves._targets import Rounded, Target, as_target

_Item = TypeVar("_Item")
_YES = frozenset({"1", "true", "yes", "t", "y", "x"})
_NO = frozenset({"0", "false", "no", "f", "n"})


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    values: Any
    """NaN where missing. A Dask array when the file is streamed."""
    missing: int
    target: Target
    description: str
    """Where the target came from."""


@dataclass(frozen=True)
class Problem:
    table: Table
    columns: list[Column]

    @property
    def is_table(self) -> bool:
        return len(self.columns) > 1

    def gather(self, items: Sequence[_Item]) -> Any:
        """Return one item for each column as the library takes them: alone, or by name."""
        if not self.is_table:
            return items[0]
        return {column.name: item for column, item in zip(self.columns, items, strict=True)}

    @property
    def sample(self) -> Any:
        return self.gather([column.values for column in self.columns])

    @property
    def target(self) -> Any:
        return self.gather([column.target for column in self.columns])

    @property
    def complete_rows(self) -> int:
        return int(np.sum(~np.isnan([column.values for column in self.columns]).any(axis=0)))

    def only_column(self, command: str) -> Column:
        if self.is_table:
            raise InputError(f"{command} works on one column, but got {len(self.columns)}")
        return self.columns[0]


def open_sample(terminal: Terminal, file: str, aim: Aim, dialect: Dialect) -> Table:
    check_files(inputs_of(file, aim), [], force=False)
    terminal.progress(f"reading {label_of(file)}")
    return with_rows(open_table(file, reading_for("sample", dialect, aim.columns or ())))


def inputs_of(file: str, aim: Aim, pool: str | None = None) -> list[str | None]:
    return [file, aim.reference, pool, *(aim.frequencies or ())]


def check_aim(aim: Aim, *, points: bool = False) -> None:
    given = [aim.targets, aim.reference, aim.frequencies]
    if sum(map(bool, given)) > 1 or not (points or any(given)):
        raise InputError(
            'give exactly one of --target (such as "norm(100, 15)"), --reference and --frequencies'
        )
    if aim.reference_columns and not aim.reference:
        raise InputError("--reference-column needs --reference")
    if aim.frequencies_columns and not aim.frequencies:
        raise InputError("--frequencies-column needs --frequencies")


def with_rows(table: Table) -> Table:
    if not table.size:
        raise InputError(f"{table.label} has no rows of data")
    return table


def pose(
    table: Table,
    aim: Aim,
    dialect: Dialect,
    *,
    besides: Sequence[str | None] = (),
    points: bool = False,
    lazy: bool = False,
) -> Problem:
    """Read the chosen columns and their targets.

    `besides` names columns that serve another purpose. For `points`, the default is every column
    of numbers and the unit cube.
    """
    indices = choose_columns(table, aim, besides, points)
    columns = []
    for index, (target, description) in zip(
        indices, read_targets(table, indices, aim, dialect), strict=True
    ):
        values = table.lazy_numbers(index) if lazy else table.numbers(index)
        missing = int(np.isnan(values).sum())
        if missing == table.size:
            raise InputError(f"column {table.title(index)!r} of {table.label} has no values")
        columns.append(Column(index, table.title(index), values, missing, target, description))
    return Problem(table, columns)


def choose_columns(
    table: Table, aim: Aim, besides: Sequence[str | None], points: bool
) -> list[int]:
    if not aim.columns:
        others = [table.find(name) for name in besides if name is not None]
        return (points and table.numeric_columns()) or [table.only_numeric("--column", others)]
    indices = [table.find(name) for name in aim.columns]
    if len({table.title(index) for index in indices}) < len(indices):
        raise InputError(f"--column names a column twice: {names.listed(aim.columns)}")
    return indices


def each(given: Sequence[_Item], count: int, flag: str) -> list[_Item]:
    """Return a flag's value for each of `count` columns."""
    if len(given) not in (1, count):
        raise InputError(
            f"{flag} is given {len(given)} times for {count} column{'s' * (count > 1)}; give it "
            "once, or once for each --column in the same order"
        )
    return list(given) * (count // len(given))


def read_targets(
    table: Table, indices: list[int], aim: Aim, dialect: Dialect
) -> list[tuple[Target, str]]:
    count = len(indices)
    targets: list[tuple[Target, str]]
    if aim.targets:
        targets = [(as_target(spec), spec.strip()) for spec in each(aim.targets, count, "--target")]
    elif aim.reference:
        targets = _references(table, indices, aim.reference, aim.reference_columns, dialect)
    elif aim.frequencies:
        chosen = aim.frequencies_columns or []
        reading = reading_for("frequencies", dialect, chosen)
        tables = [with_rows(open_table(name, reading)) for name in aim.frequencies]
        tabulated = [read_frequencies(one, chosen, "--frequencies-column") for one in tables]
        targets = list(each(tabulated, count, "--frequencies"))
    else:
        targets = [(as_target("uniform()"), "uniform()")] * count
    steps = each(aim.steps or [0.0], count, "--step")
    return [
        (Rounded(target, step), f"{words} in steps of {step:g}") if step else (target, words)
        for (target, words), step in zip(targets, steps, strict=True)
    ]


def _references(
    table: Table, indices: list[int], file: str, chosen: list[str] | None, dialect: Dialect
) -> list[tuple[Target, str]]:
    if chosen and len(chosen) != len(indices):
        raise InputError(
            f"--reference-column is given {len(chosen)} times; give it once for each --column"
        )
    wanted = chosen or [table.title(index) for index in indices]
    reference = with_rows(open_table(file, reading_for("reference", dialect, wanted)))
    targets = []
    for place, index in enumerate(indices):
        name = chosen[place] if chosen else None
        found = counterpart(table, index, reference, name, "--reference-column", len(indices) == 1)
        values = present(reference, found)
        omitted = reference.size - values.size
        facts = [f"{values.size:,} values", *[f"{omitted:,} missing"] * bool(omitted)]
        words = ", ".join([*facts, *reference.notes])
        targets.append(
            (as_target(values), f"{reference.title(found)} of {reference.label} ({words})")
        )
    return targets


def counterpart(
    table: Table, index: int, other: Table, chosen: str | None, flag: str, alone: bool = True
) -> int:
    """Return the column of `other` that stands for a column of `table`."""
    if chosen is not None:
        return other.find(chosen)
    if table.names == other.names:
        return index
    if alone and len(other.names) == 1:
        return 0
    if table.has_header and other.has_header:
        try:
            return other.find(table.names[index], by_number=False)
        except InputError as error:
            raise InputError(f"{error}; name its column with {flag}") from None
    if alone:
        return other.only_numeric(flag)
    raise InputError(f"the columns of {other.label} cannot be matched by name; use {flag}")


def present(table: Table, index: int) -> Any:
    values = table.numbers(index)
    values = values[~np.isnan(values)]
    if not values.size:
        raise InputError(f"column {table.title(index)!r} of {table.label} has no values")
    return values


def read_locked(table: Table, name: str | None) -> Mask | None:
    if name is None:
        return None
    index = table.find(name)
    cells = [as_words(cell) for cell in table.cells(index, np.arange(table.size))]
    meanings = {}
    for cell in dict.fromkeys(cells):
        word = cell.strip().casefold().removesuffix(".0").removesuffix(",0")
        if word not in _YES | _NO and not is_missing(word):
            raise InputError(
                f"{table.where(cells.index(cell))}: --locked column {name!r} has "
                f"{names.shown(cell)!r}; write 1, true or yes for a row that must stay, and 0, "
                "false, no or nothing for the others"
            )
        meanings[cell] = word in _YES
    return np.array([meanings[cell] for cell in cells])


def read_amounts(problem: Problem, name: str | None, flag: str) -> Floats | None:
    """Read costs or weights. A row without values needs none."""
    if name is None:
        return None
    table = problem.table
    amounts = table.numbers(table.find(name)).astype(np.float64)
    idle = np.all([np.isnan(column.values) for column in problem.columns], axis=0)
    amounts[idle & np.isnan(amounts)] = 0.0
    for row in np.flatnonzero(~np.isfinite(amounts)).tolist():
        raise InputError(f"{table.where(row)}: {flag} column {name!r} needs a finite number")
    return amounts

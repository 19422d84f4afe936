"""Read what the flags name: the sample's columns, a target for each, and columns about rows."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from fewmoves._cli.dialects import reading_for
from fewmoves._cli.options import Inputs
from fewmoves._cli.terminal import Terminal
from fewmoves._containers.column import Column
from fewmoves._errors import InputError
from fewmoves._files import names
from fewmoves._files.container import FileColumn, FileColumns
from fewmoves._files.file_table import FileTable, as_words
from fewmoves._files.formats import label_of, open_table
from fewmoves._files.frequencies import read_frequencies
from fewmoves._files.numerals import is_missing
from fewmoves._files.staging import check_files
from fewmoves._kernels.arrays import Floats, Mask, Reals
from fewmoves._targets import Rounded, Target, as_target

_Item = TypeVar("_Item")
_YES = frozenset({"1", "true", "yes", "t", "y", "x"})
_NO = frozenset({"0", "false", "no", "f", "n"})


@dataclass(frozen=True)
class ChosenColumn:
    index: int
    name: str
    values: FileColumn | Column
    """As the verbs take it. It is a `Column` already when the file is streamed."""
    missing: int
    target: Target
    description: str
    """Where the target came from."""


@dataclass(frozen=True)
class Selection:
    """The columns of the sample's file that a command is about."""

    table: FileTable
    columns: list[ChosenColumn]

    @property
    def is_table(self) -> bool:
        return len(self.columns) > 1

    def gather(self, items: Sequence[_Item]) -> _Item | dict[Hashable, _Item]:
        """Return one item for each column as the library takes them: alone, or by name."""
        if not self.is_table:
            return items[0]
        return {column.name: item for column, item in zip(self.columns, items, strict=True)}

    @property
    def sample(self) -> object:
        gathered = self.gather([column.values for column in self.columns])
        return FileColumns(gathered) if isinstance(gathered, dict) else gathered

    @property
    def target(self) -> object:
        return self.gather([column.target for column in self.columns])

    def gaps(self) -> Mask:
        """Mark the missing cells, by column and row."""
        return np.isnan([self.table.numbers(column.index) for column in self.columns])


def open_sample(terminal: Terminal, inputs: Inputs, *, points: bool = False) -> FileTable:
    check_aim(inputs, points=points)
    check_files(inputs_of(inputs), [], force=False)
    file = inputs.file
    terminal.progress(f"reading {label_of(file)}")
    return with_rows(open_table(file, reading_for("sample", inputs, inputs.columns or ())))


def inputs_of(inputs: Inputs, pool: str | None = None) -> list[str | None]:
    return [inputs.file, inputs.reference, pool, *(inputs.frequencies or ())]


def check_aim(inputs: Inputs, *, points: bool = False) -> None:
    given = [inputs.targets, inputs.reference, inputs.frequencies]
    if sum(map(bool, given)) > 1 or not (points or any(given)):
        raise InputError(
            'give exactly one of --target (such as "norm(100, 15)"), --reference and --frequencies'
        )
    if inputs.reference_columns and not inputs.reference:
        raise InputError("--reference-column needs --reference")
    if inputs.frequencies_columns and not inputs.frequencies:
        raise InputError("--frequencies-column needs --frequencies")


def with_rows(table: FileTable) -> FileTable:
    if not table.size:
        raise InputError(f"{table.label} has no rows of data")
    return table


def select(
    terminal: Terminal,
    table: FileTable,
    inputs: Inputs,
    *,
    besides: Sequence[str | None] = (),
    points: bool = False,
    lazy: bool = False,
) -> Selection:
    """Read the chosen columns and their targets.

    `besides` names columns that serve another purpose. For `points`, the default is every column
    of numbers and the unit cube.
    """
    indices = choose_columns(table, inputs, besides, points)
    columns = []
    for index, (target, description) in zip(
        indices, read_targets(table, indices, inputs), strict=True
    ):
        values: FileColumn | Column
        if lazy:
            numbers = table.lazy_numbers(index)
            from fewmoves._files.streamed import StreamedColumn

            values = StreamedColumn(table, index, numbers)
            missing = values.size - values.count
        else:
            values = FileColumn(table, index, table.numbers(index))
            missing = int(np.isnan(values.array).sum())
        if missing == table.size:
            raise InputError(f"column {table.title(index)!r} of {table.label} has no values")
        columns.append(
            ChosenColumn(index, table.title(index), values, missing, target, description)
        )
    terminal.progress("working")
    return Selection(table, columns)


def choose_columns(
    table: FileTable, inputs: Inputs, besides: Sequence[str | None], points: bool
) -> list[int]:
    if not inputs.columns:
        others = [table.find(name) for name in besides if name is not None]
        return (points and table.numeric_columns()) or [table.only_numeric("--column", others)]
    indices = [table.find(name) for name in inputs.columns]
    if len({table.title(index) for index in indices}) < len(indices):
        raise InputError(f"--column names a column twice: {names.listed(inputs.columns)}")
    return indices


def each(given: Sequence[_Item], count: int, flag: str) -> list[_Item]:
    """Return a flag's value for each of `count` columns."""
    if len(given) not in (1, count):
        raise InputError(
            f"{flag} is given {len(given)} times for {count} column{'s' * (count > 1)}; give it "
            "once, or once for each --column in the same order"
        )
    return list(given) * (count // len(given))


def read_targets(table: FileTable, indices: list[int], inputs: Inputs) -> list[tuple[Target, str]]:
    count = len(indices)
    targets: list[tuple[Target, str]]
    if inputs.targets:
        targets = [
            (as_target(spec), spec.strip()) for spec in each(inputs.targets, count, "--target")
        ]
    elif inputs.reference:
        targets = _references(table, indices, inputs.reference, inputs)
    elif inputs.frequencies:
        chosen = inputs.frequencies_columns or []
        reading = reading_for("frequencies", inputs, chosen)
        tables = [with_rows(open_table(name, reading)) for name in inputs.frequencies]
        tabulated = [read_frequencies(one, chosen, "--frequencies-column") for one in tables]
        targets = list(each(tabulated, count, "--frequencies"))
    else:
        targets = [(as_target("uniform()"), "uniform()")] * count
    steps = each(inputs.steps or [0.0], count, "--step")
    return [
        (Rounded(target, step), f"{words} in steps of {step:g}") if step else (target, words)
        for (target, words), step in zip(targets, steps, strict=True)
    ]


def _references(
    table: FileTable, indices: list[int], file: str, inputs: Inputs
) -> list[tuple[Target, str]]:
    if (chosen := inputs.reference_columns) and len(chosen) != len(indices):
        raise InputError(
            f"--reference-column is given {len(chosen)} times; give it once for each --column"
        )
    wanted = chosen or [table.title(index) for index in indices]
    reference = with_rows(open_table(file, reading_for("reference", inputs, wanted)))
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
    table: FileTable,
    index: int,
    other: FileTable,
    chosen: str | None,
    flag: str,
    alone: bool = True,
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


def present(table: FileTable, index: int) -> Reals:
    values = table.numbers(index)
    values = values[~np.isnan(values)]
    if not values.size:
        raise InputError(f"column {table.title(index)!r} of {table.label} has no values")
    return values


def read_locked(table: FileTable, name: str | None) -> Mask | None:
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


def read_amounts(chosen: Selection, name: str | None, flag: str) -> Floats | None:
    """Read costs or weights. A row without values needs none."""
    if name is None:
        return None
    table = chosen.table
    amounts = table.numbers(table.find(name)).astype(np.float64)
    amounts[chosen.gaps().all(axis=0) & np.isnan(amounts)] = 0.0
    for row in np.flatnonzero(~np.isfinite(amounts)).tolist():
        raise InputError(f"{table.where(row)}: {flag} column {name!r} needs a finite number")
    return amounts

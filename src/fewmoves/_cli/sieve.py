"""A filter that answers for each row as it arrives."""

import io
import itertools
import sys
from collections.abc import Iterator
from typing import cast

import numpy as np

from fewmoves._cli.dialects import reading_for
from fewmoves._cli.options import Inputs, Rule
from fewmoves._cli.sample import check_aim, choose_columns, inputs_of
from fewmoves._cli.targets import Targets
from fewmoves._cli.terminal import Terminal
from fewmoves._files.file_table import Edits, FileTable
from fewmoves._files.formats import check_suffix, label_of, open_table, with_rows
from fewmoves._files.kinds.file_column import FileColumn
from fewmoves._files.staging import STANDARD, check_files, staged
from fewmoves._files.text.delimited import TextTable
from fewmoves._files.text.stream import tables_from_pipe
from fewmoves._kernels.arrays import NO_FLOATS
from fewmoves._targets.conversion import read_target
from fewmoves.online import Thinner


class _Filter:
    """Takes its columns and targets from the first table, and keeps count over all of them."""

    def __init__(self, first: FileTable, inputs: Inputs, rule: Rule) -> None:
        self._columns = [index for (index,) in choose_columns(first, inputs, (), points=True)]
        self._names = [first.title(column) for column in self._columns]
        columns = [(FileColumn(first, index, NO_FLOATS),) for index in self._columns]
        targets = [read_target(one.target, "omit") for one in Targets(first, inputs).read(columns)]
        self._incomplete = 0
        self._thinner = Thinner(
            len(targets),
            beta=rule.beta,
            strategy=rule.strategy,
            targets=dict(zip(self._names, targets, strict=True)),
            # A generator of its own, in case the rows were drawn with this very seed.
            rng=np.random.default_rng(rule.seed).spawn(1)[0],
        )

    def edits(self, table: FileTable) -> Edits:
        """Offer the complete rows. A row with a missing coordinate passes through."""
        values = np.array([table.numbers(column) for column in self._columns], np.float64)
        rows = np.flatnonzero(~np.isnan(values).any(axis=0))
        self._incomplete += table.size - rows.size
        keep = self._thinner.offer_many(dict(zip(self._names, values[:, rows], strict=True)))
        return Edits(removed=rows[~keep])

    def outcome(self) -> str:
        thinner = self._thinner
        words = f"kept {thinner.kept:,} of {thinner.offered:,} rows, by {', '.join(self._names)}"
        passed = f"; passed on {self._incomplete:,} more that have a missing value"
        return words + passed * bool(self._incomplete)


def sift(terminal: Terminal, inputs: Inputs, rule: Rule, output: str, force: bool) -> None:
    check_aim(inputs, points=True)
    check_files(inputs_of(inputs), [output], force)
    terminal.end_progress()
    reading = reading_for("sample", inputs, inputs.columns or ())
    file = inputs.file
    tables: Iterator[FileTable]
    if file == output == STANDARD and not sys.stdin.isatty() and not sys.stdin.seekable():
        tables = tables_from_pipe(
            cast(io.BufferedIOBase, sys.stdin.buffer), label_of(file), reading
        )
    else:
        tables = iter([open_table(file, reading)])
    first = with_rows(next(tables))
    check_suffix(output, first)
    sieve = _Filter(first, inputs, rule)
    for table in itertools.chain([first], tables):
        edits = sieve.edits(table)
        if output == STANDARD and isinstance(table, TextTable):
            sys.stdout.buffer.write(b"".join(table.pieces(edits)))
            sys.stdout.buffer.flush()
        else:
            with staged(force=force) as stage, stage.making(output) as path:
                table.write(edits, path, lambda share: None)
    terminal.say([sieve.outcome()], aside=True)

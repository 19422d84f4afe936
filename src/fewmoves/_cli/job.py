"""Open a sample; write a result's file, change log and report, all or none; say what was done."""

import contextlib
import itertools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from fewmoves import _verbs
from fewmoves._cli.options import Inputs, Outputs
from fewmoves._cli.sample import Selection, inputs_of, open_sample
from fewmoves._cli.summary import Summary, as_json, figure
from fewmoves._cli.terminal import Terminal, printable
from fewmoves._errors import FewmovesWarning, InputError, Unreachable
from fewmoves._extras import require
from fewmoves._files.changelog import write_log
from fewmoves._files.file_table import Edits, FileTable
from fewmoves._files.formats import check_suffix
from fewmoves._files.names import counted
from fewmoves._files.staging import STANDARD, check_files, staged
from fewmoves._results import Addition, Outcome, Removal, Repair, Reweighting, scalars_of

Curve = Literal["replace", "remove", "add"] | None

_DONE = {Repair: "replaced", Removal: "removed", Addition: "added"}
_REPORTED_CHANGES = 1000


@dataclass(frozen=True)
class Job:
    """One run of a command that changes a file."""

    command: str
    terminal: Terminal
    inputs: Inputs
    outputs: Outputs

    @property
    def _names(self) -> list[str | None]:
        return [self.outputs.output, self.outputs.changes, self.outputs.report]

    @contextlib.contextmanager
    def opened(self, pool: str | None = None, *, points: bool = False) -> Iterator[FileTable]:
        """Open the sample. Refuse now, before the work, whatever could not be delivered."""
        if self.outputs.json and STANDARD in self._names:
            raise InputError("--json needs standard output, so no file can be - as well")
        check_files(inputs_of(self.inputs, pool), self._names, self.outputs.force)
        if self.outputs.report:
            require("matplotlib", extra="plot", purpose="--report")
        table = open_sample(self.terminal, self.inputs, points=points)
        if self.outputs.output:
            check_suffix(self.outputs.output, table)
        try:
            yield table
        except Unreachable as error:
            if self.outputs.json:
                fields = {"unreachable": str(error), "best": error.best}
                self.terminal.say([as_json(self.command, fields)])
            raise

    def deliver(
        self,
        chosen: Selection,
        result: Outcome,
        edits: Edits,
        curve: Curve = None,
        tails: bool = False,
    ) -> None:
        """`curve` is the kind of move whose trade-off belongs in a report, if any does."""
        outputs, table, terminal = self.outputs, chosen.table, self.terminal
        summary = _summarise(self.command, chosen, result)
        with staged(force=outputs.force) as stage:
            if outputs.output:
                task = f"writing {outputs.output}"
                terminal.progress(task)
                with stage.making(outputs.output) as path:
                    table.write(edits, path, lambda share: terminal.progress(task, share))
            if outputs.changes:
                terminal.progress(f"writing {outputs.changes}")
                with stage.making(outputs.changes) as path:
                    write_log(table, edits, self.command, path)
            if outputs.report:
                terminal.progress(f"drawing {outputs.report}")
                page = _page(summary, result, edits, curve, tails)
                with stage.making(outputs.report) as path:
                    path.write_text(page, "utf-8", "backslashreplace")
            terminal.end_progress()
        written = ["standard output" if name == STANDARD else name for name in self._names if name]
        if written:
            summary.facts.append(("wrote", ", ".join(written)))
        if not outputs.output:
            summary.facts.append(("dry run", "pass -o FILE to write the result"))
        summary.fields["output"] = outputs.output
        summary.show(terminal, as_json=outputs.json, aside=STANDARD in self._names)


def _summarise(command: str, chosen: Selection, result: Outcome) -> Summary:
    summary = Summary(command, chosen, dict(scalars_of(result)))
    measure = getattr(result, "measure", "kolmogorov")
    words = f"{figure(result.before)} before, {figure(result.after)} after"
    if measure == "kolmogorov":
        words += " in the worst column" * chosen.is_table + f" (tol {result.tol:.6g})"
    else:
        words += f", the {measure} discrepancy"
        summary.count_points()
    summary.facts.append(("distance", words))
    if isinstance(result, Reweighting):
        spread = f"{result.weights.min():.4g} to {result.weights.max():.4g}"
        summary.facts.append(("weights", f"{spread}; effective sample size {result.ess:,.4f}"))
    else:
        summary.facts.append(("moves", _moves_words(chosen, result)))
    parts = getattr(result, "columns", None) or {chosen.columns[0].name: result}
    for name, part in parts.items():
        keys = ("before", "after", *["tol"] * (measure == "kolmogorov"), "moves")
        summary.by_column[str(name)] = {k: getattr(part, k) for k in keys if hasattr(part, k)}
    if measure == "kolmogorov" and 1e-100 < result.tol < 1:
        from fewmoves.dyadic import iid_size

        draws = summary.fields["iid_size"] = iid_size(result.tol)
        words = f"{counted(draws, 'independent draw')} would meet this tol 19 times in 20"
        summary.facts.append(("compare", words))
    return summary


def _moves_words(chosen: Selection, result: Repair | Removal | Addition) -> str:
    unit = "value" if isinstance(result, Repair) and not chosen.is_table else "row"
    share = result.moves / chosen.table.size
    words = f"{counted(result.moves, unit)} {_DONE[type(result)]} ({100 * share:.3g}%)"
    if result.moves == result.lower_bound:
        return f"{words}, the fewest possible"
    return f"{words}; no fewer than {result.lower_bound:,} could do"


def _page(summary: Summary, result: Outcome, edits: Edits, curve: Curve, tails: bool) -> str:
    from fewmoves._report.page import render_page

    chosen, tradeoff = summary.chosen, None
    quiet = warnings.catch_warnings(action="ignore", category=FewmovesWarning)
    with quiet, contextlib.suppress(Unreachable):
        if curve:
            tradeoff = _verbs.tradeoff(
                chosen.sample, chosen.target, action=curve, tails=tails, nan_policy="omit"
            )
    changes = (change for change in chosen.table.changes(edits) if change.row)
    first = [
        (change.row, *map(printable, (change.column, change.old, change.new)))
        for change in itertools.islice(changes, _REPORTED_CHANGES)
    ]
    return render_page(
        result,
        title=printable(f"fewmoves {summary.command} {Path(chosen.table.label).name}"),
        facts=[(name, printable(words)) for name, words in summary.all_facts()],
        tradeoff=tradeoff,
        changes=first,
        change_count=len(first) + sum(1 for _ in changes),
        name=None if chosen.is_table else chosen.columns[0].name,
    )

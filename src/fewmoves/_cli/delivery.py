"""Write a result's file, change log and report, all or none, and say what was done."""

import contextlib
import itertools
import warnings
from pathlib import Path
from typing import Any

from fewmoves import _verbs
from fewmoves._cli.options import Outputs
from fewmoves._cli.sample import Problem
from fewmoves._cli.summary import Summary, figure
from fewmoves._cli.terminal import Terminal, printable
from fewmoves._errors import FewmovesWarning, InputError, Unreachable
from fewmoves._extras import require
from fewmoves._files.changelog import write_log
from fewmoves._files.file_table import Edits, Table
from fewmoves._files.formats import check_suffix
from fewmoves._files.names import counted
from fewmoves._files.staging import STANDARD, check_files, staged
from fewmoves._results import Addition, Removal, Repair, Reweighting

Result = Repair | Removal | Addition | Reweighting

_DONE = {Repair: "replaced", Removal: "removed", Addition: "added"}
_REPORTED_CHANGES = 1000


class Delivery:
    def __init__(
        self, terminal: Terminal, command: str, outputs: Outputs, inputs: list[str | None]
    ) -> None:
        """Refuse now, before the work, whatever could not be delivered."""
        self._terminal, self._command, self._outputs = terminal, command, outputs
        self._names = [outputs.output, outputs.changes, outputs.report]
        if outputs.json and STANDARD in self._names:
            raise InputError("--json needs standard output, so no file can be - as well")
        check_files(inputs, self._names, outputs.force)
        if outputs.report:
            require("matplotlib", extra="plot", purpose="--report")

    def check_format(self, table: Table) -> None:
        if self._outputs.output:
            check_suffix(self._outputs.output, table)

    def deliver(
        self, problem: Problem, result: Result, edits: Edits, curve: Any = None, tails: bool = False
    ) -> None:
        """`curve` is the kind of move whose trade-off belongs in a report, if any does."""
        outputs, table, terminal = self._outputs, problem.table, self._terminal
        summary = _summarise(self._command, problem, result)
        with staged(force=outputs.force) as stage:
            if outputs.output:
                task = f"writing {outputs.output}"
                terminal.progress(task)
                with stage.making(outputs.output) as path:
                    table.write(edits, path, lambda share: terminal.progress(task, share))
            if outputs.changes:
                terminal.progress(f"writing {outputs.changes}")
                with stage.making(outputs.changes) as path:
                    write_log(table, edits, self._command, path)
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


def _summarise(command: str, problem: Problem, result: Result) -> Summary:
    summary = Summary(command, problem, dict(result._scalars()))
    measure = getattr(result, "measure", "kolmogorov")
    words = f"{figure(result.before)} before, {figure(result.after)} after"
    if measure == "kolmogorov":
        words += " in the worst column" * problem.is_table + f" (tol {result.tol:.6g})"
    else:
        words += f", the {measure} discrepancy"
        summary.count_points()
    summary.facts.append(("distance", words))
    if isinstance(result, Reweighting):
        spread = f"{result.weights.min():.4g} to {result.weights.max():.4g}"
        summary.facts.append(("weights", f"{spread}; effective sample size {result.ess:,.4f}"))
    else:
        summary.facts.append(("moves", _moves_words(problem, result)))
    parts = getattr(result, "columns", None) or {problem.columns[0].name: result}
    for name, part in parts.items():
        scalars = part._scalars()
        figures = [key for key in ("before", "after", "tol", "moves") if key in scalars]
        if measure != "kolmogorov":
            figures.remove("tol")
        summary.by_column[str(name)] = {key: scalars[key] for key in figures}
    if measure == "kolmogorov" and 1e-100 < result.tol < 1:
        from fewmoves.dyadic import iid_size

        draws = summary.fields["iid_size"] = iid_size(result.tol)
        words = f"{counted(draws, 'independent draw')} would meet this tol 19 times in 20"
        summary.facts.append(("compare", words))
    return summary


def _moves_words(problem: Problem, result: Repair | Removal | Addition) -> str:
    unit = "value" if isinstance(result, Repair) and not problem.is_table else "row"
    share = result.moves / problem.table.size
    words = f"{counted(result.moves, unit)} {_DONE[type(result)]} ({100 * share:.3g}%)"
    if result.moves == result.lower_bound:
        return f"{words}, the fewest possible"
    return f"{words}; no fewer than {result.lower_bound:,} could do"


def _page(summary: Summary, result: Result, edits: Edits, curve: Any, tails: bool) -> str:
    from fewmoves._report.page import render_page

    problem, tradeoff = summary.problem, None
    quiet = warnings.catch_warnings(action="ignore", category=FewmovesWarning)
    with quiet, contextlib.suppress(Unreachable):
        if curve:
            tradeoff = _verbs.tradeoff(
                problem.sample, problem.target, action=curve, tails=tails, nan_policy="omit"
            )
    changes = (change for change in problem.table.changes(edits) if change.row)
    first = [
        (change.row, *map(printable, (change.column, change.old, change.new)))
        for change in itertools.islice(changes, _REPORTED_CHANGES)
    ]
    return render_page(
        result,
        title=printable(f"fewmoves {summary.command} {Path(problem.table.label).name}"),
        facts=[(name, printable(words)) for name, words in summary.all_facts()],
        tradeoff=tradeoff,
        changes=first,  # type: ignore[arg-type]
        change_count=len(first) + sum(1 for _ in changes),
        name=None if problem.is_table else problem.columns[0].name,
    )

"""The steps of repair, remove and add: open the files, call the library, deliver."""

from dataclasses import replace
from typing import Literal, cast

from fewmoves._cli import options, sample
from fewmoves._cli.dialects import reading_for
from fewmoves._cli.job import Job
from fewmoves._cli.streaming import streamed
from fewmoves._errors import InputError
from fewmoves._files.formats import open_table
from fewmoves._files.pool import Spares
from fewmoves._results import Addition, Removal, Repair
from fewmoves._verbs.pipeline import run
from fewmoves._verbs.request import Request

_Moved = Repair | Removal | Addition


def move(
    action: Literal["replace", "remove", "add"],
    job: Job,
    goal: options.GoalFlags,
    priorities: options.Priorities,
    source: options.Pool,
    streaming: options.Streaming | None = None,
) -> None:
    request = Request(action, "omit", goal.tols or None, goal.budget, goal.alpha, goal.tails)
    if source.pool_column and not source.pool:
        raise InputError("--pool-column needs --pool")
    obstacles = options.flags_of(priorities, source) | {"--report": job.outputs.report}
    obstacles["a second --column"] = len(job.inputs.columns or ()) > 1
    with (
        job.opened(source.pool) as table,
        streamed(job.terminal, table, streaming, obstacles) as lazy,
    ):
        besides = [priorities.locked, priorities.cost]
        chosen = sample.select(job.terminal, table, job.inputs, besides=besides, lazy=lazy)
        tols = sample.each(goal.tols, len(chosen.columns), "--tol") if goal.tols else None
        spares = _spares(chosen, job.inputs, source)
        request = replace(
            request,
            tol=None if tols is None else chosen.gather(tols),
            locked=sample.read_locked(table, priorities.locked),
            cost=sample.read_amounts(chosen, priorities.cost, "--cost"),
            pool=spares.values if spares else None,
        )
        result = cast(_Moved, run(chosen.sample, chosen.target, request, goal.seed))
        edits = result.values.edits
        if spares and not isinstance(result, Removal):
            edits = spares.with_whole_rows(table, edits, result.source)
        plain = not (lazy or spares or priorities.locked)
        job.deliver(chosen, result, edits, action if plain else None, goal.tails)


def _spares(
    chosen: sample.Selection, inputs: options.Inputs, source: options.Pool
) -> Spares | None:
    if source.pool is None:
        return None
    column, named = chosen.columns[0], source.pool_column
    reading = reading_for("pool", inputs, [named or column.name])
    pool = sample.with_rows(open_table(source.pool, reading))
    found = sample.counterpart(chosen.table, column.index, pool, named, "--pool-column")
    return Spares(pool, found, column.index)

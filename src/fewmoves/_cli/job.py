"""The commands that change a file: read, plan with the library, spell, deliver."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fewmoves import _verbs
from fewmoves._cli.delivery import Delivery
from fewmoves._cli.dialects import reading_for
from fewmoves._cli.options import Aim, Dialect, Goal, Outputs, Pool, Priorities, Streaming
from fewmoves._cli.sample import (
    Problem,
    check_aim,
    counterpart,
    each,
    inputs_of,
    open_sample,
    pose,
    read_amounts,
    read_locked,
    with_rows,
)
from fewmoves._cli.streaming import refuse_any, streamed
from fewmoves._cli.summary import as_json
from fewmoves._cli.terminal import Terminal
from fewmoves._errors import InputError, Unreachable
from fewmoves._files import names
from fewmoves._files.file_table import Cells, Edits, Table
from fewmoves._files.formats import open_table
from fewmoves._files.pool import Spares
from fewmoves._verbs.digits import Arrivals, as_written, as_written_jointly


@dataclass(frozen=True)
class Job:
    terminal: Terminal
    file: str
    aim: Aim
    dialect: Dialect
    outputs: Outputs
    priorities: Priorities = field(default_factory=Priorities)
    source: Pool = field(default_factory=Pool)

    def repair(self, goal: Goal, streaming: Streaming, seed: int) -> None:
        _check_goal(goal)
        several = len(self.aim.columns or ()) > 1
        obstacles = self._row_flags() | {
            "--report": self.outputs.report,
            "a second --column": several,
        }
        with (
            self._opened("repair") as (table, delivery),
            streamed(self.terminal, table, streaming, obstacles) as lazy,
        ):
            problem = self._pose(table, lazy=lazy)
            spares = self._spares(problem)
            result = _verbs.repair(
                problem.sample,
                problem.target,
                **_settings(problem, goal, seed),
                **self._priorities(problem),
                pool=spares.values if spares else None,
            )
            result, written = as_written(problem, result, tails=goal.tails, exact=bool(spares))
            replaced = {}
            if spares and result.source is not None:
                borrowed = spares.cells_for(table, result.source, "keep their old cells")
                replaced = {column: (result.changed, cells) for column, cells in borrowed.items()}
            edits = Edits(replaced=replaced | _replacements(written))
            plain = not (lazy or spares or self.priorities.locked)
            delivery.deliver(problem, result, edits, "replace" if plain else None, goal.tails)

    def repair_jointly(self, goal: Goal, streaming: Streaming, seed: int) -> None:
        from fewmoves import joint

        others = {"--tol": goal.tols or None, "--alpha": goal.alpha, "--tails": goal.tails}
        streams = {"--stream": streaming.stream, "--scheduler": streaming.scheduler}
        refuse_any(others | streams | self._row_flags(), "with --joint, which takes --budget")
        if goal.budget is None:
            raise InputError("--joint needs --budget, the most rows to replace")
        with self._opened("repair", points=True) as (table, delivery):
            problem = self._pose(table, points=True)
            result = joint.repair(
                problem.sample, problem.target, budget=goal.budget, nan_policy="omit", rng=seed
            )
            result, written = as_written_jointly(problem, result)
            delivery.deliver(problem, result, Edits(replaced=_replacements(written)))

    def rebalance(self, m: float, seed: int) -> None:
        from fewmoves import dyadic

        with self._opened("rebalance") as (table, delivery):
            problem = self._pose(table)
            column = problem.only_column("rebalance")
            result = dyadic.rebalance(
                column.values, column.target, m=m, nan_policy="omit", rng=seed
            )
            result, written = as_written(problem, result, tails=False)
            delivery.deliver(problem, result, Edits(replaced=_replacements(written)), "replace")

    def remove(self, goal: Goal, seed: int) -> None:
        _check_goal(goal)
        with self._opened("remove") as (table, delivery):
            problem = self._pose(table)
            result = _verbs.remove(
                problem.sample,
                problem.target,
                **_settings(problem, goal, seed),
                **self._priorities(problem),
            )
            curve = None if self.priorities.locked else "remove"
            delivery.deliver(problem, result, Edits(removed=result.removed), curve, goal.tails)

    def add(self, goal: Goal, seed: int) -> None:
        _check_goal(goal)
        with self._opened("add") as (table, delivery):
            problem = self._pose(table)
            spares = self._spares(problem)
            result = _verbs.add(
                problem.sample,
                problem.target,
                **_settings(problem, goal, seed),
                pool=spares.values if spares else None,
            )
            result, written = as_written(problem, result, tails=goal.tails, exact=bool(spares))
            added = {}
            if spares and result.source is not None:
                added = spares.cells_for(table, result.source, "are empty in the new rows")
            edits = Edits(added=added | {new.column.index: cells for new, cells in written})
            delivery.deliver(problem, result, edits, None if spares else "add", goal.tails)

    def reweight(self, tol: float | None, max_weight: float | None, name: str) -> None:
        if tol is None and max_weight is None:
            raise InputError("give --tol, --max-weight or both")
        with self._opened("reweight") as (table, delivery):
            if not name.strip() or names.matches(name, table.names):
                raise InputError(
                    f"{table.label} cannot take a new column {name!r}; choose a name that is not "
                    "in use with --weight-column"
                )
            problem = self._pose(table)
            column = problem.only_column("reweight")
            result = _verbs.reweight(
                column.values, column.target, tol=tol, max_weight=max_weight, nan_policy="omit"
            )
            delivery.deliver(problem, result, Edits(appended=(name, result.weights)))

    @contextlib.contextmanager
    def _opened(self, command: str, *, points: bool = False) -> Iterator[tuple[Table, Delivery]]:
        check_aim(self.aim, points=points)
        if self.source.pool_column and not self.source.pool:
            raise InputError("--pool-column needs --pool")
        inputs = inputs_of(self.file, self.aim, self.source.pool)
        delivery = Delivery(self.terminal, command, self.outputs, inputs)
        table = open_sample(self.terminal, self.file, self.aim, self.dialect)
        delivery.check_format(table)
        try:
            yield table, delivery
        except Unreachable as error:
            if self.outputs.json:
                fields = {"unreachable": str(error), "best": error.best}
                self.terminal.say([as_json(command, fields)])
            raise

    def _pose(self, table: Table, *, points: bool = False, lazy: bool = False) -> Problem:
        besides = [self.priorities.locked, self.priorities.cost]
        problem = pose(table, self.aim, self.dialect, besides=besides, points=points, lazy=lazy)
        self.terminal.progress("planning the moves")
        return problem

    def _row_flags(self) -> dict[str, object]:
        locked, cost = self.priorities.locked, self.priorities.cost
        return {"--locked": locked, "--cost": cost, "--pool": self.source.pool}

    def _priorities(self, problem: Problem) -> dict[str, Any]:
        return {
            "locked": read_locked(problem.table, self.priorities.locked),
            "cost": read_amounts(problem, self.priorities.cost, "--cost"),
        }

    def _spares(self, problem: Problem) -> Spares | None:
        if self.source.pool is None:
            return None
        column, chosen = problem.only_column("--pool"), self.source.pool_column
        reading = reading_for("pool", self.dialect, [chosen or column.name])
        pool = with_rows(open_table(self.source.pool, reading))
        found = counterpart(problem.table, column.index, pool, chosen, "--pool-column")
        return Spares(pool, found, column.index)


def _check_goal(goal: Goal) -> None:
    if [bool(goal.tols), goal.budget is not None, goal.alpha is not None].count(True) != 1:
        raise InputError(
            "give exactly one of --tol, --budget and --alpha; fewmoves tradeoff shows how many "
            "moves each tolerance takes"
        )


def _settings(problem: Problem, goal: Goal, seed: int) -> dict[str, Any]:
    tols = each(goal.tols, len(problem.columns), "--tol") if goal.tols else [None]
    return {
        "tol": tols[0] if len(set(tols)) == 1 else problem.gather(tols),
        "budget": goal.budget,
        "alpha": goal.alpha,
        "tails": goal.tails,
        "nan_policy": "omit",
        "rng": seed,
    }


def _replacements(written: list[tuple[Arrivals, Cells]]) -> dict[int, tuple[Any, Cells]]:
    return {new.column.index: (np.asarray(new.rows), cells) for new, cells in written}

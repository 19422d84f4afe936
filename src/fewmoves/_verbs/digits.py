"""Write new values with as few digits as keep the guarantee, and measure what was written."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from fewmoves import _verbs
from fewmoves._cli.sample import Column, Problem
from fewmoves._errors import FewmovesWarning, InputError
from fewmoves._files.file_table import Cells, Table
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.slots import ALLOWANCE
from fewmoves._results import Addition, Repair
from fewmoves._verbs.finish import meets

_Result = TypeVar("_Result", Repair, Addition)
_MOST_EXTRA_DIGITS = 17
_JOINT_TRIALS = 3


@dataclass(frozen=True)
class Arrivals:
    """One column's new values. Rows past the end of the table are added ones."""

    column: Column
    rows: Ints
    values: Floats

    def into(self, new: Floats) -> Floats:
        """Return the whole column with `new` in place of the values planned."""
        old = self.column.values
        whole = np.empty(max(old.size, self.rows.max(initial=-1) + 1))
        whole[: old.size] = old
        whole[self.rows] = new
        return whole


def arrivals_of(problem: Problem, result: Repair | Addition) -> list[Arrivals]:
    arrivals = []
    for column in problem.columns:
        whole = result.values[column.name] if problem.is_table else result.values
        if isinstance(result, Addition):
            rows = np.arange(problem.table.size, len(whole))
        else:
            rows = result.columns[column.name].changed if result.columns else result.changed
        new = whole[rows] if isinstance(whole, np.ndarray) else result._trails[None].arrived
        arrivals.append(Arrivals(column, rows, np.asarray(new, np.float64)))
    return arrivals


def as_written(
    problem: Problem, result: _Result, *, tails: bool, exact: bool = False
) -> tuple[_Result, list[tuple[Arrivals, Cells]]]:
    """Return the cells to write, and `result` for the numbers that those cells read back as."""
    written = []
    for arrivals in arrivals_of(problem, result):
        name = arrivals.column.name
        tol = result.columns[name].tol if result.columns else result.tol
        trials = () if exact else _roundings(problem.table, arrivals)
        fitting = (new for new in trials if _is_within(arrivals, new, tol, tails))
        cells, read = problem.table.spell(arrivals.column.index, next(fitting, arrivals.values))
        if not np.array_equal(read, arrivals.values):
            if not _is_within(arrivals, read, tol, tails):
                raise InputError(
                    f"column {name!r} of {problem.table.label} is too narrow to hold the new "
                    "values closely enough; store it as 64-bit floats"
                )
            with warnings.catch_warnings(action="ignore", category=FewmovesWarning):
                whole, target = arrivals.into(read), arrivals.column.target
                after = _verbs.distance(whole, target, nan_policy="omit")
            result = _revised(problem, result, arrivals, read, after)
        written.append((arrivals, cells))
    if result.columns:
        result = replace(result, after=max(part.after for part in result.columns.values()))
    return result, written


def as_written_jointly(
    problem: Problem, result: Repair
) -> tuple[Repair, list[tuple[Arrivals, Cells]]]:
    """Do as `as_written` for points. Their measure is dear, so only fine roundings are tried."""
    columns = arrivals_of(problem, result)
    fine = zip(*(_fine_roundings(problem.table, arrivals) for arrivals in columns), strict=False)
    for trial in [*itertools.islice(fine, _JOINT_TRIALS), [one.values for one in columns]]:
        pairs = list(zip(columns, trial, strict=True))
        spelled = [problem.table.spell(one.column.index, new) for one, new in pairs]
        cells, reads = zip(*spelled, strict=True)
        written = list(zip(columns, cells, strict=True))
        if all(map(np.array_equal, reads, (one.values for one in columns))):
            return result, written
        measured = _measured_jointly(problem, columns, reads, result.measure)
        if measured.after <= result.tol + ALLOWANCE:
            for arrivals, read in zip(columns, reads, strict=True):
                part = measured.columns[arrivals.column.name] if measured.columns else measured
                result = _revised(problem, result, arrivals, read, part.after)
            return replace(result, after=measured.after), written
    raise InputError(f"{problem.table.label} cannot hold the new points; store them as floats")


def _measured_jointly(
    problem: Problem, columns: list[Arrivals], reads: Sequence[Floats], measure: Any
) -> Repair:
    from fewmoves import joint

    points = problem.gather([one.into(read) for one, read in zip(columns, reads, strict=True)])
    with warnings.catch_warnings(action="ignore", category=FewmovesWarning):
        return joint.repair(points, problem.target, budget=0, measure=measure, nan_policy="omit")


def _is_within(arrivals: Arrivals, new: Floats, tol: float, tails: bool) -> bool:
    whole = arrivals.into(new)
    present = whole[~np.isnan(whole)] if arrivals.column.missing else whole
    return bool(meets(present, arrivals.column.target, tol, tails))


def _roundings(table: Table, arrivals: Arrivals) -> Iterator[Floats]:
    """Yield the new values with ever more digits, from the column's usual number on."""
    column, exact = arrivals.column, arrivals.values
    style = table.style(column.index)
    if style is None or not isinstance(column.values, np.ndarray):
        return
    below, at_most = column.target._bounds(exact)
    loose = np.flatnonzero((below == at_most) & np.isfinite(exact))
    old = np.append(column.values, np.nan)[np.minimum(arrivals.rows[loose], table.size)]
    finer: list[Floats] = []

    def rounding(extra: int) -> Floats:
        while len(finer) <= extra:
            finer.append(np.array([style.rounded(x, len(finer)) for x in exact[loose].tolist()]))
        return finer[extra]

    for extra in range(_MOST_EXTRA_DIGITS if loose.size else 0):
        # A value that would round off the support, or back to the old one, gets more digits.
        new, waiting = exact.copy(), np.arange(loose.size)
        for more in range(extra, _MOST_EXTRA_DIGITS):
            near = rounding(more)[waiting]
            good = (near != old[waiting]) & _on_support(column, near, exact[loose[waiting]])
            new[loose[waiting[good]]] = near[good]
            waiting = waiting[~good]
            if not waiting.size:
                break
        yield new


def _on_support(column: Column, near: Floats, exact: Floats) -> Any:
    """Say which of `near` have mass on both sides, which an end or an empty bin has not."""
    step = np.abs(near - exact) / 1024
    below, at, above = (column.target._bounds(near + side * step)[1] for side in (-1, 0, 1))
    return (near == exact) | ((below < at) & (at < above))


def _fine_roundings(table: Table, arrivals: Arrivals) -> Iterator[Floats]:
    """Yield the roundings that move no value by more than a hundredth of a slot."""
    target = arrivals.column.target
    for new in _roundings(table, arrivals):
        if np.abs(target.cdf(new) - target.cdf(arrivals.values)).max() * table.size < 0.01:
            yield new
    yield from itertools.repeat(arrivals.values)


def _revised(
    problem: Problem, result: _Result, arrivals: Arrivals, read: Floats, after: float
) -> _Result:
    column, whole = arrivals.column, arrivals.into(read)
    key = column.name if problem.is_table else None
    trails = {**result._trails}
    if key in trails:
        trails[key] = replace(trails[key], arrived=read)
    if not result.columns:
        return replace(result, values=whole, after=after, _trails=trails)
    columns = {**result.columns, key: replace(result.columns[key], after=after)}
    return replace(result, values={**result.values, key: whole}, columns=columns, _trails=trails)

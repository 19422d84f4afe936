"""The commands that change nothing: distance and tradeoff."""

from typing import Any

import typer

from fewmoves import _verbs
from fewmoves._cli.options import Aim, Dialect, Streaming
from fewmoves._cli.sample import check_aim, each, open_sample, pose, read_amounts
from fewmoves._cli.streaming import refuse_any, streamed
from fewmoves._cli.summary import Summary, aligned, figure
from fewmoves._cli.terminal import UNMET, Terminal
from fewmoves._errors import InputError
from fewmoves._kernels.slots import ALLOWANCE


def distance(
    terminal: Terminal,
    file: str,
    aim: Aim,
    dialect: Dialect,
    streaming: Streaming,
    weights: str | None,
    tols: list[float] | None,
    json: bool,
) -> None:
    check_aim(aim)
    table = open_sample(terminal, file, aim, dialect)
    with streamed(terminal, table, streaming, {"--weights": weights}) as lazy:
        problem = pose(table, aim, dialect, besides=[weights], lazy=lazy)
        limits = _limits(tols, len(problem.columns))
        amounts = read_amounts(problem, weights, "--weights")
        terminal.progress("measuring")
        distances = [
            _verbs.distance(column.values, column.target, weights=amounts, nan_policy="omit")
            for column in problem.columns
        ]
    summary = Summary("distance", problem, {"distance": max(distances)})
    for place, column in enumerate(problem.columns):
        figures = summary.by_column[column.name] = {"distance": distances[place]}
        if limits:
            figures["tol"] = limits[place]
    words = figure(max(distances)) + " in the worst column" * problem.is_table
    summary.facts.append(("distance", words + (f", weighted by {weights}" if weights else "")))
    if limits:
        pairs = zip(problem.columns, distances, limits, strict=True)
        past = [column.name for column, found, tol in pairs if found > tol + ALLOWANCE]
        verdict = "exceeded" + f" by {', '.join(past)}" * problem.is_table if past else "met"
        _judge(summary, limits, not past, verdict)
    _finish(terminal, summary, json)


def joint_distance(
    terminal: Terminal,
    file: str,
    aim: Aim,
    dialect: Dialect,
    streaming: Streaming,
    weights: str | None,
    tols: list[float] | None,
    json: bool,
) -> None:
    """Give the star discrepancy, or bounds on it where it cannot be had exactly."""
    from fewmoves import joint
    from fewmoves.joint._star import is_exact

    others = {
        "--weights": weights,
        "--stream": streaming.stream,
        "--scheduler": streaming.scheduler,
    }
    refuse_any(others | {"a second --tol": len(tols or ()) > 1}, "with --joint")
    check_aim(aim, points=True)
    limits = _limits(tols, 1)
    problem = pose(open_sample(terminal, file, aim, dialect), aim, dialect, points=True)
    terminal.progress("measuring")
    if is_exact(problem.table.size, len(problem.columns)):
        lower = upper = joint.distance(problem.sample, problem.target, nan_policy="omit")
    else:
        bounds = joint.bounds(problem.sample, problem.target, nan_policy="omit")
        lower, upper = bounds.lower, bounds.upper
    fields = {"distance": upper if lower == upper else None, "lower": lower, "upper": upper}
    summary = Summary("distance", problem, {**fields, "measure": "star"})
    words = figure(upper) if lower == upper else f"between {figure(lower)} and {figure(upper)}"
    summary.count_points()
    summary.facts.append(("distance", f"{words}, the star discrepancy"))
    for tol in limits:
        within = upper <= tol + ALLOWANCE
        verdict = "exceeded" if lower > tol + ALLOWANCE else "not proved to be met"
        _judge(summary, limits, within, "met" if within else verdict)
    _finish(terminal, summary, json)


def _limits(tols: list[float] | None, count: int) -> list[float]:
    for tol in tols or ():
        if not 0 <= tol <= 1:
            raise InputError(f"--tol must be a distance from 0 to 1, but is {tol:g}")
    return each(tols, count, "--tol") if tols else []


def _judge(summary: Summary, limits: list[float], within: bool, verdict: str) -> None:
    summary.fields |= {"tol": max(limits), "within": within}
    summary.facts.append(("tol", f"{limits[0]:g}, {verdict}" if len({*limits}) == 1 else verdict))


def _finish(terminal: Terminal, summary: Summary, json: bool) -> None:
    summary.show(terminal, as_json=json)
    if not summary.fields.get("within", True):
        raise typer.Exit(UNMET)


def tradeoff(
    terminal: Terminal,
    file: str,
    aim: Aim,
    dialect: Dialect,
    action: Any,
    tols: list[float] | None,
    tails: bool,
    json: bool,
) -> None:
    check_aim(aim)
    problem = pose(open_sample(terminal, file, aim, dialect), aim, dialect)
    terminal.progress("counting moves")
    curve = _verbs.tradeoff(
        problem.sample,
        problem.target,
        tols=tols or None,
        action=action,
        tails=tails,
        nan_policy="omit",
    )
    fields = {**curve._scalars(), "tols": curve.tols.tolist(), "moves": curve.moves.tolist()}
    points = zip(curve.tols.tolist(), curve.moves.tolist(), strict=True)
    rows = [(f"{tol:.6g}", f"{moves:,}") for tol, moves in points]
    summary = Summary("tradeoff", problem, fields, appendix=aligned([("tol", action), *rows]))
    summary.show(terminal, as_json=json)

"""Distances, and whether they meet ``--tol``."""

from fewmoves import _verbs
from fewmoves._cli.sample import Selection, each, read_amounts
from fewmoves._cli.summary import Summary, figure
from fewmoves._kernels.slots import ALLOWANCE
from fewmoves._verbs.arguments import read_tol


def of(chosen: Selection, tols: list[float] | None, weights: str | None) -> Summary:
    limits, amounts = _limits(tols, len(chosen.columns)), read_amounts(chosen, weights, "--weights")
    distances = [
        _verbs.distance(column.values, column.target, weights=amounts, nan_policy="omit")
        for column in chosen.columns
    ]
    summary = Summary("distance", chosen, {"distance": max(distances)})
    for place, column in enumerate(chosen.columns):
        figures = summary.by_column[column.name] = {"distance": distances[place]}
        if limits:
            figures["tol"] = limits[place]
    words = figure(max(distances)) + " in the worst column" * chosen.is_table
    summary.facts.append(("distance", words + (f", weighted by {weights}" if weights else "")))
    if limits:
        pairs = zip(chosen.columns, distances, limits, strict=True)
        past = [column.name for column, found, tol in pairs if found > tol + ALLOWANCE]
        verdict = "exceeded" + f" by {', '.join(past)}" * chosen.is_table if past else "met"
        _judge(summary, limits, not past, verdict)
    return summary


def of_points(chosen: Selection, tols: list[float] | None) -> Summary:
    """Give the star discrepancy, or bounds on it where it cannot be had exactly."""
    from fewmoves import joint
    from fewmoves.joint._star import is_exact

    limits = _limits(tols, 1)
    if is_exact(chosen.table.size, len(chosen.columns)):
        lower = upper = joint.distance(chosen.sample, chosen.target, nan_policy="omit")
    else:
        bounds = joint.bounds(chosen.sample, chosen.target, nan_policy="omit")
        lower, upper = bounds.lower, bounds.upper
    fields = {"distance": upper if lower == upper else None, "lower": lower, "upper": upper}
    summary = Summary("distance", chosen, {**fields, "measure": "star"})
    words = figure(upper) if lower == upper else f"between {figure(lower)} and {figure(upper)}"
    summary.count_points()
    summary.facts.append(("distance", f"{words}, the star discrepancy"))
    for tol in limits:
        within = upper <= tol + ALLOWANCE
        verdict = "exceeded" if lower > tol + ALLOWANCE else "not proved to be met"
        _judge(summary, limits, within, "met" if within else verdict)
    return summary


def _limits(tols: list[float] | None, count: int) -> list[float]:
    return each([read_tol(tol) for tol in tols], count, "--tol") if tols else []


def _judge(summary: Summary, limits: list[float], within: bool, verdict: str) -> None:
    summary.fields |= {"tol": max(limits), "within": within}
    summary.facts.append(("tol", f"{limits[0]:g}, {verdict}" if len({*limits}) == 1 else verdict))

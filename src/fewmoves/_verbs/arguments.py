"""Checks on the options that the verbs share."""

import math
import numbers
from collections.abc import Mapping, Set
from typing import Any, TypeAlias

import numpy as np

from fewmoves._containers.adapters.for_numpy import kind_of
from fewmoves._containers.column import Column
from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Floats, Mask
from fewmoves._problem.goal import Band
from fewmoves._solvers.column.planner import Budget
from fewmoves._targets import Target

Seed: TypeAlias = int | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator | None


def read_goal(
    target: Target, *, tol: object, budget: object, alpha: object, tails: object
) -> Band | Budget:
    """Return the one goal among `tol`, `budget` and `alpha`."""
    check_one_goal(tol=tol, budget=budget, alpha=alpha)
    narrowed = read_flag(tails, "tails")
    if budget is not None:
        return Budget(read_count(budget, "budget", 0), narrowed)
    if alpha is None:
        return Band(read_tol(tol, narrowed), narrowed)
    level = read_number(alpha, "alpha")
    if not 0 < level < 1:
        raise InputError(f"alpha must lie strictly between 0 and 1, such as 0.05, but is {alpha}")
    return Band.for_test(level, target._reference_size, narrowed)


def check_one_goal(**goals: object) -> None:
    given = [name for name, value in goals.items() if value is not None]
    if len(given) != 1:
        raise InputError(
            f"give exactly one of tol, budget and alpha; got {' and '.join(given) or 'none'}"
        )


def read_tol(tol: object, tails: bool = False, name: str = "tol") -> float:
    """Read a tolerance. With `tails`, one above 1 still narrows the ends, so it is allowed."""
    value = read_number(tol, name)
    if value < 0 or (value > 1 and not tails) or value == math.inf:
        raise InputError(
            f"{name} must lie between 0 and 1, but is {value:g}; it is a share of the mass, "
            "so 1% is 0.01"
        )
    return value


def read_number(given: object, name: str) -> float:
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or given != given:
        raise InputError(f"{name} must be a number, but is {given!r}")
    try:
        return float(given)
    except OverflowError:
        raise InputError(f"{name} is an integer too large for a float") from None


def read_count(given: object, name: str, least: int) -> int:
    value = read_number(given, name)
    if not value.is_integer() or value < least:
        raise InputError(f"{name} must be a whole number, {least} or more, but is {given}")
    return int(min(value, 2.0**62))


def read_flag(given: object, name: str) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"{name} must be True or False, but is {given!r}")
    return bool(given)


def read_workers(workers: object) -> int | None:
    """Read a number of threads. None, or -1 as in SciPy, means all cores."""
    if workers is None or (isinstance(workers, numbers.Integral) and int(workers) == -1):
        return None
    return read_count(workers, "workers", 1)


def read_rng(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a seed of 0 or more, a numpy Generator or None, but is {rng!r}"
        ) from None


def read_locked(locked: Any, size: int) -> Mask:
    """Return a mask over `size` entries, from a mask or from positions."""
    kind = kind_of(sorted(locked) if isinstance(locked, Set) else locked, "locked")
    entries = kind.floats
    if np.isnan(entries).any():
        raise InputError(f"locked is missing at position {int(np.isnan(entries).argmax())}")
    if kind.dtype.kind == "b" or (
        entries.size and all(isinstance(item, bool | np.bool_) for item in locked)
    ):
        if entries.size != size:
            raise InputError(f"locked has {entries.size:,} entries, but the sample has {size:,}")
        return entries > 0
    if entries.size == size > 2 and entries.min() >= 0 and entries.max() <= 1:
        raise InputError(
            "locked holds a 0 or a 1 for every row, which could be a mask or positions; "
            "for a mask, convert it to bool"
        )
    wrong = (entries != np.rint(entries)) | (entries < 0) | (entries >= size)
    if wrong.any():
        raise InputError(
            f"locked must be a boolean mask or positions from 0 to {size - 1}, "
            f"but has {entries[wrong][0]:g}"
        )
    mask = np.zeros(size, np.bool_)
    mask[entries.astype(np.int64)] = True
    return mask


def read_aligned(given: Any, name: str, size: int) -> Floats:
    """Read one number for each of `size` entries, by position. Missing ones are NaN."""
    entries = kind_of(given, name).floats
    if entries.size != size:
        raise InputError(f"{name} has {entries.size:,} entries, but the sample has {size:,}")
    return entries


def read_cost(cost: Any, column: Column) -> Floats:
    """Return the cost of moving each value present."""
    costs: Floats = column.select(read_aligned(cost, "cost", column.size))
    if not np.isfinite(costs).all():
        index = np.flatnonzero(~np.isfinite(costs))[:1]
        raise InputError(
            f"cost must be finite, but is {costs[index[0]]} at position "
            f"{column.positions(index)[0]}; use locked for a value that must stay"
        )
    return costs


def names_columns(sample: Any, target: Any) -> bool:
    """Say whether the call is about a table: the target is a mapping, or both are tables."""
    if isinstance(target, Mapping):
        return True
    if hasattr(sample, "columns") and hasattr(target, "columns"):
        return True
    return all(getattr(part, "ndim", 1) == 2 and part.shape[1] > 1 for part in (sample, target))

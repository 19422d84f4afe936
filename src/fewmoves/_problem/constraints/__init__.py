"""The kinds of constraint. The first that takes a column and its target gets them."""

from fewmoves._containers.column import Column, NanPolicy
from fewmoves._problem.constraints.constraint import Constraint
from fewmoves._problem.constraints.kolmogorov import Kolmogorov

_KINDS: tuple[type[Constraint], ...] = (Kolmogorov,)


def constraint_of(column: Column, target: object, nan_policy: NanPolicy) -> Constraint:
    return next(filter(None, (kind.of(column, target, nan_policy) for kind in _KINDS)))

"""The solvers that find weights, in order of preference."""

from fewmoves._solvers.solver import Solver
from fewmoves._solvers.weights.weigher import Weigher

WEIGHERS: tuple[type[Solver], ...] = (Weigher,)

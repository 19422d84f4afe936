"""The solvers that find weights, in order of preference: the exact ones, then the general one."""

from fewmoves._solvers.weights.level_weigher import LevelWeigher
from fewmoves._solvers.weights.order_weigher import OrderWeigher
from fewmoves._solvers.weights.table_weigher import TableWeigher
from fewmoves._solvers.weights.weigher import Weigher

WEIGHERS: tuple[type[Weigher], ...] = (OrderWeigher, LevelWeigher, TableWeigher)

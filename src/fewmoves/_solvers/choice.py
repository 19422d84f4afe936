"""The solvers, in order of preference: the exact ones for a column, then the searches."""

from fewmoves._solvers.column import COLUMN_PLANNERS
from fewmoves._solvers.planner import Planner
from fewmoves._solvers.solver import Solver
from fewmoves._solvers.table.subset.subset_planner import PoolAdder, PoolReplacer, TableRemover
from fewmoves._solvers.table.table_adder import TableAdder
from fewmoves._solvers.table.table_replacer import TableReplacer
from fewmoves._solvers.weights import WEIGHERS

PLANNERS: tuple[type[Planner], ...] = (
    *COLUMN_PLANNERS,
    *(TableReplacer, TableAdder),
    *(TableRemover, PoolReplacer, PoolAdder),
)
SOLVERS: tuple[type[Solver], ...] = (*PLANNERS, *WEIGHERS)

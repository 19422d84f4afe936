"""The exact plans for one column. The searches for a table build on these."""

from fewmoves._solvers.column.adder import Adder
from fewmoves._solvers.column.column_planner import ColumnPlanner
from fewmoves._solvers.column.remover import Remover
from fewmoves._solvers.column.replacer import Replacer

COLUMN_PLANNERS: tuple[type[ColumnPlanner], ...] = (Replacer, Remover, Adder)

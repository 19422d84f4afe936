"""What the planners that replace values have in common, whatever the kind of column."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fewmoves._errors import argument, verbs
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.slots import SLACK
from fewmoves._problem.goal import Band
from fewmoves._solvers.column.column_planner import ColumnPlanner


class Fit(NamedTuple):
    """A column's fewest replacements, with the choice of rows left open for a table to make."""

    rows: Ints
    """The rows that have a value, in an order along which the slots that they fit never fall."""
    slots: Callable[[], tuple[Ints, Ints]]
    """Gives the first and the last slot of each."""
    new: Floats
    tol: float | None
    suspects: Ints | None = None
    """Rows among which every answer makes that many moves, if more than those short of slots."""


class Swapper(ColumnPlanner):
    """It fills and blanks no cell, so the share of missing cells must be right as it is."""

    action = "replace"

    @abstractmethod
    def fit(self, band: Band, rng: np.random.Generator, most: int | None) -> Fit | None:
        """Do as `plan`, but choose no rows."""

    def _gaps_fit(self, band: Band) -> bool:
        gaps = self._gaps
        return gaps is None or gaps.before <= self._gap_band(band).at(self._column.size) + SLACK

    def _why_gaps_fail(self) -> tuple[str, str]:
        assert self._gaps is not None
        return (
            f"{self._gaps.describe()}, and {verbs('repair')} fills and blanks no cell",
            f"use {verbs('remove', 'add', 'reweight')}, or do without "
            + argument("nan_policy", "'match'"),
        )

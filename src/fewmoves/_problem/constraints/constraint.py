"""What every kind of constraint offers to the verbs and to `finish`."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self

from fewmoves._containers.column import Column, Edit, NanPolicy
from fewmoves._kernels.arrays import Floats
from fewmoves._results import Trail


class Constraint(ABC):
    """A column, what it should follow, and the distance between the two."""

    column: Column
    target: object
    """Its ``repr`` names it in messages."""
    reference_size: int | None = None
    """How many values the target rests on, if it is itself a sample."""

    @classmethod
    @abstractmethod
    def of(cls, column: Column, target: object, nan_policy: NanPolicy) -> Self | None:
        """Read the user's `target`. Return None if the two call for another kind of constraint."""

    @abstractmethod
    def distance(self, edit: Edit) -> float:
        """Return the exact distance of the column with `edit`."""

    @abstractmethod
    def weighted_distance(self, weights: Floats) -> float:
        """Return the exact distance of the column with one of `weights` for each row."""

    @abstractmethod
    def trail(self, edit: Edit, tails: bool, weighted: bool) -> Trail:
        """Return what a result keeps, so that it can draw this column."""

    @cached_property
    def before(self) -> float:
        return self.distance(Edit())

    @abstractmethod
    def advise(self) -> None:
        """Warn if the column does not look meant for its target."""

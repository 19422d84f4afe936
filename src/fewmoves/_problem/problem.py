"""What a verb is asked to do, read and checked."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple

from fewmoves._containers.table import Table
from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._problem.constraints.constraint import Constraint
from fewmoves._problem.goal import Band, Bands, Budget, Goal

Action = Literal["measure", "replace", "remove", "add", "reweight"]
Unmatched = Literal["raise", "drop", "keep"]


class JointMeasure(NamedTuple):
    """A distance of all the columns together, which a result reports in place of the worst."""

    name: str
    of: Callable[[Floats], float]
    """Measures points, given as rows."""
    before: float
    reach: float
    """The most that one move can change n times the measure."""


class Group(NamedTuple):
    """The rows that share a key, and the problem that they pose with rows numbered from 0."""

    rows: Ints
    problem: "Problem | str"
    """Or the reason why they pose none."""
    key: Mapping[Hashable, float]
    """The float that stands for the key in each of the columns that make it."""
    pool_rows: Ints


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Built once, and handed unchanged to a solver and to `finish`. Arrays go by row."""

    action: Action
    table: Table
    constraints: tuple[Constraint, ...]
    goal: Goal = field(default_factory=Budget)
    locked: Mask | None = None
    cost: Floats | None = None
    weights: Floats | None = None
    """For `reweight`, the design weights."""
    min_weight: float | None = None
    max_weight: float | None = None
    pool: Table | None = None
    """Its columns are named as the table's, and coded alike."""
    size: int | None = None
    """How many rows the result must have."""
    joint: JointMeasure | None = None
    groups: Mapping[Hashable, Group] | None = None
    """With groups, each is solved and measured alone, and `constraints` serve only as a pattern."""
    unmatched: Unmatched = "raise"

    @property
    def tails(self) -> bool:
        if isinstance(self.goal, Budget):
            return self.goal.tails
        return any(band.tails for band in self.goal)

    @property
    def finest(self) -> float:
        """The least tolerance that planning for the first constraint is likely to try.

        Without one, that is a small part of an iid sample's distance. Weights graze the band
        wherever they change, so they need as close a look whatever its width.
        """
        size = self.constraints[0].column.count
        if isinstance(self.goal, Budget):
            return 0.05 / size**0.5
        tol = self.goal[0].at(size)
        return min(tol, 0.1 / size**0.5) if self.action == "reweight" else tol

    @property
    def is_open(self) -> bool:
        """Whether a tolerance above 1 still constrains."""
        return self.tails or any(one.in_deviations for one in self.constraints)

    def bands(self, tol: float, tails: bool = False) -> Bands:
        """Return the same band for every constraint that has none of its own."""
        return tuple(one.fixed or Band(float(tol), tails) for one in self.constraints)

    def distances(self) -> list[float]:
        """Measure each constraint as the table stands, with `weights` if there are any."""
        if self.weights is None:
            return self.table.together(
                [partial(getattr, one, "before") for one in self.constraints]
            )
        return [constraint.weighted_distance(self.weights) for constraint in self.constraints]

    def worst(self, distances: Sequence[float]) -> dict[Hashable, float]:
        """Given one for each constraint, return by column the worst of those that tol bounds."""
        found = dict.fromkeys((one.name for one in self.constraints), 0.0)
        for one, distance in zip(self.constraints, distances, strict=True):
            found[one.name] = max(found[one.name], 0.0 if one.fixed else distance)
        return found

    def only(self, *constraints: Constraint) -> "Problem":
        """Return the part that some constraints pose alone, for counts and reasons at any band."""
        return replace(self, constraints=constraints, goal=Budget(tails=self.tails), cost=None)

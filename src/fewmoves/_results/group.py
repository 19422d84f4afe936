"""One group's share of a result."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._results.result import ColumnResult, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupResult(Result):
    """The figures of one group, from a verb that was given `by`.

    Attributes
    ----------
    rows : ndarray of int
        The group's positions in the input.
    size : int
        How many rows it has in the result.
    unmatched : str or None
        If it has no answer, the reason. Its rows were then dropped, or kept as they were.
    moves, lower_bound : int
        As in `Repair`. They are 0 for `reweight`.
    before, after, tol : float
        As in `Repair`. Without an answer, `tol` is NaN, and so is what could not be measured.
    columns : mapping
        Each column's `ColumnResult`, if the group has an answer.
    """

    rows: Ints
    size: int
    moves: int
    lower_bound: int
    before: float
    after: float
    tol: float
    unmatched: str | None = None
    columns: Mapping[Hashable, ColumnResult] = field(default_factory=dict)
    _floats: Mapping[Hashable, Floats] = field(default_factory=dict)
    """Where rows moved, each column's entries in the result, for `_trails` to start from."""
    _weights: Floats | None = None
    """Where weights changed, those of `rows`."""

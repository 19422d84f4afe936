"""The result of `reweight`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fewmoves._kernels.arrays import Floats
from fewmoves._results.result import ColumnResult, Plotted

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reweighting(Plotted):
    """Weights that bring a sample within tolerance.

    Attributes
    ----------
    weights : ndarray of float
        One for each position of the input, with mean 1. An omitted missing value keeps weight 1.
    ess : float
        The effective sample size, ``sum(w)**2 / sum(w**2)`` over the values present.
    before, after : float
        The distance without and with the weights.
    tol : float
        The tolerance that was met: ``after <= tol + 1e-12``.
    """

    weights: Floats
    ess: float
    before: float
    after: float
    tol: float
    gap: float = 0.0
    columns: Mapping[Hashable, ColumnResult] | None = None

    def _rows(self) -> list[tuple[str, str]]:
        return [row for row in super()._rows() if row != ("gap", "0")]

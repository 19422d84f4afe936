"""The result of `reweight`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fewmoves._extras import MissingExtra
from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._results.group import GroupResult
from fewmoves._results.result import ColumnResult, Plotted, short

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class LazyWeights:
    """What is known of lazy weights without computing them, over the rows that take part."""

    count: int
    least: float
    greatest: float
    labelled: Any
    """The weights as a Dask Series, if the sample's rows have labels."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reweighting(Plotted):
    """Weights that bring a sample within tolerance.

    `ess`, `design_effect` and `weight_range` pass over the rows that take no part: those that
    start with weight 0, those whose every value is omitted as missing, and dropped groups.

    Attributes
    ----------
    weights : ndarray of float
        One for each row of the input, with mean 1. A row that takes no part keeps its starting
        weight. For a Dask sample it is a Dask array, with a chunk for each partition.
    ess : float
        The effective sample size, ``sum(w)**2 / sum(w**2)``.
    before, after : float
        The distance with the starting weights and with these. For a table, the worst column's.
    tol : float
        The tolerance that was met: ``after <= tol + 1e-12``.
    gap : float
        No weights within tolerance have a sum of ``w**2 / d`` that is lower by more than this
        share of it, where d are the starting weights. It is 0 where the method is exact.
    columns : mapping or None
        For a table, each column's `ColumnResult`.
    """

    weights: Floats
    ess: float
    before: float
    after: float
    tol: float
    gap: float = 0.0
    columns: Mapping[Hashable, ColumnResult] | None = None
    groups: Mapping[Hashable, GroupResult] | None = None
    _idle: Ints | None = None
    """The rows that take no part."""
    _index: pd.Index | None = None
    _lazy: LazyWeights | None = None

    @property
    def design_effect(self) -> float:
        """Kish's: the number of rows over `ess`, or how much weighting multiplies a variance."""
        return (self._lazy.count if self._lazy else self._used().size) / self.ess

    @property
    def weight_range(self) -> tuple[float, float]:
        """The least and the greatest weight."""
        if self._lazy:
            return self._lazy.least, self._lazy.greatest
        used = self._used()
        return float(used.min()), float(used.max())

    def to_series(self, name: Hashable = "weight") -> pd.Series:
        """Return the weights as a pandas Series, with the index that a pandas sample had.

        For a Dask sample it is a Dask Series, partitioned alike.
        """
        if self._lazy and self._lazy.labelled is not None:
            return self._lazy.labelled.rename(name)
        if self._lazy:
            return self.weights.to_dask_dataframe(name)  # type: ignore[attr-defined]
        try:
            import pandas as pd
        except ImportError as error:
            raise MissingExtra("to_series() needs pandas; run: pip install pandas") from error
        index = None if self._index is None else self._index.copy(deep=True)
        return pd.Series(self.weights, index, name=name, copy=True)

    def _used(self) -> Floats:
        return self.weights if self._idle is None else np.delete(self.weights, self._idle)

    def _rows(self) -> list[tuple[str, str]]:
        return [row for row in super()._rows() if row != ("gap", "0")]

    def _table(self) -> list[tuple[str, str]]:
        return [
            *super()._table(),
            ("design_effect", short(self.design_effect)),
            ("weight_range", " to ".join(map(short, self.weight_range))),
        ]

"""Constraints on a small mixed table, each checked from its definition, and every subset tried."""

import itertools
from dataclasses import dataclass, field

import level_oracles
import numpy as np
import pandas as pd
from scipy import stats


def kolmogorov(ours, theirs):
    at = np.union1d(ours, theirs)
    return np.abs((ours[:, None] <= at).mean(0) - (theirs[:, None] <= at).mean(0)).max()


def present(cells):
    return [cell for cell in cells if cell is not None and cell == cell]


def counts_of(cells):
    return {level: cells.count(level) for level in set(cells)}


@dataclass
class Wanted:
    """Columns `x` and `y` hold numbers, and `kind` text. A row is a tuple of the three."""

    reference: pd.DataFrame
    tol: float | None = None
    level: float | None = None
    smd: float | None = None
    match: bool = False
    verdicts: dict = field(default_factory=dict)

    def met_by(self, rows):
        return bool(rows) and all(
            self._column(name, tuple(sorted(present(cells))), len(rows))
            for name, cells in zip(self.reference, zip(*rows, strict=True), strict=True)
        )

    def _column(self, name, values, size):
        if (key := (name, values, size)) not in self.verdicts:
            self.verdicts[key] = bool(values) and self._judge(name, list(values), size)
        return self.verdicts[key]

    def _judge(self, name, values, size):
        theirs = self.reference[name].dropna().tolist()
        gap = abs(len(theirs) / len(self.reference) - len(values) / size)
        if self.match and gap > self.tol + 1e-12:
            return False
        if name == "kind" and self.level:
            return level_oracles.pvalue(values, counts_of(theirs), True) > self.level
        if name == "kind":
            return level_oracles.variation(values, counts_of(theirs)) <= self.tol + 1e-12
        if self.smd and abs(np.mean(values) - np.mean(theirs)) > self.smd * np.std(theirs) + 1e-12:
            return False
        if self.level:
            return stats.ks_2samp(values, theirs).pvalue > self.level
        return kolmogorov(np.array(values), np.array(theirs)) <= self.tol + 1e-12


def rows_of(frame):
    return list(frame.itertuples(index=False, name=None))


def fewest(action, sample, pool, wanted, locked, counts):
    """Return the least of `counts` of moves with which some choice of rows will do, or None."""
    own, spare = rows_of(sample), rows_of(pool)
    free = [row for row in range(len(own)) if row not in locked]
    for count in counts:
        for gone in itertools.combinations(free, count * (action != "add")):
            rest = [row for place, row in enumerate(own) if place not in gone]
            for new in itertools.combinations(spare, count * (action != "remove")):
                if wanted.met_by([*rest, *new]):
                    return count
    return None

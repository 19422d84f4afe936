"""Exhaustive answers for one small column of levels, with SciPy's own tests."""

import itertools
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import stats


def variation(values, shares):
    counts = Counter(value for value in values if value is not None)
    total, whole = counts.total(), sum(shares.values())
    gaps = (counts[level] / total - shares.get(level, 0) / whole for level in {*counts, *shares})
    return sum(map(abs, gaps)) / 2 if total else 1.0


@cache
def _pvalue(counts, wanted, is_sample):
    table = np.array([counts, wanted], float)
    table = table[:, table.any(axis=0)]
    if table.shape[1] == 1:
        return 1.0
    if is_sample:
        return stats.chi2_contingency(table).pvalue
    if not table[1].all():
        return 0.0
    return stats.chisquare(table[0], table[1] * table[0].sum() / table[1].sum()).pvalue


def pvalue(values, shares, is_sample):
    counts = Counter(value for value in values if value is not None)
    levels = sorted({*counts, *shares})
    wanted = tuple(shares.get(level, 0) for level in levels)
    return _pvalue(tuple(counts[level] for level in levels), wanted, is_sample) if counts else 0.0


@dataclass
class Wanted:
    """`shares` are counts. With `gaps`, that share of the cells should be missing."""

    shares: dict
    tol: float | None = None
    level: float | None = None
    is_sample: bool = False
    gaps: float | None = None

    def met_by(self, values):
        if values.count(None) == len(values):
            return False
        if self.level:
            return pvalue(values, self.shares, self.is_sample) > self.level
        missing = values.count(None) / len(values)
        if self.gaps is not None and abs(missing - self.gaps) > self.tol + 1e-12:
            return False
        return variation(values, self.shares) <= self.tol + 1e-12

    def could_object(self, size):
        return not self.level or not all(self.met_by([level] * size) for level in self.shares)


def free_rows(sample, wanted, locked):
    movable = (row for row in range(len(sample)) if row not in locked)
    return [row for row in movable if sample[row] is not None or wanted.gaps is not None]


def arrivals(wanted, pool, count, blanks):
    """Yield every multiset of `count` new values."""
    if pool is None:
        levels = [*wanted.shares, *[None] * bool(blanks)]
        return itertools.combinations_with_replacement(levels, count)
    return set(itertools.combinations([x for x in pool if blanks or x is not None], count))


def best_removal(sample, wanted, locked, cost, counts):
    """Return the fewest moves among `counts` and their least cost, or None."""
    present = len(sample) - sample.count(None)
    for count in counts:
        if count and wanted.could_object(present) and not wanted.could_object(present - count):
            return None
        costs = [
            cost[list(rows)].sum()
            for rows in itertools.combinations(free_rows(sample, wanted, locked), count)
            if wanted.met_by([x for row, x in enumerate(sample) if row not in rows])
        ]
        if costs:
            return count, min(costs)
    return None


def best_repair(sample, wanted, locked, cost, pool):
    free = [row for row in free_rows(sample, wanted, locked) if sample[row] is not None]
    for count in range(len(free) + 1):
        costs = []
        for rows in itertools.combinations(free, count):
            rest = [x for row, x in enumerate(sample) if row not in rows]
            if any(wanted.met_by([*rest, *new]) for new in arrivals(wanted, pool, count, False)):
                costs.append(cost[list(rows)].sum())
        if costs:
            return count, min(costs)
    return None


def best_addition(sample, wanted, pool, counts):
    for count in counts:
        news = arrivals(wanted, pool, count, wanted.gaps is not None)
        if any(wanted.met_by([*sample, *new]) for new in news):
            return count, 0.0
    return None

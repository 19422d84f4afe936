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


def flaws(values, sample, shares):
    """Return the levels wiped out plus the values that the target lacks, and Pearson's sum."""
    counts = Counter(value for value in values if value is not None)
    wiped = sum(level in sample and not counts[level] for level in shares)
    strays = sum(count for level, count in counts.items() if level not in shares)
    due = {level: counts.total() * share / sum(shares.values()) for level, share in shares.items()}
    return wiped + strays, round(sum((counts[k] - due[k]) ** 2 / due[k] for k in due), 9)


def free_rows(sample, wanted, locked):
    movable = (row for row in range(len(sample)) if row not in locked)
    return [row for row in movable if sample[row] is not None or wanted.gaps is not None]


def arrivals(wanted, pool, count, blanks):
    """Yield every multiset of `count` new values."""
    if pool is None:
        levels = [*wanted.shares, *[None] * bool(blanks)]
        return itertools.combinations_with_replacement(levels, count)
    return set(itertools.combinations([x for x in pool if blanks or x is not None], count))


def best_of(count, answers, sample, wanted):
    """Return `count` with the least cost and flaws among the `answers` that will do, or None."""
    good = [
        (count, cost, *flaws(values, sample, wanted.shares))
        for cost, values in answers
        if wanted.met_by(values)
    ]
    return min(good, default=None)


def without(sample, free, count, cost):
    for rows in itertools.combinations(free, count):
        yield cost[list(rows)].sum(), [x for row, x in enumerate(sample) if row not in rows]


def best_removal(sample, wanted, locked, cost, counts):
    present, free = len(sample) - sample.count(None), free_rows(sample, wanted, locked)
    for count in counts:
        if count and wanted.could_object(present) and not wanted.could_object(present - count):
            return None
        if best := best_of(count, without(sample, free, count, cost), sample, wanted):
            return best
    return None


def best_repair(sample, wanted, locked, cost, pool):
    free = [row for row in free_rows(sample, wanted, locked) if sample[row] is not None]
    for count in range(len(free) + 1):
        answers = (
            (paid, [*rest, *new])
            for paid, rest in without(sample, free, count, cost)
            for new in arrivals(wanted, pool, count, False)
        )
        if best := best_of(count, answers, sample, wanted):
            return best
    return None


def best_addition(sample, wanted, pool, counts):
    for count in counts:
        news = arrivals(wanted, pool, count, wanted.gaps is not None)
        if best := best_of(count, ((0.0, [*sample, *new]) for new in news), sample, wanted):
            return best
    return None


def best_counts(counts, shares, tol, lost, gained):
    """Return the least flaws of any counts within `tol` that so many moves can make."""
    size, sample = sum(counts.values()) - lost + gained, Counter(counts)
    found = []
    for gone in itertools.combinations_with_replacement(counts, lost):
        for new in itertools.combinations_with_replacement(shares, gained):
            values = [*(sample - Counter(gone)).elements(), *new]
            if len(values) == size and variation(values, shares) <= tol + 1e-12:
                found.append(flaws(values, sample, shares))
    return min(found)

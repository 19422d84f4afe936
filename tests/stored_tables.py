"""Pickles of what mixed tables give and take, in version 1.

The fixtures are never rewritten. To record a later version beside them:

    python tests/stored_tables.py tests/fixtures/tables-v2
"""

import datetime as dt
import json
import pickle
import sys
from pathlib import Path

import numpy as np

import fewmoves as fm


def people(seed, size, lean):
    rng = np.random.default_rng(seed)
    days = rng.integers(0, 20 + round(4 * lean), size).tolist()
    return {
        "age": rng.normal(40 + 3 * lean, 9, size).round().tolist(),
        "sex": ["f" if draw < 0.5 + lean / 10 else "m" for draw in rng.random(size)],
        "seen": [dt.date(2024, 1, 1) + dt.timedelta(day) for day in days],
        "site": rng.choice(["east", "west"], size).tolist(),
    }


SAMPLE, REFERENCE = people(0, 80, 1), people(1, 60, 0)


def targets():
    """Return each target with the column that it is for."""
    return {
        "categories": ("sex", fm.Categories({"f": 1, "m": 2})),
        "summary": ("age", fm.Summary(mean=41, sd=9, quantiles={0.5: 40})),
        "weighted": ("age", fm.Reference(REFERENCE["age"], weights=np.arange(60) % 3)),
        "dates": ("seen", fm.as_target(REFERENCE["seen"])),
        "days": ("seen", fm.Histogram([dt.date(2024, 1, 1), dt.date(2024, 2, 1)], [1])),
    }


def results():
    measured = fm.remove(SAMPLE, REFERENCE, tol=0.1, smd=0.1, rng=0)
    return {
        "levels": fm.repair(SAMPLE["sex"], {"f": 1, "m": 1}, tol=0, rng=0),
        "dates": fm.add(SAMPLE["seen"], REFERENCE["seen"], tol=0.1, rng=0),
        "crossed": fm.remove(SAMPLE, {("sex", "site"): REFERENCE}, tol=0.05, rng=0),
        "groups": fm.remove(SAMPLE, REFERENCE, tol=0.2, by="site", rng=0),
        "pool": fm.repair(SAMPLE, REFERENCE, tol=0.1, pool=people(2, 50, -1), rng=0),
        "weights": fm.reweight(SAMPLE, REFERENCE, tol=0.1, weights=1 + np.arange(80) % 2),
        "sizes": fm.tradeoff(SAMPLE, REFERENCE, action="reweight", tols=[0.1, 0.2]),
        "change": measured.balance,
        "measured": measured,
        "balance": fm.balance(SAMPLE, REFERENCE, by="site"),
    }


def figures(stored):
    """Return what a stored object holds, through its public names, as JSON can."""
    held = {}
    for name in ("moves", "lower_bound", "before", "after", "ess", "gap", "effective_sizes"):
        if isinstance(found := getattr(stored, name, None), int | float | np.ndarray):
            held[name] = np.asarray(found).tolist()
    if (values := getattr(stored, "values", None)) is not None:
        held["values"] = str(values)
    if hasattr(stored, "groups"):
        held["groups"] = list(stored.groups or ())
    balance = getattr(stored, "balance", stored)
    if hasattr(after := getattr(balance, "after", balance), "to_frame"):
        held["distances"] = [round(one.distance, 9) for one in after.columns.values()]
    return held


def distances(stored):
    return {name: fm.distance(SAMPLE[column], target) for name, (column, target) in stored.items()}


if __name__ == "__main__":
    path, stored = Path(sys.argv[1]), {"results": results(), "targets": targets()}
    path.with_suffix(".pickle").write_bytes(pickle.dumps(stored, protocol=4))
    held = {name: figures(result) for name, result in stored["results"].items()}
    record = {"results": held, "targets": distances(stored["targets"])}
    path.with_suffix(".json").write_text(json.dumps(record) + "\n")

"""Match a cohort: how much weight do smokers gain by quitting?

The data is the extract of NHEFS that fewmoves ships; data/README.md in the package describes it.
Usage: python examples/cohort.py [PICTURE]
"""

import sys
from importlib.resources import files

import pandas as pd
from statsmodels.formula.api import ols

import fewmoves as fm

# --8<-- [start:match]
people = pd.read_csv(files("fewmoves") / "data/nhefs.csv").dropna(subset="weight_gain")
covariates = people.columns.drop(["quit", "weight_gain"])
smokers, quitters = people[people.quit == "no"], people[people.quit == "yes"]
result = fm.remove(smokers, quitters[covariates], tol=0.05, smd=0.1, nan_policy="match", rng=0)
matched = result.values
# --8<-- [end:match]


def describe(column, whole):
    """Return a group's cells of Table 1. `whole` is everybody's column, which sets the rows."""
    if pd.api.types.is_numeric_dtype(column):
        cells = {f"{column.name}, mean (SD)": f"{column.mean():.1f} ({column.std():.1f})"}
        counts = {}
    else:
        cells = {f"{column.name}, n (%)": ""}
        counts = {level: (column == level).sum() for level in whole.value_counts().index}
    if whole.hasnans:
        counts["missing"] = column.isna().sum()
    return cells | {f"  {key}": f"{n} ({100 * n / len(column):.1f})" for key, n in counts.items()}


def show(label, *cells):
    print(f"{label:24}", *map(str.rjust, cells, [13, 13, 13, 8, 7]), sep="")


print(f"Kept {len(matched)} of {len(smokers):,} smokers;", end=" ")
print(f"no subset of more than {len(smokers) - result.lower_bound} meets the limits.\n")
groups = quitters, smokers, matched
show("", "Quit", "Smoked on", "Matched", "|SMD|", "|SMD|")
show("", *(f"n = {len(group):,}" for group in groups), "before", "after")
stages = result.balance.before, result.balance.after
for name in covariates:
    columns = [describe(group[name], people[name]) for group in groups]
    smds = [f"{abs(stage.columns[name].smd):.3f}" for stage in stages]
    for row, label in enumerate(columns[0]):
        show(label, *(column[label] for column in columns), *([] if row else smds))

print("\nWeight gained from 1971 to 1982, quitters minus smokers (95% confidence interval)")
filled = people.fillna({"alcohol": "missing", "cholesterol": people.cholesterol.median()})
kept = filled.loc[quitters.index.union(matched.index)]
for title, rows, terms in [
    ("everybody", filled, []),
    ("matched", kept, []),
    ("matched and adjusted", kept, covariates),
]:
    fit = ols(" + ".join(["weight_gain ~ quit", *terms]), rows).fit(cov_type="HC3")
    low, high = fit.conf_int().loc["quit[T.yes]"]
    print(f"{title:24}{fit.params['quit[T.yes]']:.1f} kg ({low:.1f} to {high:.1f})")

figure = result.balance.plot().figure
figure.suptitle("How far the smokers are from the quitters, before and after matching")
figure.axes[1].set_xlabel("distance (Kolmogorov for numbers, total variation for text)")
figure.savefig(sys.argv[1] if sys.argv[1:] else "cohort.png", dpi=100)

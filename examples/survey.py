"""Weight a survey to margins, beside raking: what did young American men earn?

The survey is the National Longitudinal Survey of Young Men, and the margins are those of the men
of the same ages in an extract of the Current Population Survey. causaldata ships both.
Usage: python examples/survey.py [PICTURE]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from causaldata import close_college, cps_mixtape

import fewmoves as fm


def answers(age, school, black, married):
    return pd.DataFrame(
        {
            "age": age,
            "school": school.clip(lower=6),  # in years; very few have less
            "race": np.where(black, "black", "other"),
            "married": np.where(married, "yes", "no"),
        }
    )


men = close_college.load_pandas().data.dropna()
survey = answers(men.educ + men.exper + 6, men.educ, men.black, men.married == 1)
wage = np.exp(men.lwage) / 100  # from cents
cps = cps_mixtape.load_pandas().data.query("24 <= age <= 34")
population = answers(cps.age, cps.educ, cps.black, cps.marr)

# --8<-- [start:weight]
margins = {name: population[name].value_counts(normalize=True).to_dict() for name in population}
exact = fm.reweight(survey, margins, tol=0)
close = fm.reweight(survey, margins, tol=0.01, min_weight=0.25)
# --8<-- [end:weight]


def rake():
    """Scale the weights to each margin in turn, until they have settled."""
    weights = pd.Series(1.0, survey.index)
    for _ in range(50):
        for name, shares in margins.items():
            totals = weights.groupby(survey[name]).transform("sum")
            weights *= survey[name].map(shares) * len(survey) / totals
    return weights.to_numpy()


ways = {
    "unweighted": np.ones(len(survey)),
    "raking": rake(),
    "reweight, tol=0": exact.weights,
    "reweight, tol=0.01, floor": close.weights,
}
sizes = {way: weights.sum() ** 2 / (weights @ weights) for way, weights in ways.items()}
distances = {way: fm.distance(survey, margins, weights=weights) for way, weights in ways.items()}
print(f"{'':28}{'worst':>8}{'effective':>11}{'':14}{'mean wage':>11}")
print(f"{'':28}{'distance':>8}{'size':>11}{'weights':>14}{'($/hour)':>11}")
for way, weights in ways.items():
    print(
        f"{way:28}{distances[way]:8.3f}{sizes[way]:11,.0f}"
        f"{weights.min():6.2f} to {weights.max():4.2f}{np.average(wage, weights=weights):11.2f}"
    )

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
exact.balance.plot(left, view="distance")
left.set_xlabel("distance from the margin")
left.set_title("At tol=0 every margin is met", pad=28)
tols = np.linspace(0, 0.05, 11)
curve = fm.tradeoff(survey, margins, tols=tols, action="reweight")
right.plot(curve.tols, curve.effective_sizes, "o-", color="#0072b2", markersize=4, label="reweight")
right.plot(0, sizes["raking"], "s", color="0.3", label="raking")
right.set(xlabel="tolerance", ylabel=f"effective sample size, of {len(survey):,}")
right.set_title("A little tolerance gives a larger effective sample", pad=28)
right.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
right.spines[["top", "right"]].set_visible(False)
figure.savefig(sys.argv[1] if sys.argv[1:] else "survey.png", dpi=100)

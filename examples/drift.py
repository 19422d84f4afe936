"""Explain drift: which fewest colleges set the 2011 table apart from that of 2009?

The data is the US Department of Education's College Scorecard, as causaldata ships it.
Usage: python examples/drift.py [PICTURE]
"""

import sys

import matplotlib.pyplot as plt
import pandas as pd
from causaldata import scorecard
from scipy import stats

import fewmoves as fm

COLUMNS = {
    "earnings_med": "earnings",  # former students' median, in dollars
    "count_working": "workers",  # how many of them are in work
    "pred_degree_awarded_ipeds": "degree",
    "state_abbr": "state",
}
colleges = scorecard.load_pandas().data.rename(columns=COLUMNS).astype({"degree": str})
old, new = (colleges.loc[colleges.year == year, list(COLUMNS.values())] for year in (2009, 2011))

# --8<-- [start:explain]
result = fm.remove(new, old, pvalue=0.05, nan_policy="omit", rng=0)
named, rest = new.iloc[result.removed], result.values
# --8<-- [end:explain]


def scipy_pvalue(ours, theirs):
    if pd.api.types.is_numeric_dtype(ours):
        return stats.ks_2samp(ours.dropna(), theirs.dropna()).pvalue
    counts = pd.concat([ours.value_counts(), theirs.value_counts()], axis=1).fillna(0)
    return stats.chi2_contingency(counts).pvalue


def describe(rows):
    return {
        "median earnings": f"{rows.earnings.median():,.0f}",
        "median workers": f"{rows.workers.median():,.0f}",
        "four-year degrees": f"{rows.degree.str.startswith('Four').mean():.0%}",
        "same figures as another row": f"{repeated[rows.index].mean():.0%}",
    }


print(f"{result.moves} of {len(new):,} rows explain the drift; no fewer than", end=" ")
print(f"{result.lower_bound} could.\n\nSciPy's p-values against 2009")
pvalues = pd.DataFrame(
    {
        title: {name: scipy_pvalue(rows[name], old[name]) for name in old}
        for title, rows in {"all of 2011": new, "without those rows": rest}.items()
    }
)
print(pvalues.to_string(float_format="{:.3g}".format), end="\n\n")
repeated = new.duplicated(["earnings", "workers"], keep=False) & new.earnings.notna()
print(pd.DataFrame({"those rows": describe(named), "the rest": describe(rest)}))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
result.plot(left, column="earnings")
left.set(xlim=(10_000, 80_000), xlabel="median earnings ($)")
left.set_ylabel("share of colleges below: 2011 minus 2009")
left.set_title("Too many colleges with low earnings", pad=28)
right.plot(rest.earnings, rest.workers, ".", color="0.75", markersize=2, label="the rest")
right.plot(named.earnings, named.workers, ".", color="#d55e00", markersize=4, label="removed")
right.set(xlim=left.get_xlim(), xlabel=left.get_xlabel(), yscale="log")
right.set_ylabel("former students in work")
right.yaxis.set_major_formatter("{x:,.0f}")
right.set_title("The rows that explain it", pad=28)
right.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, markerscale=3)
for ax in (left, right):
    ax.set_xticks(range(20_000, 80_001, 20_000))
    ax.xaxis.set_major_formatter("{x:,.0f}")
right.spines[["top", "right"]].set_visible(False)
figure.savefig(sys.argv[1] if sys.argv[1:] else "drift.png", dpi=100)

"""Explain a failed drift test: which fewest requests set today apart from last week?

The data is generated: one host in eight serves a third of its requests from a cold cache.
Usage: python examples/drift.py [PICTURE]
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import fewmoves as fm

rng = np.random.default_rng(0)
last_week = rng.gamma(9, 10, 20_000)
today = pd.DataFrame({"host": rng.choice(list("abcdefgh"), 8000), "ms": rng.gamma(9, 10, 8000)})
cold = (today.host == "f") & (rng.random(len(today)) < 1 / 3)
today.loc[cold, "ms"] += 110

result = fm.remove(today.ms, last_week, pvalue=0.05, rng=0)
suspects = today.iloc[result.removed]

failed, explained = (stats.ks_2samp(ms, last_week).pvalue for ms in (today.ms, result.values))
print(f"KS test of today against last week: p = {failed:.2g}")
print(f"Without {result.moves} of {len(today):,} requests: p = {explained:.3f}")
print(f"They took {suspects.ms.min():.0f} to {suspects.ms.max():.0f} ms. By host:")
print(", ".join(f"{host}: {count}" for host, count in suspects.host.value_counts().items()))
print(f"In truth {cold.sum()} requests were cold; {cold[suspects.index].sum()} of them were named.")

ax = result.plot()
for panel in ax.figure.axes:
    panel.set_xlabel("latency (ms)")
ax.figure.savefig(sys.argv[1] if sys.argv[1:] else "drift.png", dpi=100)

"""The README's picture. Usage: python examples/first_look.py [PICTURE]"""

import sys
from importlib.resources import files

import matplotlib.pyplot as plt
import numpy as np
from pyarrow import compute, csv

import fewmoves as fm

sample = np.random.default_rng(0).normal(100, 15, size=10_000)
repaired = fm.repair(sample, "norm(100, 15)", tol=0.001, rng=0)
print(repaired)

people = csv.read_csv(files("fewmoves") / "data/nhefs.csv")
smokers, quitters = (people.filter(compute.field("quit") == answer) for answer in ("no", "yes"))
columns = ["age", "sex", "race", "education", "cigarettes", "exercise", "weight"]
matched = fm.remove(smokers, quitters.select(columns), tol=0.05, smd=0.1, rng=0)
print(matched.balance)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.6), layout="constrained")
repaired.plot(left)
left.set_title(f"One column: {repaired.moves} of {len(sample):,} values replaced", pad=28)
left.set_ylabel("sample's cdf minus target's")
matched.balance.plot(right)
right.set_title(f"A table: {len(matched.values)} of {len(smokers):,} rows kept", pad=28)
figure.savefig(sys.argv[1] if sys.argv[1:] else "first_look.png", dpi=100)

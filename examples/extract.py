"""Write the table that fewmoves ships: some columns of causaldata's NHEFS, with codes as words.

Usage: python examples/extract.py FILE
"""

import sys

import pandas as pd
from causaldata import nhefs

study = nhefs.load_pandas().data


def worded(name, words, first=0):
    """Return a column's codes as the codebook's words. Codes for "unknown" become gaps."""
    return study[name].astype(int).map(dict(enumerate(words, first)))


SCHOOLING = ["8th grade", "some high school", "high school", "some college", "college"]
DRINKING = ["daily", "weekly", "monthly", "rarely", "never"]
table = pd.DataFrame(
    {
        "quit": worded("qsmk", ["no", "yes"]),
        "age": study.age,
        "sex": worded("sex", ["male", "female"]),
        "race": worded("race", ["white", "black or other"]),
        "education": worded("education", SCHOOLING, first=1),
        "cigarettes": study.smokeintensity,
        "years_smoked": study.smokeyrs,
        "exercise": worded("exercise", ["much", "moderate", "little"]),
        "alcohol": worded("alcoholfreq", DRINKING),
        "weight": study.wt71.round(2),
        "cholesterol": study.cholesterol,
        "weight_gain": study.wt82_71.round(2) + 0.0,  # The sum turns -0 into 0.
    }
)
table.to_csv(sys.argv[1], index=False, float_format="%g", lineterminator="\n")

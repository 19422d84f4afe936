"""Distances between data frames by pandas alone, to check what the command line writes."""

import pandas as pd


def frame_distance(ours, theirs, column, weights=1.0):
    """Total variation for text and for a list of columns, and otherwise Kolmogorov."""
    masses = ours.assign(mass=weights).groupby(column)["mass"].sum()
    shares = theirs.groupby(column).size()
    gaps = (masses / masses.sum()).sub(shares / shares.sum(), fill_value=0)
    if isinstance(column, list) or pd.api.types.is_string_dtype(ours[column]):
        return gaps.abs().sum() / 2
    return gaps.sort_index().cumsum().abs().max()

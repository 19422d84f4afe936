"""Every kind of target behind one protocol."""

from fewmoves._targets.categories import Categories
from fewmoves._targets.composite import Mixture, Rounded
from fewmoves._targets.conversion import as_target
from fewmoves._targets.custom import Custom
from fewmoves._targets.protocol import Target
from fewmoves._targets.reference import Reference
from fewmoves._targets.summary import Summary
from fewmoves._targets.tabulated import Frequencies, Histogram, Quantiles

__all__ = [
    "Categories",
    "Custom",
    "Frequencies",
    "Histogram",
    "Mixture",
    "Quantiles",
    "Reference",
    "Rounded",
    "Summary",
    "Target",
    "as_target",
]

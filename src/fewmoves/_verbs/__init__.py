"""The verbs: read the problem, choose a solver, solve, and finish."""

from fewmoves._verbs.add import add
from fewmoves._verbs.balance import balance
from fewmoves._verbs.distance import distance
from fewmoves._verbs.remove import remove
from fewmoves._verbs.repair import repair
from fewmoves._verbs.reweight import reweight
from fewmoves._verbs.tradeoff import tradeoff

__all__ = ["add", "balance", "distance", "remove", "repair", "reweight", "tradeoff"]

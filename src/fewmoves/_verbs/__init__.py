"""The verbs: check the input, get the target, plan, apply, verify, return."""

from fewmoves._verbs.distance import distance
from fewmoves._verbs.repair import add, remove, repair
from fewmoves._verbs.reweight import reweight
from fewmoves._verbs.tradeoff import tradeoff

__all__ = ["add", "distance", "remove", "repair", "reweight", "tradeoff"]

"""How evenly points fill several dimensions together, and the few moves that improve it."""

from fewmoves.joint._distance import Bounds, bounds, distance
from fewmoves.joint._repair import repair

__all__ = ["Bounds", "bounds", "distance", "repair"]

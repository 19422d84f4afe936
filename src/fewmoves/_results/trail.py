"""What a result keeps of a column, in order to draw and describe it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from fewmoves._kernels.arrays import Floats
from fewmoves._targets import Target

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class Trail:
    """What a picture of one column needs besides the result's own values."""

    target: Target
    left: Floats
    """The values that were replaced or removed. For replacements, aligned with `arrived`."""
    arrived: Floats
    tails: bool = False
    sample: Floats | None = None
    """A reweighting's sample, aligned with its weights; NaN where missing."""

"""A target as the other packages use it: on flat arrays, with every answer checked."""

import numpy as np

from fewmoves._kernels.arrays import Floats
from fewmoves._kernels.threads import map_pieces
from fewmoves._targets.protocol import Target

_BLOCK = 1 << 16
_LEAST_THREADED = 1 << 13


class Law:
    """The inner side of a `Target`, whose own public names are a promise to users.

    The attributes and methods are those of `Target` that begin with an underscore.
    """

    def __init__(self, target: Target) -> None:
        self.target, self.reference_size = target, target._reference_size
        self.continuous, self.cheap = target._continuous, target._cheap
        self.support = target._support()
        self.quantiles, self.check_rising = target._checked_quantile, target._check_rising

    def __repr__(self) -> str:
        return repr(self.target)

    def bounds(self, x: Floats) -> tuple[Floats, Floats]:
        """Return F(x-) and F(x). For a continuous target they may be one array."""
        if x.size <= _LEAST_THREADED:
            return self.target._bounds(x)
        right = np.empty(x.size)
        left = right if self.continuous else np.empty(x.size)

        def evaluate(piece: slice) -> None:
            # SciPy makes a dozen temporary arrays, which in blocks stay in the cache.
            for start in range(piece.start, piece.stop, _BLOCK):
                block = slice(start, min(start + _BLOCK, piece.stop))
                left[block], right[block] = self.target._bounds(x[block])

        # A user's own cdf may not be safe to call from two threads.
        map_pieces(evaluate, x.size, least=_LEAST_THREADED if self.cheap else x.size)
        return left, right

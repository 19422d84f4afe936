"""Bounds on the Kolmogorov distance from knots, which `sweep.py` describes."""

from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.jit import kernel


@kernel
def deviation(
    x: Floats,
    left: Floats,
    right: Floats,
    below: Ints,
    upto: Ints,
    shares: Floats,
    gone: Floats,
    new: Floats,
    new_left: Floats,
    new_right: Floats,
    hidden: Floats,
) -> float:
    """Return the largest |F_n - F| that is certain; put the most each gap could hide in `hidden`.

    The sample is the one that the knots describe, less the sorted values `gone` and with the
    sorted values `new`. If `shares` is not empty, it holds the weight before each rank, and
    there are no such edits. A gap that holds no value of the original sample hides nothing.
    """
    size = upto[-1] - gone.size + new.size
    worst = earlier = 0.0
    went = came = 0
    for k in range(1, x.size):
        end = k == x.size - 1
        vacant = below[k] == upto[k - 1]
        while went < gone.size and (end or gone[went] < x[k]):
            went += 1
        while came < new.size and (end or new[came] < x[k]):
            if vacant:
                rank = below[k] - went + came
                worst = max(
                    worst, new_left[came] - rank / size, (rank + 1) / size - new_right[came]
                )
            came += 1
        before = shares[below[k]] if shares.size else (below[k] - went + came) / size
        if not vacant:
            hidden[k - 1] = max(before - right[k - 1], left[k] - earlier)
        # A knot that holds no value is a cut just short of x, so edits at x come after it.
        if upto[k] > below[k]:
            while went < gone.size and gone[went] == x[k]:
                went += 1
            while came < new.size and new[came] == x[k]:
                came += 1
        earlier = shares[upto[k]] if shares.size else (upto[k] - went + came) / size
        worst = max(worst, left[k] - before, earlier - right[k])
    return worst

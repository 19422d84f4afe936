"""Bounds on the Kolmogorov distance from `Knots`."""

from fewmoves._kernels.arrays import Floats, Ints
from fewmoves._kernels.jit import kernel


@kernel
def deviation(
    x: Floats,
    left: Floats,
    right: Floats,
    below: Ints,
    upto: Ints,
    share_below: Floats,
    share_upto: Floats,
    gone: Floats,
    new: Floats,
    hidden: Floats,
) -> float:
    """Return the largest |F_n - F| at a knot, and put the most each gap could hide in `hidden`.

    The sample is the one that the knots describe, less the sorted values `gone` and with the
    sorted values `new`. Unless the shares are empty, they hold the weight before each knot and
    through it, and there are no such edits.
    """
    size = upto[-1] - gone.size + new.size
    worst = earlier = 0.0
    went = came = 0
    for k in range(1, x.size):
        end = k == x.size - 1
        while went < gone.size and (end or gone[went] < x[k]):
            went += 1
        while came < new.size and (end or new[came] < x[k]):
            came += 1
        before = share_below[k] if share_below.size else (below[k] - went + came) / size
        hidden[k - 1] = max(before - right[k - 1], left[k] - earlier)
        # A knot that holds no value is a cut just short of x, so edits at x come after it.
        if upto[k] > below[k]:
            while went < gone.size and gone[went] == x[k]:
                went += 1
            while came < new.size and new[came] == x[k]:
                came += 1
        earlier = share_upto[k] if share_upto.size else (upto[k] - went + came) / size
        worst = max(worst, left[k] - before, earlier - right[k])
    return worst

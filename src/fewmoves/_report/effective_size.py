"""The picture of what each tolerance costs in effective sample size."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fewmoves._kernels.arrays import Floats
from fewmoves._report.style import AFTER, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_effective_size(tols: Floats, ess: Floats, ax: Axes | None) -> Axes:
    ax = new_axes() if ax is None else ax
    rising = np.argsort(tols)
    ax.plot(tols[rising], ess[rising], ".-", color=AFTER, clip_on=False)
    ax.set_xlim(left=0)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    ax.set(xlabel="tolerance", ylabel="effective sample size")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92")
    return ax

"""The cuts at which the search for a subset looks: a few at first, and more where it went wrong."""

from collections.abc import Sequence

import numpy as np

from fewmoves._kernels.arrays import Floats, Ints, Mask
from fewmoves._problem.constraints.kolmogorov import Kolmogorov
from fewmoves._problem.goal import Band
from fewmoves._solvers.table.cuts import Cuts, count_limits

_FEWEST = 400
"""A column starts with about this many cuts, if it has them, and more if its tolerance is fine."""
_PER_TOLERANCE = 4


class Checkpoints:
    """A cut is known by its place: how many of the column's values lie below it."""

    def __init__(
        self, columns: Sequence[Kolmogorov], bands: Sequence[Band], largest: Ints, renumbered: Ints
    ) -> None:
        """Row r of the table is called ``renumbered[r]``. `largest` is as in `Cuts`."""
        self._rows = [renumbered[column.ranking()[0]] for column in columns]
        self._size, self._largest, self._tails = renumbered.size, largest, bands[0].tails
        self._bands = np.array([(band.tol, band.critical, band.reference_share) for band in bands])
        self._all, self._cdf, self._cdf_left, self._watched = [], [], [], []
        for column, band in zip(columns, bands, strict=True):
            cdf_left, cdf = column.masses
            differs = (np.diff(cdf) != 0) | (np.diff(cdf_left) != 0)
            places = np.flatnonzero(np.concatenate([[True], differs, [True]]))
            self._all.append(places)
            self._cdf.append(np.append(0.0, cdf)[places])
            self._cdf_left.append(np.append(cdf_left, 1.0)[places])
            self._watched.append(_spread(places, self._cdf_left[-1], band))
        self._lay_out()

    def _lay_out(self) -> None:
        def watched(arrays: Sequence[Floats | Ints]) -> Floats:
            parts = [array[mask] for array, mask in zip(arrays, self._watched, strict=True)]
            return np.concatenate(parts, dtype=np.float64)

        self.below = watched(self._all)
        starts = np.cumsum([0, *(int(mask.sum()) for mask in self._watched)])
        bins = np.tile(starts[:-1].astype(np.int32), (self._size, 1))
        self.widths = np.maximum(np.diff(self.below, prepend=0), 0).astype(np.int64)
        for c, rows in enumerate(self._rows):
            own = np.arange(starts[c], starts[c + 1], dtype=np.int32)
            bins[rows, c] = own.repeat(self.widths[own])
        missing = np.array([self._size - rows.size for rows in self._rows])
        self.cuts = Cuts(
            starts,
            watched(self._cdf),
            watched(self._cdf_left),
            bins,
            self._bands,
            self._tails,
            missing,
            self._largest,
        )

    def confirm(self, kept: Mask) -> bool:
        """Say whether `kept` passes every cut. If not, watch the worst one of each bin too."""
        passed = True
        for c, rows in enumerate(self._rows):
            counts = np.append(0, kept[rows].cumsum())[self._all[c]]
            if not counts[-1]:
                return False
            fewest, most = count_limits(
                self._cdf[c], self._cdf_left[c], counts[-1], self._bands[c], self._tails
            )
            miss = np.maximum(fewest - counts, counts - most)
            if miss.max() > 0:
                passed = False
                # Cuts that only just hold are the next to fail.
                near = np.flatnonzero(miss >= -1)
                near = near[np.argsort(-miss[near], kind="stable")]
                _, worst = np.unique(self._watched[c].cumsum()[near], return_index=True)
                self._watched[c][near[worst]] = True
        if not passed:
            self._lay_out()
        return passed


def _spread(places: Ints, cdf_left: Floats, band: Band) -> Mask:
    """Choose cuts so that no bin holds much of the sample, or of the target beside the band."""
    tol = band.at(int(places[-1]))
    count = max(_FEWEST, _PER_TOLERANCE / tol) if tol else np.inf
    if places.size <= count:
        return np.ones(places.size, np.bool_)
    if band.tails:  # On this scale the band has one width throughout.
        cdf_left = np.arcsin(np.sqrt(cdf_left)) * 2 / np.pi
    progress = np.floor(places / places[-1] * _FEWEST / 2 + cdf_left * count)
    chosen: Mask = np.diff(progress, prepend=-1) > 0
    chosen[-1] = True
    return chosen

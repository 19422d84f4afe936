"""From whatever describes a distribution to a `Target`."""

import reprlib
from collections.abc import Mapping

import numpy as np

from fewmoves._containers.adapters.adapter import ColumnAdapter, TableAdapter
from fewmoves._containers.codings.coding import Coding
from fewmoves._containers.codings.numbers import Numbers
from fewmoves._containers.column import NanPolicy
from fewmoves._errors import InputError
from fewmoves._targets.categories import Categories
from fewmoves._targets.custom import Custom
from fewmoves._targets.protocol import Target
from fewmoves._targets.reference import Observed, Reference
from fewmoves._targets.summary import Summary
from fewmoves._targets.tabulated import Empirical, Frequencies


def as_target(target: object) -> Target:
    """Return `target` as a `Target`. Every verb does this to its own.

    Call it yourself to inspect a target, or to sort a large reference sample only once.

    Parameters
    ----------
    target
        A SciPy distribution, frozen or new-style; its name and parameters as text, which is
        parsed and never evaluated; a reference sample with nothing missing; a `Target`; or any
        object with the methods ``cdf``, ``cdf_left`` and ``quantile``.

    Examples
    --------
    >>> import fewmoves as fm
    >>> print(fm.as_target("uniform(2, 5)").quantile(1))
    7.0
    >>> print(fm.as_target([1, 2, 2, 5]).cdf(2))
    0.75
    """
    return read_target(target, "raise")


def read_target(target: object, nan_policy: NanPolicy, coding: Coding | None = None) -> Target:
    """Do as `as_target` for a column with `coding`. `nan_policy` covers a reference sample."""
    if isinstance(target, Target):
        return target
    if isinstance(target, str):
        from fewmoves._targets.spec import parse_spec

        target = parse_spec(target)
    if isinstance(target, type):
        raise InputError(f"target is the class {target.__name__}; call it to get a distribution")
    if hasattr(type(target), "cdf"):
        return _from_distribution(target)
    if (reference := as_reference(target)) is not None:
        coding = coding or Numbers(np.dtype(float))
        return empirical(Observed.of(reference, nan_policy, coding, "the reference").present())
    if isinstance(target, Categories | Summary):
        raise InputError(f"{target!r} has no cdf, so it cannot serve here")
    hint = "; wrap a cdf in Custom" if callable(target) else ""
    raise InputError(
        "target must be a SciPy distribution, its name as text, a reference sample or one of this "
        f"library's targets, but is {type(target).__name__} ({reprlib.repr(target)}){hint}"
    )


def as_reference(target: object) -> Reference | None:
    """Return `target` as a `Reference`, if it is a sample."""
    if isinstance(target, Reference):
        return target
    is_sample = hasattr(target, "__len__") or isinstance(target, ColumnAdapter | TableAdapter)
    is_other = isinstance(target, str | Mapping | type) or hasattr(type(target), "cdf")
    return Reference(target) if is_sample and not is_other else None


def empirical(observed: Observed) -> Target:
    """Return the distribution of a reference's values present."""
    if observed.weights is None:
        return Empirical(observed.floats)
    weighted = Frequencies(observed.floats, observed.weights)
    weighted._reference_size = observed.size
    return weighted


def _from_distribution(given: object) -> Target:
    # Imported here because scipy.stats takes most of a second, which other targets are spared.
    from fewmoves._targets.from_scipy import from_scipy

    converted = from_scipy(given)
    if converted is not None:
        return converted
    methods = [getattr(given, name, None) for name in ("cdf", "quantile", "cdf_left")]
    if not all(map(callable, methods)):
        raise InputError(
            f"target is a {type(given).__name__}, which is not one of SciPy's univariate "
            "distributions and lacks quantile or cdf_left; wrap its cdf in Custom"
        )
    return Custom(*methods)  # type: ignore[arg-type]

"""From whatever describes a distribution to a `Target`."""

import reprlib
from collections.abc import Mapping

from fewmoves._containers.column import Column, NanPolicy
from fewmoves._errors import InputError
from fewmoves._targets.custom import Custom
from fewmoves._targets.protocol import Target
from fewmoves._targets.tabulated import Reference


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


def read_target(target: object, nan_policy: NanPolicy) -> Target:
    """Do as `as_target`, applying a verb's `nan_policy` to a reference sample."""
    if isinstance(target, Target):
        return target
    if isinstance(target, str):
        from fewmoves._targets.spec import parse_spec

        target = parse_spec(target)
    if isinstance(target, type):
        raise InputError(f"target is the class {target.__name__}; call it to get a distribution")
    if hasattr(type(target), "cdf"):
        return _from_distribution(target)
    if hasattr(target, "__len__") and not isinstance(target, Mapping):
        return Reference(Column(target, nan_policy, "the reference").values)
    hint = "; wrap a cdf in Custom" if callable(target) else ""
    raise InputError(
        "target must be a SciPy distribution, its name as text, a reference sample or one of this "
        f"library's targets, but is {type(target).__name__} ({reprlib.repr(target)}){hint}"
    )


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

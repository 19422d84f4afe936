"""The version that goes into every pickle of a result, a target or a balance."""

from collections.abc import Mapping

from fewmoves._errors import InputError

_KEY, _VERSION = "pickle version", 1


class Stored:
    """A change to a subclass's fields raises the version, and is migrated in `__setstate__`."""

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), _KEY: _VERSION}

    def __setstate__(self, state: Mapping[str, object]) -> None:
        fields = dict(state)
        if (version := fields.pop(_KEY, 1)) != _VERSION:
            raise InputError(
                f"this {type(self).__name__} was pickled in version {version!r}, and only version "
                f"{_VERSION} can be read here; upgrade fewmoves"
            )
        vars(self).update(fields)

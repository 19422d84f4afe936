"""What the user has said about how to read one file."""

import shlex
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Settings for one file. Each that is None is worked out from the file itself."""

    role: str = "sample"
    encoding: str | None = None
    delimiter: str | None = None
    """One character; a space for any run of blanks; empty for a single column."""
    decimal: str | None = None
    skip: int | None = None
    skip_footer: int | None = None
    header: bool | None = None
    comment: str | None = None
    """One character, or empty for a file without comments."""
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    date_format: tuple[str, ...] = ()
    wanted: tuple[str, ...] = ()
    """The columns that will be asked for, which help to find the header."""

    def flag(self, name: str, value: str) -> str:
        """Return the flag that gives this file a setting, ready to paste into a shell."""
        setting = value if self.role == "sample" else f"{self.role}={value}"
        return f"--{name} {shlex.quote(setting)}"

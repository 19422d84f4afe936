"""SciPy's HiGHS, kept off a command's standard output."""

import os
from contextlib import ExitStack, suppress
from typing import Any

from fewmoves._errors import ON_COMMAND_LINE


def milp(*arguments: Any, **options: Any) -> Any:
    """Call SciPy's `milp`. It can print a line from C, which would spoil JSON or data in a pipe.

    A program's descriptors are its own, so they are diverted only on the command line.
    """
    from scipy import optimize

    with ExitStack() as restore:
        if ON_COMMAND_LINE.get():
            with suppress(OSError):
                restore.callback(os.close, saved := os.dup(1))
                restore.callback(os.dup2, saved, 1)
                os.dup2(2, 1)
        return optimize.milp(*arguments, **options)

"""The one place that compiles."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types
from numba.core.types import containers, misc

from fewmoves._kernels.cache import KernelCache
from fewmoves._kernels.threads import sheltered, stop_if_abandoned

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile `function` on first call, as a serial loop that releases the GIL.

    Numba's ``parallel=True`` is unsafe with either fork or threads, depending on its threading
    layer, so threads come from `fewmoves._kernels.threads`. Fastmath stays off: exactness rests
    on IEEE comparisons and on infinities.

    Kernels on the hot path fill arrays that their callers allocate. NumPy asks for huge pages and
    Numba does not, which at 10^7 values can cost more than the loop itself.

    Ctrl-C comes out of a kernel as KeyboardInterrupt, and so for any signal's exception. That
    costs a thread for each call if the result is more than numbers, arrays and plain tuples.
    """
    dispatcher = numba.njit(function, nogil=True, error_model="numpy")
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set.
        return function
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = KernelCache(function)  # noqa: SLF001
    dispatcher._compile_for_args = _interruptible(dispatcher._compile_for_args)  # noqa: SLF001
    plain = False

    # A signal that arrives during the loop is handled while Numba builds the result, and Numba
    # carries on regardless. A plain result then ends in SystemError, and others in a crash.
    @functools.wraps(function)
    def call(*args: object, **keywords: object) -> object:
        nonlocal plain
        stop_if_abandoned()
        try:
            if plain:
                return dispatcher(*args, **keywords)
            result = sheltered(functools.partial(dispatcher, *args, **keywords))
            plain = all(_is_plain(one.return_type) for one in dispatcher.nopython_signatures)
            return result
        except SystemError as error:
            cause = _first_cause(error)
        raise cause  # Inside the handler, this would chain the two exceptions in a circle.

    # Other kernels see the dispatcher through this, and call its compiled code directly.
    vars(call)["_numba_type_"] = numba.typeof(dispatcher)
    return cast(_Function, call)


def _is_plain(kind: types.Type) -> bool:
    if isinstance(kind, containers.BaseAnonymousTuple):
        return all(map(_is_plain, kind))
    return isinstance(kind, types.Number | types.Boolean | types.Array | misc.NoneType)


def _first_cause(error: BaseException) -> BaseException:
    while isinstance(error, SystemError) and error.__cause__ is not None:
        error = error.__cause__
    return error


class _BetweenPasses(event.Listener):  # type: ignore[misc]
    """Ends an abandoned compilation at a point where the compiler expects exceptions."""

    def on_start(self, started: object) -> None:
        stop_if_abandoned()

    def on_end(self, ended: object) -> None:
        pass


def _interruptible(compile_for: Callable[..., object]) -> Callable[..., object]:
    """Keep signals out of the compiler, which would swallow the exception or keep its locks."""

    def compile_sheltered(*args: object) -> object:
        with event.install_listener("numba:run_pass", _BetweenPasses()):
            return sheltered(lambda: compile_for(*args))

    return compile_sheltered

"""How kernels are compiled. All numba options live here."""

import functools
import logging
import os
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba import types
from numba.extending import overload, register_jitable

from rtkernels.runtime import cache
from rtkernels.runtime.signature import dispatch_key, numba_type

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"nnan", "ninf", "nsz", "contract", "reassoc"},
    # Kernels never allocate, so they can do without reference counting.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_HELPER_OPTIONS = {**_OPTIONS, "forceinline": True}

_compiling = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child forked in mid-compile would inherit numba's locks with nobody left to release them.
    os.register_at_fork(
        before=_compiling.acquire, after_in_parent=_compiling.release, after_in_child=_compiling.release
    )


@functools.cache
def _explain_the_wait() -> None:
    after = "later runs start at once" if cache.folder() else "set NUMBA_CACHE_DIR to keep them"
    logging.getLogger("rtkernels").info("compiling kernels for this CPU, which takes some seconds; %s", after)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a loop that Python calls, on first use, once for each set of element types."""
    compiled: dict[Any, Callable[..., R]] = {}
    dispatcher = functools.cache(lambda: numba.njit(function, nogil=True, **_OPTIONS))

    def build(signature: tuple[Any, ...]) -> Any:
        if signature not in dispatcher().overloads and not cache.load(dispatcher(), signature):
            _explain_the_wait()
            dispatcher().compile(signature)
            cache.save(dispatcher(), signature)
        return dispatcher().overloads[signature].entry_point

    @functools.wraps(function)
    def call(*args: Any) -> R:
        key = dispatch_key(args)
        if key not in compiled:
            with _compiling:
                compiled[key] = build(tuple(map(numba_type, args)))
        return compiled[key](*args)

    return cast(Callable[P, R], call)


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """A helper that is compiled into the kernels that call it."""
    return cast(Callable[P, R], register_jitable(**_HELPER_OPTIONS)(function))


def by_layout(*, yuv: Callable[P, R], bgr: Callable[P, R], mono: Callable[P, R]) -> Callable[P, R]:
    """A helper whose body is chosen at compile time by the layout of its first argument, a picture."""

    def helper(*args: Any) -> Any:
        raise TypeError("only a kernel can call this")

    @overload(helper, jit_options=_HELPER_OPTIONS, strict=False)  # type: ignore[untyped-decorator]
    def choose(*args: Any) -> Any:
        main, u = args[0].types[:2]
        return bgr if main.ndim == 3 else mono if u == types.none else yuv

    return cast(Callable[P, R], helper)

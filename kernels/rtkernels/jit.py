"""How kernels are compiled. All numba options live here."""

import contextlib
import functools
import logging
import os
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import compiler_lock, event
from numba.extending import overload, register_jitable

from rtkernels import cache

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


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the wait, once. Numba sends no event for a kernel that it finds in the cache."""

    said = False

    def on_start(self, _: object) -> None:
        if not _Announcer.said:
            _Announcer.said = True
            after = "later runs start at once" if cache.folder() else "set NUMBA_CACHE_DIR to keep them"
            logging.getLogger("rtkernels").info(
                "compiling kernels for this CPU, which takes some seconds; %s", after
            )

    def on_end(self, _: object) -> None:
        pass


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a loop that Python calls, on first use, once for each set of element types.

    Numba's own dispatch would compile again for padded rows and for read-only arrays, and would
    pass floats as float64. Here arrays may have any row stride, and floats arrive as float32.
    """
    compiled: dict[Any, Callable[..., R]] = {}

    @functools.cache
    def dispatcher() -> Any:
        folder = cache.folder()
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
        try:
            return numba.njit(function, nogil=True, cache=folder is not None, **_OPTIONS)
        finally:
            numba.config.CACHE_DIR = previous

    def build(signature: tuple[Any, ...]) -> Any:
        if cached := _load_directly(dispatcher(), signature):
            return cached
        try:
            with event.install_listener("numba:compile", _Announcer()):
                return dispatcher().compile(signature)
        except OSError:
            # A cache that cannot be written, as on a full disk, must not stop the work.
            if signature not in dispatcher().overloads:
                raise
            return dispatcher().overloads[signature].entry_point

    @functools.wraps(function)
    def call(*args: Any) -> R:
        kinds = _kinds(args)
        if kinds not in compiled:
            with _compiling, cache.exclusive():
                compiled[kinds] = build(tuple(map(_numba_type, args)))
        return compiled[kinds](*args)

    return cast(Callable[P, R], call)


def _load_directly(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """A cached kernel, without the third of a second in which numba first readies its whole compiler.

    This reaches into numba, so it is done only with releases that it was tried on.
    """
    if not numba.__version__.startswith("0.68.") or not cache.folder():
        return None
    with compiler_lock.global_compiler_lock, contextlib.suppress(OSError):
        if loaded := dispatcher._cache._load_overload(signature, dispatcher.targetctx):
            dispatcher.add_overload(loaded)  # which keeps its code alive
            return loaded.entry_point
    return None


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


def _kinds(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """What decides the compiled code. It is worked out on every call, so it looks no deeper than it must."""
    kinds: list[Any] = []
    for value in values:
        kinds.append(type(value))
        if isinstance(value, tuple):
            # Plain tuples are of one type throughout. Of named ones only a picture varies, as its planes tell.
            kinds += len(value), value[1] is None
            value = value[0]
            kinds.append(type(value))
        if type(value) is np.ndarray:
            kinds += value.dtype, value.ndim
    return tuple(kinds)


def _numba_type(value: Any, declared: Any = None) -> Any:
    if isinstance(value, np.ndarray):
        return types.Array(numba.from_dtype(value.dtype), value.ndim, "A")
    if isinstance(value, tuple):
        declarations = getattr(type(value), "__annotations__", {}).values() or [None] * len(value)
        return types.BaseTuple.from_types(list(map(_numba_type, value, declarations)), type(value))
    return types.float32 if declared is float or isinstance(value, float | np.floating) else numba.typeof(value)

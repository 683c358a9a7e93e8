"""Decorators that compile a kernel with numba and cache it on disk."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from missdag.compiled import notice
from missdag.compiled.naming import name_after_imports

__all__ = ["dispatch_on", "fast_kernel", "generic_inner_kernel", "generic_kernel", "inner_kernel", "kernel"]

Function = TypeVar("Function", bound=Callable[..., Any])

# This option is private to numba, which has no public way to skip reference counts.
_NO_RUNTIME: Any = {"_nrt": False}

try:
    from missdag.compiled.linking import Kernel, check_private_parts, dispatch_on

    check_private_parts()
    make_kernel: Callable[..., Any] = Kernel
except Exception:  # a change to numba's private parts can raise anything
    from missdag.compiled.plain import dispatch_on, make_kernel

    notice.say(notice.PLAIN.format(numba.__version__))


def _compile(function: Function, cached: bool = True, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    name_after_imports(function)
    compiled = make_kernel(function, options | {"error_model": "numpy", "nogil": True})
    if cached:
        # In a read-only install numba caches in the user's cache folder, or in NUMBA_CACHE_DIR.
        with suppress(RuntimeError):  # none of those can be written, so each process compiles for itself
            compiled.enable_caching()
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile with IEEE arithmetic."""
    return _compile(function, fastmath=False)


def fast_kernel(function: Function) -> Function:
    """Compile so that sums vectorise. The function must never meet NaN or infinity."""
    return _compile(function, fastmath=True)


def inner_kernel(function: Function) -> Function:
    """Compile a helper that neither makes nor returns an array, without the cost of counting references."""
    return _compile(function, fastmath=False, **_NO_RUNTIME)


def generic_kernel(function: Function) -> Function:
    """Compile a helper whose code depends on its arguments' classes, as part of each kernel that calls it.

    It has no cache of its own, which could not know the files that those classes bring their code from.
    """
    return _compile(function, cached=False)


def generic_inner_kernel(function: Function) -> Function:
    """Both an `inner_kernel` and a `generic_kernel`."""
    return _compile(function, cached=False, **_NO_RUNTIME)

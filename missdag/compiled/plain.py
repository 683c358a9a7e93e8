"""What `linking.py` offers, from numba's public parts alone. It takes longer to compile, and to run."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload


def make_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    function.__qualname__ += "_plain"  # so that the two ways never read each other's cache
    return numba.njit(**{name: value for name, value in options.items() if name != "_nrt"})(function)


def dispatch_on(stub: Callable[..., Any], kind: type, implementation: Any) -> None:
    def choose(*arguments: Any) -> Any:
        if getattr(arguments[0], "instance_class", None) is kind:
            return lambda *arguments: implementation(*arguments)
        return None

    overload(stub, strict=False)(choose)

"""How kernels are compiled, and the arithmetic that they share.

Numba's disk cache watches only a kernel's own file. So kernels call nothing from another file but
the helpers here; after editing those, delete this folder's __pycache__.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# ASW differences below this are rounding, which varies with the CPU, and count as ties.
TOLERANCE = 1e-12
# Stands in for the mean distance to a cluster that does not exist.
FAR = 1e300


def _compiler(fastmath: set[str] | bool) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
        try:
            return cast(F, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # no cache folder is writable
            return cast(F, numba.njit(**options)(function))

    return decorate


class _FirstCompilation(event.Listener):
    def __init__(self, say: Callable[[], object]) -> None:
        self._pending = [say]

    def on_start(self, _: event.Event) -> None:
        while self._pending:
            self._pending.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


def on_first_compilation(say: Callable[[], object]) -> AbstractContextManager[object]:
    """Kernels compile when they are first called, unless the disk cache has them."""
    return event.install_listener("numba:compile", _FirstCompilation(say))


kernel = _compiler(False)
# A sum vectorises only if the compiler may reorder it.
summing_kernel = _compiler({"reassoc", "nsz"})


@kernel
def lesser(x: float, y: float) -> float:
    # One instruction, where min() also looks for NaN.
    return x if x < y else y


@kernel
def greater(x: float, y: float) -> float:
    return x if x > y else y


@kernel
def width(a: float, b: float) -> float:
    """The silhouette width, with 0/0 = 0."""
    return (b - a) / greater(greater(a, b), 1e-300)

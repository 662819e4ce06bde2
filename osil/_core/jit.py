"""How kernels are compiled, and the arithmetic that they share.

Numba's disk cache watches only a kernel's own file. So each kernel's name carries a digest of its
folder and of this file, and it may call kernels from those, but from nowhere else.
"""

import fcntl
import hashlib
import inspect
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# ASW differences below this are rounding, which varies with the CPU, and count as ties.
TOLERANCE = 1e-12
# Stands in for the mean distance to a cluster that does not exist.
FAR = 1e300


@cache
def _digest(folder: Path) -> str:
    sources = [Path(__file__), *sorted(folder.glob("[a-z]*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()[:8]


def _compiler(**choices: Any) -> Callable[[F], F]:
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": False,
        "no_cfunc_wrapper": True,
        "_nrt": True,
    } | choices

    def decorate(function: F) -> F:
        # Numba names its cache files after the function.
        function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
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


# A sum vectorises only if the compiler may reorder it.
_REORDER = {"reassoc", "nsz"}

kernel = _compiler()
summing_kernel = _compiler(fastmath=_REORDER)
# These can neither create nor return an array. In exchange they count no references to arrays,
# which takes much of the time to compile a kernel and, on short rows, to run it.
in_place_kernel = _compiler(_nrt=False)
# As in_place_kernel, but with no entry for Python: only other kernels can call them.
inner_kernel = _compiler(_nrt=False, no_cpython_wrapper=True)
inner_summing_kernel = _compiler(_nrt=False, no_cpython_wrapper=True, fastmath=_REORDER)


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


# --- Jobs that start together on a cold cache would each compile the same kernels.


def take_turns(lock_file: Path) -> None:
    """From now on, wait while another process compiles, and then find its kernels in the cache."""
    event.register("numba:compiler_lock", _FileLock(lock_file))


class _FileLock(event.Listener):
    def __init__(self, path: Path) -> None:
        self._file, self._holders, self._guard = path.open("a"), 0, threading.Lock()

    def on_start(self, _: event.Event) -> None:
        self._count(1)

    def on_end(self, _: event.Event) -> None:
        self._count(-1)

    def _count(self, change: int) -> None:
        with self._guard, suppress(OSError):  # some network file systems have no locks
            was_held, self._holders = self._holders > 0, self._holders + change
            if was_held != (self._holders > 0):
                fcntl.flock(self._file, fcntl.LOCK_UN if was_held else fcntl.LOCK_EX)

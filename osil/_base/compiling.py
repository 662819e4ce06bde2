"""Jobs that start together on a cold cache would each compile the same kernels."""

import fcntl
import threading
from contextlib import suppress
from pathlib import Path

from numba.core import event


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

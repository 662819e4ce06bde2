"""Threads for kernels, which release the GIL."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from threading import Event, local
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


class Workers:
    """A pool that keeps results in order, runs nested work inline, and stops on Ctrl-C."""

    def __init__(self, count: int = 1) -> None:
        self._count = count
        self._stopped = Event()
        self._thread = local()
        self._pool = ThreadPoolExecutor(count, initializer=self._mark_worker)

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._pool.shutdown(cancel_futures=True)

    def _mark_worker(self) -> None:
        self._thread.is_worker = True

    @property
    def available(self) -> int:
        return 1 if hasattr(self._thread, "is_worker") else self._count

    def check(self) -> None:
        """Long tasks call this, as only the main thread hears Ctrl-C."""
        if self._stopped.is_set():
            raise KeyboardInterrupt

    def map(self, task: Callable[[T], R], items: Iterable[T]) -> list[R]:
        items = list(items)
        if self.available == 1 or len(items) == 1:
            return [task(item) for item in items]
        return list(self._pool.map(task, items))

    def split(self, task: Callable[[int, int], object], n: int, grain: int = 400) -> None:
        """Call task(start, stop) on pieces of range(n), each at least `grain` long."""
        pieces = max(1, min(self.available, n // grain))
        edges = [n * piece // pieces for piece in range(pieces + 1)]
        self.map(lambda span: task(*span), pairwise(edges))

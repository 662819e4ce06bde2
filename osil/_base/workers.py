"""Threads for kernels, which release the GIL."""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from threading import Event, local
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
R = TypeVar("R")


class Workers:
    """A pool that keeps results in order, runs nested work inline, and stops on Ctrl-C."""

    def __init__(self, count: int = 1, verbose: bool = False) -> None:
        self._count, self._verbose = count, verbose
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

    def progress(self, total: int | None, what: str) -> tqdm:
        """A bar for a step that may be long. It appears after two seconds, on a terminal."""
        shown = self._verbose or (sys.stderr is not None and sys.stderr.isatty())
        hidden = not shown or hasattr(self._thread, "is_worker")
        return tqdm(
            total=total,
            desc=what,
            disable=hidden,
            delay=2,
            leave=False,
            unit_scale=True,
        )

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

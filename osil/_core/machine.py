"""What this process may use: memory, and threads."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from threading import Event, Lock, local
from typing import TypeVar

import psutil
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from osil._core.errors import InputError

_ALWAYS_FITS = 2**26  # bytes, for which it does not pay to ask the system


def free_memory() -> int:
    """Bytes that can still be allocated, under an address-space or cgroup limit too."""
    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    address_space = process.rlimit(psutil.RLIMIT_AS)[0] if hasattr(psutil, "RLIMIT_AS") else 0
    if address_space > 0:
        room.append(address_space - used.vms)
    room.extend(cap - used.rss for cap in _cgroup_caps())
    return max(min(room), 0)


def _cgroup_caps() -> list[int]:
    # Containers and Slurm limit memory here; a limit on any parent group also binds.
    caps = []
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (Path(group), *Path(group).parents):
                file = Path(f"/sys/fs/cgroup/{controllers}{folder}/{name}")
                if file.exists() and (text := file.read_text().strip()).isdigit():
                    caps.append(int(text))
    return caps


def has_room(size: float) -> bool:
    return size <= _ALWAYS_FITS or size <= free_memory()


def ensure_room(size: float, what: str, remedy: str, error: type[InputError] = InputError) -> None:
    """Refuse an allocation that would not fit."""
    if not has_room(size):
        free = free_memory()
        raise error(
            f"{what} needs {size / 2**30:,.1f} GiB of memory and {free / 2**30:.1f} GiB is free. "
            f"{remedy}"
        )


def thread_count(n_jobs: int | None) -> int:
    """scikit-learn's convention (None is 1, -1 is all), held to the CPUs that we may use."""
    if n_jobs == 0:
        raise InputError("n_jobs cannot be 0: give a count, None for 1 or -1 for all CPUs.")
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if n_jobs is None:
        return 1
    return min(n_jobs, cpus) if n_jobs > 0 else max(cpus + 1 + n_jobs, 1)


@cache
def _libraries(api: str) -> ThreadpoolController:
    import_module("scipy.linalg" if api == "blas" else "sklearn.cluster")  # loads them
    return ThreadpoolController().select(user_api=api)


class _SerialBlas:
    """BLAS has one limit for the process, so the last thread to leave restores the caller's."""

    def __init__(self) -> None:
        self._lock, self._users, self._restore = Lock(), 0, contextlib.ExitStack()

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._restore.enter_context(_libraries("blas").limit(limits=1))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._restore.close()


serial_blas = _SerialBlas()


@contextlib.contextmanager
def serial_libraries() -> Iterator[None]:
    """One thread for BLAS and OpenMP, whose sums otherwise depend on the number of cores.

    OpenMP's limit is per thread, so each worker enters this again.
    """
    with serial_blas(), _libraries("openmp").limit(limits=1):
        yield


@contextlib.contextmanager
def quiet_convergence() -> Iterator[None]:
    """A start or a candidate that has not converged is still scored on its merits."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


# --- Threads for kernels, which release the GIL.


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

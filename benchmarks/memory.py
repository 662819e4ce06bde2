"""Time and peak memory of one call, each in a fresh process."""

import multiprocessing
import resource
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks.workload import THREADS, points, seconds
from osil import FOSil, OSil, silhouette
from osil._core.types import Floats


def peak_gib() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 2**30


def in_new_process(task: Callable[..., Any], *args: Any) -> Any:
    """A process forked from this one would inherit its peak."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(task, *args).result()


def _measure(call: Callable[[Floats], object], n: int, d: int) -> tuple[float, float]:
    call(points(600, d))
    return seconds(call, points(n, d)), peak_gib()


def _silhouette(X: Floats) -> None:
    silhouette(X, np.arange(len(X)) % 8, n_jobs=THREADS)


def rows() -> Iterator[list[str]]:
    eager = OSil(8, search="eager", init="kmeans", n_jobs=THREADS)
    cases: list[tuple[str, Callable[[Floats], object], int, int]] = [
        *(("`silhouette`", _silhouette, n, 30) for n in (20_000, 200_000)),
        ("OSil, k = 8, deep, from k-means", OSil(8, init="kmeans", n_jobs=THREADS).fit, 6000, 10),
        ("OSil, k = 8, eager, all starts", OSil(8, search="eager", n_jobs=THREADS).fit, 6000, 10),
        ("OSil, k = 8, eager, from k-means: no matrix", eager.fit, 20_000, 10),
        ("FOSil, k = 2 to 12", FOSil(n_jobs=THREADS).fit, 1_000_000, 10),
    ]
    yield ["Case", "Points", "Seconds", "Process, GiB"]
    for name, call, n, d in cases:
        taken, peak = in_new_process(_measure, call, n, d)
        yield [name, f"{n:,} × {d}", f"{taken:.1f}", f"{peak:.2f}"]

"""Time and peak memory of one call, each in a fresh process."""

import multiprocessing
import resource
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.workload import THREADS, points, seconds
from osil import AutoSil, FOSil, OSil, silhouette
from osil._types import Floats


def _measure(call: Callable[[Floats], object], n: int, d: int) -> tuple[float, int]:
    call(points(600, d))
    taken, peak = seconds(call, points(n, d)), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return taken, peak * (1 if sys.platform == "darwin" else 1024)


def _silhouette(X: Floats) -> None:
    silhouette(X, np.arange(len(X)) % 8, n_jobs=THREADS)


def rows() -> Iterator[list[str]]:
    eager = OSil(8, search="eager", init="kmeans", n_jobs=THREADS)
    cases: list[tuple[str, Callable[[Floats], object], int, int]] = [
        *(("`silhouette`", _silhouette, n, 30) for n in (20_000, 200_000)),
        *(("AutoSil", AutoSil(n_jobs=THREADS).fit, n, 30) for n in (100_000, 1_000_000)),
        ("OSil, k = 8, deep, from k-means", OSil(8, init="kmeans", n_jobs=THREADS).fit, 6000, 10),
        ("OSil, k = 8, eager, all starts", OSil(8, search="eager", n_jobs=THREADS).fit, 6000, 10),
        ("OSil, k = 8, eager, from k-means: no matrix", eager.fit, 20_000, 10),
        ("FOSil, k = 2 to 12", FOSil(n_jobs=THREADS).fit, 1_000_000, 10),
    ]
    yield ["Case", "Points", "Seconds", "Process, GiB"]
    for name, call, n, d in cases:
        # A process forked from this one would inherit its peak.
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            taken, peak = pool.submit(_measure, call, n, d).result()
        yield [name, f"{n:,} × {d}", f"{taken:.1f}", f"{peak / 2**30:.2f}"]

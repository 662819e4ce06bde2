"""Peak memory of one fit, each in a fresh process."""

import multiprocessing
import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from benchmarks.workload import THREADS, points
from osil import FOSil, OSil


def _peak() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def _peaks(model: Any, n: int) -> tuple[int, int]:
    model.fit(points(100))
    before = _peak()
    model.fit(points(n))
    return before, _peak()


def rows() -> Iterator[list[str]]:
    cases = [
        ("OSil, deep, from k-means", OSil(8, init="kmeans", n_jobs=THREADS), 6000),
        ("OSil, eager, all starts", OSil(8, search="eager", n_jobs=THREADS), 6000),
        ("FOSil, k = 2 to 12", FOSil(n_jobs=THREADS), 1_000_000),
    ]
    yield ["Case", "n", "Process, GiB", "Added by the fit, in n × n matrices"]
    for name, model, n in cases:
        # A process forked from this one would inherit its peak.
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            before, peak = pool.submit(_peaks, model, n).result()
        yield [name, f"{n:,}", f"{peak / 2**30:.2f}", f"{(peak - before) / (8 * n * n):.2g}"]

"""Each optimiser against a yardstick timed in the same run."""

from collections.abc import Iterator

import kmedoids
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from benchmarks.workload import THREADS, matrix_and_ward, points, seconds, unit
from osil import FOSil, OSil, PAMSil


def rows() -> Iterator[list[str]]:
    for estimator in (OSil, FOSil, PAMSil):  # compile the kernels
        estimator(k_max=3).fit(points(100))
    yield ["Case", "Seconds", "Ratio", "ASW"]
    for search, n in (("steepest", 2000), ("eager", 2000), ("eager", 10_000)):
        D, ward = matrix_and_ward(n)
        model = OSil(metric="precomputed", search=search, init=ward, n_jobs=THREADS)
        taken = seconds(model.fit, D, repeats=3)
        ratio = f"{taken / unit(D, ward):.1f} units"
        yield [f"{search}, n = {n:,}", f"{taken:.2f}", ratio, f"{model.asw_:.10f}"]

    D, _ = matrix_and_ward(500)
    pamsil, peer = PAMSil(8, metric="precomputed"), []
    taken = seconds(pamsil.fit, D, repeats=7)
    theirs = seconds(lambda: peer.append(kmedoids.pamsil(D, 8, init="build")))
    ratio = f"{theirs / taken:.0f} times faster than kmedoids"
    asw = f"{pamsil.asw_:.10f}; kmedoids {peer[0].loss:.10f}"
    yield ["PAMSil, n = 500, one thread", f"{taken:.2f}", ratio, asw]

    X, fosil = points(1_000_000), FOSil(n_jobs=THREADS)
    taken = seconds(fosil.fit, X)
    with threadpool_limits(THREADS):
        theirs = sum(seconds(KMeans(k, n_init=1, random_state=0).fit, X) for k in range(2, 13))
    ratio = f"{taken / theirs:.1f} times KMeans's time"
    asw = f"{fosil.asw_:.4f} ± {fosil.asw_se_:.4f}"
    yield ["FOSil, n = 1,000,000, k = 2 to 12", f"{taken:.0f}", ratio, asw]

"""AutoSil on large data with nested, rare or very many groups."""

from collections.abc import Iterator

from sklearn.metrics import adjusted_rand_score

from benchmarks.made_up import atlas, many_groups
from benchmarks.memory import in_new_process, peak_gib
from benchmarks.workload import THREADS, seconds
from osil import AutoSil
from osil._base.partitions import best_jaccard

CASES = {"atlas": atlas, "far groups": many_groups}


def _measure(case: str, n: int, k: int) -> tuple[float, int, float, float]:
    (X, truth), model = CASES[case](n, k), AutoSil(n_jobs=THREADS)
    model.fit(X[:4000])
    taken, held = seconds(model.fit, X), (best_jaccard(truth, model.labels_) > 0.75).sum()
    return adjusted_rand_score(truth, model.labels_), held, taken, peak_gib()


def rows() -> Iterator[list[str]]:
    yield ["Data", "Samples", "Groups", "ARI", "Groups found", "Seconds", "Process, GiB"]
    sizes = [("atlas", 20_000, 30), ("atlas", 100_000, 100), ("atlas", 1_000_000, 100)]
    for case, n, k in [*sizes, ("far groups", 50_000, 500)]:
        ari, held, taken, peak = in_new_process(_measure, case, n, k)
        yield [case, f"{n:,}", str(k), f"{ari:.3f}", str(held), f"{taken:.0f}", f"{peak:.2f}"]

"""AutoSil on large data with nested, rare or very many groups."""

from collections.abc import Callable, Iterator

from sklearn.metrics import adjusted_rand_score

from benchmarks.made_up import atlas, atlas_counts, many_groups
from benchmarks.memory import in_new_process, peak_gib
from benchmarks.recovery import PEERS
from benchmarks.workload import THREADS, seconds
from osil import AutoSil
from osil._core.machine import Workers
from osil._core.partitions import best_jaccard
from osil._core.types import Floats, Ints
from osil._prepare import expression

_MOST_FOR_LEIDEN = 100_000  # samples


def _of_counts(n: int, types: int) -> tuple[Floats, Ints]:
    """Counting noise makes the types overlap."""
    cells = atlas_counts(n, types)
    logged = expression.Transformed(cells.X, normalise=True, log=True)
    genes = expression.most_dispersed(logged, 2000)
    X = expression.components(logged, genes, False, 30, Workers())[0]
    return X, cells.obs["label"].to_numpy(int)


CASES: dict[str, Callable[[int, int], tuple[Floats, Ints]]] = {
    "atlas": atlas,
    "far groups": many_groups,
    "components of counts": _of_counts,
}


def _measure(X: Floats, truth: Ints) -> list[str]:
    model = AutoSil(n_jobs=THREADS).fit(X[:4000])
    taken, held = seconds(model.fit, X), (best_jaccard(truth, model.labels_) > 0.75).sum()
    ari = adjusted_rand_score(truth, model.labels_)
    return [f"{ari:.3f}", str(held), f"{taken:.0f}", f"{peak_gib():.2f}"]


def rows() -> Iterator[list[str]]:
    measures = ["ARI", "Groups found", "Seconds", "Process, GiB", "Leiden's ARI"]
    yield ["Data", "Samples", "Groups", *measures]
    sizes = [("atlas", 20_000, 30), ("atlas", 100_000, 100), ("atlas", 1_000_000, 100)]
    sizes += [("components of counts", 50_000, 40), ("components of counts", 100_000, 100)]
    for case, n, k in [*sizes, ("far groups", 50_000, 500)]:
        X, truth = CASES[case](n, k)
        ours, theirs = in_new_process(_measure, X, truth), ""
        if n <= _MOST_FOR_LEIDEN:
            theirs = f"{adjusted_rand_score(truth, PEERS['Leiden at 1'](X)):.3f}"
        yield [case, f"{n:,}", str(k), *ours, theirs]

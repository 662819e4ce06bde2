"""How well each method recovers known classes: by its answer, and by any group that it offers."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations
from typing import Any

import anndata
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.metrics import adjusted_rand_score

from benchmarks.labelled import FOLDER, built_in, from_folder
from benchmarks.workload import THREADS
from osil import AutoSil, silhouette
from osil._core.types import Flags, Floats, Ints

SEEDS = 3
_SMALLEST_CLASS = 5


def _ks(X: Floats) -> range:
    return range(2, min(25, len(X) // 2) + 1)


def _by_asw(X: Floats, partitions: Iterable[Ints]) -> Ints:
    return max(partitions, key=lambda x: silhouette(X, x).mean() if len(set(x)) > 1 else -1)


def _leiden(X: Floats, resolutions: Iterable[float]) -> Iterator[Ints]:
    import scanpy

    cells = anndata.AnnData(X)
    scanpy.pp.neighbors(cells, 15, use_rep="X")
    for resolution in resolutions:
        scanpy.tl.leiden(cells, resolution, flavor="igraph", n_iterations=2)
        yield cells.obs["leiden"].cat.codes.to_numpy()


PEERS: dict[str, Callable[[Floats], Ints]] = {
    "Leiden, by ASW": lambda X: _by_asw(X, _leiden(X, np.geomspace(0.02, 2, 10))),
    "k-means, by ASW": lambda X: _by_asw(
        X, (KMeans(k, n_init=10, random_state=0).fit_predict(X) for k in _ks(X))
    ),
    "Leiden at 0.5": lambda X: next(_leiden(X, [0.5])),
    "Leiden at 1": lambda X: next(_leiden(X, [1])),
    "HDBSCAN": lambda X: HDBSCAN().fit_predict(X),
}


def _found(classes: Ints, offered: list[Flags]) -> tuple[float, int]:
    """The mean over the classes of the best Jaccard overlap with any group; and how many groups."""
    groups = np.unique(offered, axis=0)
    known = groups[:, classes >= 0]
    members = [classes[classes >= 0] == c for c in range(classes.max() + 1)]
    best = [
        ((known & of_class).sum(axis=1) / (known | of_class).sum(axis=1)).max()
        for of_class in members
        if of_class.sum() >= _SMALLEST_CLASS
    ]
    return float(np.mean(best)), len(groups)


def _scores(family: str, X: Floats, classes: Ints) -> dict[str, Any]:
    def ari(labels: Ints) -> float:
        return adjusted_rand_score(classes[classes >= 0], labels[classes >= 0])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        models = [AutoSil(random_state=seed).fit(X) for seed in range(SEEDS)]
        peers = {f"ARI: {peer}": ari(run(X)) for peer, run in PEERS.items()}
        communities = [x == c for x in _leiden(X, [0.25, 0.5, 1, 2]) for c in range(x.max() + 1)]
    ours, paths = [model.labels_ for model in models], pd.Series(models[0].paths_) + "."
    tree = [paths.str.startswith(f"{group}.").to_numpy() for group in models[0].tree_["group"]]
    scores = {"family": family, "ARI: AutoSil": ari(ours[0])}
    scores[f"ARI: AutoSil, mean of {SEEDS} seeds"] = np.mean([*map(ari, ours)])
    scores |= peers
    for method, offered in (("AutoSil's tree", tree), ("Leiden at 0.25 to 2", communities)):
        names = f"Classes found: {method}", f"Groups offered: {method}"
        scores |= dict(zip(names, _found(classes, offered), strict=True))
    agreement = [adjusted_rand_score(*pair) for pair in combinations(ours, 2)]
    confirmed = models[0].well_separated_ if ari(ours[0]) > 0.7 else np.nan
    return scores | {
        "ARI between AutoSil's seeds": np.mean(agreement),
        "Well separated, of answers with an ARI over 0.7": float(confirmed),
    }


def rows() -> Iterator[list[str]]:
    sets = from_folder(FOLDER) if FOLDER.is_dir() else built_in()
    tasks = (delayed(_scores)(family, X, classes) for family, _, X, classes in sets)
    means = pd.DataFrame(Parallel(THREADS)(tasks)).groupby("family", sort=False).mean()
    yield ["Score", *means.index, "Mean"]
    for score, values in means.items():
        digits = 0 if score.startswith("Groups") else 3
        yield [score, *(f"{value:.{digits}f}" for value in (*values, values.mean()))]

"""How well each method recovers known classes, as the ARI at its own k."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations
from typing import Any

import anndata
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.cluster import HDBSCAN, AgglomerativeClustering, KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from benchmarks.labelled import FOLDER, built_in, from_folder
from benchmarks.workload import THREADS
from osil import AutoSil, OSil, silhouette
from osil._types import Floats, Ints

SEEDS = 10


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


def _mixture(X: Floats) -> Ints:
    families = ("full", "diag") if X.shape[1] <= 10 else ("diag",)
    fits = (GaussianMixture(k, covariance_type=f, random_state=0) for k in _ks(X) for f in families)
    return min((fit.fit(X) for fit in fits), key=lambda fit: fit.bic(X)).predict(X)


PEERS: dict[str, Callable[[Floats], Ints]] = {
    "Leiden, by ASW": lambda X: _by_asw(X, _leiden(X, np.geomspace(0.02, 2, 10))),
    "k-means, by ASW": lambda X: _by_asw(
        X, (KMeans(k, n_init=10, random_state=0).fit_predict(X) for k in _ks(X))
    ),
    "Ward, by ASW": lambda X: _by_asw(
        X, (AgglomerativeClustering(k).fit_predict(X) for k in _ks(X))
    ),
    "mixture, by BIC": _mixture,
    "Leiden at 1": lambda X: next(_leiden(X, [1])),
    "HDBSCAN": lambda X: HDBSCAN().fit_predict(X),
    "OSil, eager": lambda X: OSil(search="eager").fit_predict(X),
}


def _scores(family: str, name: str, X: Floats, classes: Ints) -> dict[str, Any]:
    def ari(labels: Ints) -> float:
        return adjusted_rand_score(classes[classes >= 0], labels[classes >= 0])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours = [AutoSil(random_state=seed).fit_predict(X) for seed in range(SEEDS)]
        peers = {peer: ari(run(X)) for peer, run in PEERS.items()}
    return {
        **{"family": family, "name": name, "AutoSil": ari(ours[0])},
        f"AutoSil, mean of {SEEDS} seeds": np.mean([*map(ari, ours)]),
        **peers,
        "between AutoSil's seeds": np.mean(
            [adjusted_rand_score(*p) for p in combinations(ours, 2)]
        ),
    }


def rows() -> Iterator[list[str]]:
    sets = from_folder(FOLDER) if FOLDER.is_dir() else built_in()
    table = pd.DataFrame(Parallel(THREADS)(delayed(_scores)(*labelled) for labelled in sets))
    means = table.drop(columns="name").groupby("family", sort=False).mean()
    yield ["Method", *means.index, "Mean"]
    for method, values in means.items():
        yield [method, *(f"{value:.3f}" for value in (*values, values.mean()))]
    for _, row in table.iterrows():
        best = row[[*PEERS]].astype(float).idxmax()
        if row[best] > row["AutoSil"] + 0.05:
            loss = f"loses on {row['name']}: {row['AutoSil']:.2f} against {row[best]:.2f}, {best}"
            yield [loss, *[""] * (len(means) + 1)]

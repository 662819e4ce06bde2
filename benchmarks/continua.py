"""Made-up data that vary smoothly or in steps, and so have no groups."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.spatial.distance import cdist
from sklearn.datasets import make_swiss_roll
from sklearn.decomposition import PCA

from osil._core.types import Floats


def _bumps(rng: Generator, n: int, features: int, width: float) -> Floats:
    """Samples along a gradient, on which each feature peaks at a place of its own."""
    return np.exp(-((np.subtract.outer(rng.random(n), rng.random(features)) / width) ** 2))


def _trajectory(rng: Generator, n: int) -> tuple[Floats, str]:
    effects = np.c_[2.5 * _bumps(rng, n, 200, 0.22), np.zeros((n, 400))]
    counts = rng.poisson(np.exp(effects) * rng.lognormal(-1, 1, 600))
    totals = counts.sum(axis=1, keepdims=True)
    logged = np.log1p(counts * np.median(totals) / totals)
    return PCA(30, random_state=0).fit_transform(logged), "euclidean"


def _species(rng: Generator, n: int) -> tuple[Floats, str]:
    return rng.poisson(25 * _bumps(rng, n, 50, 0.14)).astype(float), "braycurtis"


def _presence(rng: Generator, n: int) -> tuple[Floats, str]:
    present = rng.random((n, 50)) < 0.9 * _bumps(rng, n, 50, 0.14)
    return present[present.any(axis=1)].astype(float), "jaccard"


def _stations(rng: Generator, n: int) -> tuple[Floats, str]:
    places = rng.random((n, 2))
    covariance = np.exp(-2.5 * cdist(places, places))
    return rng.multivariate_normal(np.zeros(n), covariance, 80, method="cholesky").T, "fmadogram"


def _ring(rng: Generator, n: int) -> tuple[Floats, str]:
    angles = rng.uniform(0, 2 * np.pi, n)
    circle = np.c_[np.cos(angles), np.sin(angles), np.zeros((n, 4))]
    return circle + rng.normal(0, 0.08, (n, 6)), "euclidean"


def _sheet(rng: Generator, n: int) -> tuple[Floats, str]:
    return make_swiss_roll(n, noise=0.3, random_state=int(rng.integers(2**31)))[0], "cityblock"


def _counts(rng: Generator, n: int) -> tuple[Floats, str]:
    table = np.c_[rng.poisson(1, n), rng.normal(size=(n, 3))]
    return table / table.std(axis=0), "euclidean"


def _category(rng: Generator, n: int) -> tuple[pd.DataFrame, str]:
    table = pd.DataFrame(rng.normal(size=(n, 3)), columns=[*"xyz"])
    return table.assign(code=rng.choice([*"abc"], n)), "gower"


def _ratings(rng: Generator, n: int) -> tuple[Floats, str]:
    return rng.normal(rng.normal(3, 1, (n, 1)), 0.7, (n, 5)).round().clip(1, 5), "euclidean"


_KINDS: dict[str, Callable[[Generator, int], tuple[Any, str]]] = {
    "cells along a trajectory": _trajectory,
    "species along a gradient": _species,
    "stations on a smooth field": _stations,
    "a ring": _ring,
    "a rolled sheet": _sheet,
    "small counts beside noise": _counts,
    "a category beside noise": _category,
    "ratings of one trait": _ratings,
    "presence along a gradient": _presence,
}


def continua(sizes: tuple[int, ...], repeats: int) -> Iterator[tuple[str, Any, str]]:
    """The kind, the data and their metric."""
    rng = np.random.default_rng(0)
    for n in sizes * repeats:
        for kind, make in _KINDS.items():
            yield kind, *make(rng, n)

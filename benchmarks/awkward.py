"""Made-up groups that anyone would see, in forms that trouble a method."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.datasets import make_circles, make_moons

from benchmarks.made_up import atlas, many_groups
from osil._core.types import Ints

Case = tuple[str, Any, str, Ints]  # the kind, the data, their metric, and classes with -1 for noise


def plain_groups(repeats: int) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for seed in range(repeats):
        for n in (120, 600):
            truth = np.arange(n) % 3
            strays = rng.integers(1, 3, (n, 6)) * (rng.random((n, 6)) < 0.08)
            answers = pd.DataFrame((truth[:, None] + strays) % 3, columns=[*"abcdef"]).astype(str)
            yield "a survey of six questions", answers, "gower", truth
        truth = np.arange(30) % 3
        abundances = rng.lognormal(0, 2, (30, 3, 100)) * (rng.random((30, 3, 100)) < 0.15)
        abundances = (abundances * np.eye(3)[truth, :, None]).reshape(30, -1)
        shares = abundances / abundances.sum(axis=1, keepdims=True)
        yield "sites that share no species", np.sqrt(shares), "euclidean", truth
        X, truth = many_groups(1500, 150, seed)
        yield "150 groups of ten", X, "euclidean", truth
        truth = np.arange(12) % 3
        X = rng.normal(rng.normal(0, 0.8, (3, 500))[truth])
        yield "three treatments, four samples each", X, "euclidean", truth


def hard_shapes() -> Iterator[Case]:
    """What public sets seldom have: rings, a background, wild samples, rare and nested groups."""
    rng = np.random.default_rng(1)
    cases = {
        "moons": make_moons(500, noise=0.05, random_state=2),
        "rings": make_circles(800, noise=0.04, factor=0.5, random_state=2),
        "atlas": atlas(6000, 24, seed=1),
    }
    dense, thin = rng.normal(0, 0.5, (400, 2)), rng.uniform(-10, 10, (250, 2))
    cases["background"] = np.r_[dense, thin], np.repeat([0, 1], [400, 250])
    X, truth = many_groups(120, 3)
    cases["wild"] = np.r_[X, rng.normal(0, 300, (5, 20))], np.r_[truth, [-1] * 5]
    truth = (np.arange(8000) < 12).astype(np.int64)
    cases["rare"] = rng.normal(np.outer(truth, np.full(10, 4))), truth
    return ((kind, X, "euclidean", truth) for kind, (X, truth) in cases.items())

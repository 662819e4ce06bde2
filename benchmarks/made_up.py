"""Made-up data whose answer is beyond doubt."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from osil._core.types import Floats, Ints


def atlas(n: int, types: int, seed: int = 0) -> tuple[Floats, Ints]:
    """Types about 8 standard deviations apart, in six lineages; sizes span a factor of 100."""
    rng, d = np.random.default_rng([seed, types]), 30
    directions = rng.normal(size=(types, d))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    centres = rng.normal(0, 4, (6, d))[np.arange(types) % 6]
    centres += directions * rng.uniform(4, 8, (types, 1))
    weights = 100 ** rng.permutation(np.linspace(0, 1, types))
    truth = rng.choice(types, n, p=weights / weights.sum())
    return rng.normal(centres[truth]), truth


def atlas_counts(n: int, types: int, genes: int = 10_000) -> Any:
    """An AnnData of about 1,500 reads a cell; each of the atlas's axes moves 4% of the genes."""
    from anndata import AnnData
    from scipy import sparse

    (points, truth), rng = atlas(n, types), np.random.default_rng(1)
    effects = np.where(rng.random((30, genes)) < 0.04, rng.normal(0, 0.22, (30, genes)), 0)
    usual = rng.normal(0, 1.5, genes)

    def counts(cells: Floats) -> Any:
        rates = np.exp(cells @ effects + usual)
        reads = rng.lognormal(np.log(1500), 0.3, (len(cells), 1))
        drawn = rng.poisson(reads * rates / rates.sum(axis=1, keepdims=True))
        return sparse.csr_matrix(drawn, dtype=np.float32)

    X = sparse.vstack([*map(counts, np.array_split(points, -(-n // 2000)))])
    cells = AnnData(X, obs={"label": truth.astype(str)})
    cells.var_names = [f"gene{j}" for j in range(genes)]
    return cells


def many_groups(n: int, k: int, seed: int = 0) -> tuple[Floats, Ints]:
    rng = np.random.default_rng([seed, k])
    truth = rng.permutation(n) % k
    return rng.normal(rng.normal(0, 6, (k, 20))[truth]), truth


def single_groups(sizes: tuple[int, ...], repeats: int) -> Iterator[tuple[str, Floats]]:
    """Five shapes, in 2, 10 and 30 dimensions."""
    rng = np.random.default_rng(0)
    for n, d, _ in product(sizes, (2, 10, 30), range(repeats)):
        mixing = np.r_[rng.normal(size=(d, d)), np.full((1, d), 3)]
        yield "normal", rng.normal(size=(n, d))
        yield "correlated", rng.normal(size=(n, d + 1)) @ mixing
        yield "skewed", rng.lognormal(0, 0.6, (n, d))
        yield "flat", rng.uniform(size=(n, d))
        yield "heavy-tailed", rng.standard_t(3, (n, d))

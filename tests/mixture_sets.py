"""Twenty data sets, none of the paper's, fixed before our mixture was run on them.

To record mclust's results again: python tests/mixture_sets.py, with R and mclust installed.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from sklearn import datasets

RECORD = Path(__file__).parent / "data/mclust"


def _gaussians(seed):
    """From 2 to 5 components in 2 to 6 dimensions, which share more or less of their covariance."""
    rng = np.random.default_rng([2021, seed])
    k, d, parts = 2 + seed % 4, 2 + seed % 5, []
    shape, turn = rng.uniform(0.4, 2, d), np.linalg.qr(rng.normal(size=(d, d)))[0]
    for _ in range(k):
        shape = rng.uniform(0.4, 2, d) if seed % 3 == 0 else shape
        turn = np.linalg.qr(rng.normal(size=(d, d)))[0] if seed % 2 else turn
        points = rng.normal(size=(rng.integers(25, 70), d)) * shape * rng.uniform(1, 1 + seed % 2)
        parts.append((points if seed % 5 == 4 else points @ turn) + rng.normal(0, 4, d))
    return np.vstack(parts)


def sets():
    digits = datasets.load_digits().data[:300]
    digits = digits - digits.mean(axis=0)
    return {
        **{f"gaussians{seed}": _gaussians(seed) for seed in range(12)},
        "iris": datasets.load_iris().data,
        "wine": datasets.load_wine().data,
        "cancer": datasets.load_breast_cancer().data[::2, :5],
        "diabetes": datasets.load_diabetes(scaled=False).data[:250, [2, 3, 6, 8, 9]],
        "digits": digits @ np.linalg.svd(digits, full_matrices=False)[2][:6].T,
        "moons": datasets.make_moons(200, noise=0.08, random_state=0)[0],
        "blobs": datasets.make_blobs(240, 3, centers=6, random_state=0)[0],
        "heavy tails": np.random.default_rng(0).standard_t(3, (180, 3))
        + 6 * np.eye(3)[np.arange(180) % 3],
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, X in sets().items():
            np.savetxt(Path(folder, name), X)
        subprocess.run(["Rscript", RECORD / "record.R", folder, RECORD / "fits.tsv"], check=True)

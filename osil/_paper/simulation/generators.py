"""The nine data-generating processes (DGPs).

The paper's appendix has slips. From the authors' software, we take DGP 1's second centre, the rate
of DGP 5's Gamma, DGP 7's last mean and DGP 8's natural logarithm. DGP 6's second centre, and the
shift in all of DGP 9's coordinates, are inferred.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from osil._core.errors import InputError
from osil._core.types import Floats, Ints

SIZE = 50  # points in a cluster
# Their definitions were inferred from the published ASW, so agreement with it proves nothing.
INFERRED = (6, 9)
# One near the clusters of DGP 6, and one far away.
OUTLIERS = np.array([[70, 70, 30, 0, 55], [-100] * 5], dtype=float)

# Centres, and the lower triangles of the covariances by rows.
_DGP6 = {
    (0, 0, 0, 0, 0): "9; 1 17; 1 -1.4 12; .4 .6 .5 2; -1.2 -1.6 -1.4 -.6 16",
    (40, 80, 15, 30, 22): "1; .3 1; .3 -.3 1; -.3 .3 .3 1; -.3 -.3 -.3 -.3 1",
    (15, 70, 50, 55, 80): "25; 3 9; 4 -2.4 16; -1 -.6 .8 1; -7 -4.2 -5.6 -1.4 49",
    (70, 80, 70, 70, 70): "5; .21 .9; .28 -.24 1.6; -1.57 .19 .25 1; -1 -1.89 -.56 -.44 4.9",
    (55, 55, 55, 55, 55): "2; .85 9; .49 -.52 3; -.42 .6 .17 1; -.28 -.6 -.69 -1.8 4",
}


def simulate(dgp: int, run: int = 0, *, random_state: int = 0) -> tuple[Floats, Ints]:
    """One data set of Batool and Hennig's simulation study, and its true labels.

    The data depend only on the process (1 to 9), the run's number and the seed.

    >>> X, labels = simulate(2)
    >>> X.shape, int(labels.max()) + 1
    ((150, 2), 3)
    """
    if dgp not in _PROCESSES:
        raise InputError(f"dgp must be a whole number from 1 to 9, not {dgp!r}.")
    return _stack(_PROCESSES[dgp](np.random.default_rng([random_state, dgp, run])))


def with_outliers(n: int, count: int, seed: int) -> tuple[Floats, Ints]:
    """n points of DGP 6, then one or two outliers, each a cluster of its own."""
    clusters = _five_gaussians(np.random.default_rng([seed, n]), n // 5)
    return _stack([*clusters, *OUTLIERS[:count, None]])


def four_corners(n: int, seed: int) -> Floats:
    """The timing figure's data."""
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    return np.random.default_rng([seed, n]).normal(corners[np.arange(n) % 4], 0.1)


def _stack(clusters: Sequence[Floats]) -> tuple[Floats, Ints]:
    return np.vstack(clusters), np.repeat(np.arange(len(clusters)), [len(c) for c in clusters])


def _normal(rng: Generator, centre: Sequence[float], sd: float | Sequence[float]) -> Floats:
    return rng.normal(centre, sd, (SIZE, 2))


def _t(rng: Generator, df: float, shift: float) -> Floats:
    return rng.normal(shift, 1, SIZE) / np.sqrt(rng.chisquare(df, SIZE) / df)


def _beta(rng: Generator, a: float, b: float, shift: float) -> Floats:
    top = rng.noncentral_chisquare(2 * a, shift, SIZE)
    return top / (top + rng.chisquare(2 * b, SIZE))


def _skew_normal(rng: Generator, centre: float, scale: float, slant: float, tau: float) -> Floats:
    from scipy.stats import truncnorm  # slow to load, and the paper's page draws no data

    delta = slant / np.hypot(1, slant)
    cut = truncnorm.ppf(rng.random(SIZE), -tau, np.inf)
    return centre + scale * (delta * cut + np.sqrt(1 - delta**2) * rng.normal(size=SIZE))


def _four_shapes(rng: Generator) -> list[Floats]:
    return [
        np.c_[_t(rng, 7, 10), _t(rng, 7, 30)],
        _normal(rng, (2, 2), (2, 4)),
        rng.uniform(10, 15, (SIZE, 2)),
        _normal(rng, (20, 80), (1, 2)),
    ]


def _five_shapes(rng: Generator) -> list[Floats]:
    return [
        rng.noncentral_chisquare((7, 10), (35, 60), (SIZE, 2)),
        rng.noncentral_f((2, 5), (6, 5), 4, (SIZE, 2)),
        _normal(rng, (100, 0), 4),
        np.c_[_t(rng, 40, 100), _t(rng, 35, 150)],
        np.c_[_skew_normal(rng, 20, 2, 2, 4), _skew_normal(rng, 200, 2, 3, 6)],
    ]


def _six_shapes(rng: Generator) -> list[Floats]:
    return [
        rng.exponential(1 / 10, (SIZE, 2)),
        np.c_[_beta(rng, 2, 3, 220), _beta(rng, 2, 3, 120)],
        4 * rng.weibull(10, (SIZE, 2)),
        rng.gamma(15, (1 / 2, 1), (SIZE, 2)),
        rng.uniform(-6, -2, (SIZE, 2)),
        np.c_[_skew_normal(rng, 5, 0.6, 4, 5), _skew_normal(rng, 0, 0.6, 4, 5)],
    ]


def _five_gaussians(rng: Generator, size: int = SIZE) -> list[Floats]:
    clusters = []
    for centre, triangle in _DGP6.items():
        lower = np.zeros((5, 5))
        lower[np.tril_indices(5)] = [float(x) for x in triangle.replace(";", "").split()]
        covariance = lower + np.tril(lower, -1).T
        clusters.append(rng.multivariate_normal(centre, covariance, size, method="cholesky"))
    return clusters


def _ten_on_a_line(rng: Generator) -> list[Floats]:
    means = (-16, -13, -10, -6, -3, 3, 6, 10, 13, 16)
    sds = rng.choice((0.005, 0.1, 0.2, 0.3, 0.4), len(means))
    values = rng.normal(means, sds, (SIZE, len(means)))
    return [np.tile(column[:, None], 500) for column in values.T]


def _genes(rng: Generator) -> list[Floats]:
    """Genes by patients: six clusters that are up or down in one of three groups, and the rest."""
    groups = np.repeat(np.eye(3), 20, axis=1)
    means = [sign * np.log(3) * group for group in groups for sign in (1, -1)]
    clusters = [rng.normal(mean, np.log(1.6), (25, 60)) for mean in means]
    return [*clusters, rng.normal(0, np.log(1.6), (350, 60))]


_PROCESSES: dict[int, Callable[[Generator], list[Floats]]] = {
    1: lambda rng: [_normal(rng, (0, 5), 0.7), _normal(rng, (2, 5), 0.1)],
    2: lambda rng: [_normal(rng, (x, 0), sd) for x, sd in ((0, 0.7), (-2, 0.1), (2, 0.1))],
    3: _four_shapes,
    4: _five_shapes,
    5: _six_shapes,
    6: _five_gaussians,
    7: _ten_on_a_line,
    8: _genes,
    9: lambda rng: [rng.normal(centre, 1, (40, 1000)) for centre in (-3, 0, 3)],
}

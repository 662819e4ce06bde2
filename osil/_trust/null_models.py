"""Models of data without clusters. Each is fitted to X and returns a function that draws a set."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist, squareform
from scipy.stats import norm, rankdata

from osil._base.errors import InputError
from osil._base.types import Floats
from osil._distances.metrics import BINARY_METRICS, CODED_GOWER, Metric
from osil._trust.copula import copula

Sampler = Callable[[Generator], Floats]

DESCRIPTIONS = {
    "copula": "one group with the data's correlations, skew and tails",
    "box": "points spread evenly over the data's principal-component box",
    "gaussian": "one Gaussian with the data's covariance",
    "shuffle": "each feature shuffled across the samples",
    "field": "a smooth random field whose correlation decays with distance",
}


def default_model(metric: Metric, has_positions: bool) -> str:
    if metric == "precomputed":
        raise InputError("A distance matrix alone has no null model: the test needs the data.")
    if metric == "fmadogram" and not has_positions:
        raise InputError("The null model for series needs the stations' coordinates.")
    if metric in (*BINARY_METRICS, "hamming", "jensenshannon", "braycurtis"):
        return "shuffle"  # the others would leave the values that these distances are made for
    return "field" if metric == "fmadogram" else "copula"


def fit_model(
    name: str, X: Floats, positions: Floats | None, metric: Metric = "euclidean"
) -> Sampler:
    if name == "copula":  # Gower's coding puts only categories above 1
        return copula(X, np.asarray((X > 1).any(axis=0) & (metric == CODED_GOWER)))
    if name == "shuffle":
        return lambda rng: rng.permuted(X, axis=0)
    if name == "field":
        if positions is None:
            raise InputError("The 'field' null model needs `coordinates`.")
        return _field(X, positions)
    if np.isnan(X).any():
        raise InputError(f"The {name!r} null model cannot take missing values.")
    centre = X.mean(axis=0)
    axes = np.linalg.svd(X - centre, full_matrices=False)[2]
    axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    scores = (X - centre) @ axes.T
    low, high, sd = scores.min(axis=0), scores.max(axis=0), scores.std(axis=0, ddof=1)
    if name == "box":
        return lambda rng: rng.uniform(low, high, scores.shape) @ axes + centre

    def gaussian(rng: Generator) -> Floats:
        noise = rng.normal(size=scores.shape)
        # Given the data's very covariance the test is exact. In many dimensions that would fix
        # every distance, so there the covariance is only the mean one.
        if 2 * noise.shape[1] <= len(X):
            noise = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(len(X) - 1)
        return noise * sd @ axes + centre

    return gaussian


def _correlations(X: Floats) -> Floats:
    """Of normal scores, for each pair of stations, over the times that both have."""
    present = ~np.isnan(X)
    ranks = rankdata(X, axis=1, nan_policy="omit")
    scores = np.nan_to_num(norm.ppf(ranks / (present.sum(axis=1, keepdims=True) + 1)))
    power = scores**2 @ present.T
    return squareform(scores @ scores.T / np.sqrt(power * power.T + 1e-300), checks=False)


def _field(X: Floats, positions: Floats) -> Sampler:
    """A Gaussian field with correlation c·exp(-(d/r)^p), mapped onto each station's own values."""
    apart, gaps, ascending = pdist(positions), np.isnan(X), np.sort(X, axis=1)  # gaps sort last
    if not apart.any():
        raise InputError("All stations have the same coordinates.")
    apart /= apart.mean()

    def model(parameters: Floats) -> Floats:
        sill, reach, shape = parameters
        return sill * np.exp(-((apart / reach) ** shape))

    def fitted(target: Floats) -> tuple[Floats, Sampler]:
        bounds = (0, 1e-3, 0.2), (1 - 1e-6, 1e3, 2)
        curve = model(least_squares(lambda p: model(p) - target, (0.5, 1, 1), bounds=bounds).x)
        factor = np.linalg.cholesky(squareform(curve) + np.eye(len(X)))

        def draw(rng: Generator) -> Floats:
            field = np.where(gaps, np.inf, factor @ rng.normal(size=X.shape))
            return np.take_along_axis(ascending, field.argsort(axis=1).argsort(axis=1), axis=1)

        return curve, draw

    # Ranks and ties weaken correlations. Measure that loss on a first fit, and allow for it.
    observed, rng = _correlations(X), np.random.default_rng(0)
    curve, draw = fitted(observed)
    loss = curve - np.mean([_correlations(draw(rng)) for _ in range(40)], axis=0)
    return fitted(observed + loss)[1]

"""Models of data without clusters. Each is fitted to X and returns a function that draws a set."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist, squareform
from scipy.stats import norm, rankdata

from osil._errors import InputError
from osil._metrics import BINARY_METRICS
from osil._types import Floats

Sampler = Callable[[Generator], Floats]

DESCRIPTIONS = {
    "box": "points spread evenly over the data's principal-component box",
    "gaussian": "one Gaussian with the data's covariance",
    "shuffle": "each feature shuffled across the samples",
    "field": "a smooth random field whose correlation decays with distance",
}


def default_model(metric: str, has_positions: bool) -> str:
    if metric == "precomputed":
        raise InputError("A distance matrix alone has no null model: the test needs the data.")
    if metric == "fmadogram" and not has_positions:
        raise InputError("The null model for series needs the stations' coordinates.")
    if metric in (*BINARY_METRICS, "hamming", "jensenshannon", "braycurtis"):
        return "shuffle"  # the others would leave the values that these distances are made for
    return "field" if metric == "fmadogram" else "box"


def fit_model(name: str, X: Floats, positions: Floats | None) -> Sampler:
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
    return lambda rng: rng.normal(0, sd, scores.shape) @ axes + centre


def _field(X: Floats, positions: Floats) -> Sampler:
    """A Gaussian field with correlation c·exp(-(d/r)^p), mapped onto each station's own values."""
    present = ~np.isnan(X)
    ranks = rankdata(X, axis=1, nan_policy="omit")
    scores = np.nan_to_num(norm.ppf(ranks / (present.sum(axis=1, keepdims=True) + 1)))
    power = scores**2 @ present.T  # over the times that both stations have
    observed = squareform(scores @ scores.T / np.sqrt(power * power.T + 1e-300), checks=False)
    apart = pdist(positions)
    if not apart.any():
        raise InputError("All stations have the same coordinates.")
    apart /= apart.mean()

    def correlation(parameters: Floats) -> Floats:
        sill, reach, shape = parameters
        return sill * np.exp(-((apart / reach) ** shape))

    bounds = (0, 1e-3, 0.2), (1 - 1e-6, 1e3, 2)
    fit = least_squares(lambda p: correlation(p) - observed, (0.5, 1, 1), bounds=bounds)
    factor = np.linalg.cholesky(squareform(correlation(fit.x)) + np.eye(len(X)))
    ascending = np.sort(X, axis=1)  # gaps last

    def draw(rng: Generator) -> Floats:
        field = np.where(present, factor @ rng.normal(size=X.shape), np.inf)
        return np.take_along_axis(ascending, field.argsort(axis=1).argsort(axis=1), axis=1)

    return draw

"""The null test of "one cluster", and its models of data without clusters."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.optimize import isotonic_regression, least_squares
from scipy.spatial.distance import pdist, squareform
from scipy.stats import norm, rankdata
from tqdm import tqdm

from osil._core.distances.metrics import BINARY_METRICS, CODED_GOWER, Metric
from osil._core.distances.space import make_space
from osil._core.errors import InputError, as_seed, check_choice, check_count
from osil._core.machine import Workers, serial_libraries, thread_count
from osil._core.optimise import SEARCHES, Plan, optimise
from osil._core.partitions import best_k, feasible_ks
from osil._core.search.local import Problem
from osil._core.silhouette import points_to_score
from osil._core.starts import DISTANCE_STARTS
from osil._core.types import Flags, Floats

# --- One group with the data's correlations and tails, after Helgeson, Vock and Bair's UNPaC.


_MODES = 21  # places that are tried for a column's peak
_TIED = 0.9  # a column with a smaller share of distinct values has been rounded
_ROUNDS, _DRAWS = 4, 10  # to win back the correlation that ties and gaps hide
_MOST_CORRECTED = 500  # columns; each round decomposes their correlation matrix


def copula(X: Floats, nominal: Flags) -> Callable[[Generator], Floats]:
    """A Gaussian copula, mapped onto each column's own values with their valleys filled."""
    gaps, keys, ascending = np.isnan(X), X.copy(), np.full(X.shape, np.nan)
    if nominal.any():
        keys[:, nominal] = _ordered_categories(X, nominal)
    for j, (column, key) in enumerate(zip(X.T, keys.T, strict=True)):
        values = column[np.argsort(key)][: (~gaps[:, j]).sum()]  # gaps sort last
        ascending[: len(values), j] = values if nominal[j] else _unimodal(values)

    def mapped(factor: Floats, values: Floats, rng: Generator) -> Floats:
        latent = np.where(gaps, np.inf, rng.normal(size=(len(X), len(factor))) @ factor)
        return np.take_along_axis(values, latent.argsort(axis=0).argsort(axis=0), axis=0)

    scores = _normal_scores(keys)
    factor = np.asarray(np.linalg.qr(scores, mode="r"))
    hidden = gaps.any() or any(_is_rounded(key) for key in keys.T)
    if hidden and X.shape[1] <= _MOST_CORRECTED:
        rng, observed, sorted_keys = np.random.default_rng(0), scores.T @ scores, np.sort(keys, 0)
        for _ in range(_ROUNDS):
            drawn = [_normal_scores(mapped(factor, sorted_keys, rng)) for _ in range(_DRAWS)]
            loss = observed - np.mean([draw.T @ draw for draw in drawn], axis=0)
            variances, axes = np.linalg.eigh(factor.T @ factor + loss)
            factor = _unit_columns((axes * np.sqrt(variances.clip(0))) @ axes.T)
    return lambda rng: mapped(factor, ascending, rng)


def _unit_columns(X: Floats) -> Floats:
    lengths = np.linalg.norm(X, axis=0)
    return X / np.where(lengths > 1e-9, lengths, np.inf)


def _normal_scores(X: Floats) -> Floats:
    """Centred and of unit length, so that their products are correlations."""
    present = ~np.isnan(X)
    ranks = rankdata(X, axis=0, nan_policy="omit")
    scores = np.nan_to_num(norm.ppf(ranks / (present.sum(axis=0) + 1)))
    return _unit_columns((scores - scores.sum(axis=0) / present.sum(axis=0).clip(1)) * present)


def _ordered_categories(X: Floats, nominal: Flags) -> Floats:
    """Each category's rank along the table's main axis: its code has no order."""
    columns = X[:, nominal].T
    marks = [column[:, None] == np.unique(column[~np.isnan(column)]) for column in columns]
    table = _normal_scores(np.hstack([X[:, ~nominal], *marks]))
    axis = np.linalg.svd(table, full_matrices=False)[0][:, 0]
    axis *= np.sign(axis[np.abs(axis).argmax()])
    ranks = [
        mark @ rankdata((axis @ mark / mark.sum(axis=0)).round(9), "ordinal") for mark in marks
    ]
    return np.where(np.isnan(columns), np.nan, ranks).T


def _is_rounded(values: Floats) -> bool:
    return len(np.unique(values)) < _TIED * len(values)


def _unimodal(values: Floats) -> Floats:
    """Sorted values whose spacings fall and then rise. Rounded ones stay on their grid."""
    distinct, first, counts = np.unique(values, return_index=True, return_counts=True)
    if len(distinct) < 3:
        return values
    step = np.diff(distinct).min()
    places = np.arange(len(values)) - first.repeat(counts)
    spread = values + step * ((places + 0.5) / counts.repeat(counts) - 0.5)
    spacings = np.diff(spread)
    fits = (
        np.r_[
            isotonic_regression(spacings[:mode], increasing=False).x,
            isotonic_regression(spacings[mode:]).x,
        ]
        for mode in np.unique(np.linspace(1, len(spacings) - 1, _MODES).astype(int))
    )
    likeliest = min(fits, key=lambda fit: np.log(fit.clip(np.finfo(float).tiny)).sum())
    filled = spread[0] + np.r_[0, likeliest.cumsum()]
    if _is_rounded(values):
        return values[0] + step * np.round((filled - values[0]) / step)
    return filled


# --- Models of data without clusters. Each is fitted to X and returns a function that draws a set.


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


# --- Is there more than one cluster? A parametric bootstrap after Hennig and Lin (2015).


@dataclass(frozen=True)
class NullTest:
    p_value: float
    calibrated_k: int
    null_model: str
    n_samples: int
    asw_by_k: dict[int, float] = field(repr=False)
    z_by_k: dict[int, float] = field(repr=False)
    null_asw_by_k: dict[int, Floats] = field(repr=False)


def null_test(
    X: Any,
    n_draws: int = 99,
    random_state: Any = 0,
    *,
    metric: Metric = "euclidean",
    null_model: str = "auto",
    coordinates: Any = None,
    k_min: int = 2,
    k_max: int = 12,
    search: str = "eager",
    min_cluster_size: int = 1,
    max_samples: int | None = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> NullTest:
    """Compare the ASW at each k with that of `n_draws` data sets that have no clusters.

    The data and the null sets go through the same search, from the best of the four starts that
    need only distances. A small p-value says that the data are unlike the model, which outliers or
    skew can also cause. On well-separated data the calibrated k tends to be too high.

    Parameters
    ----------
    null_model : {"auto", "copula", "box", "gaussian", "shuffle", "field"}
        "auto" is "field" for the F-madogram, "shuffle" for distances between binary or abundance
        data, and otherwise "copula": one group with the data's correlations, skew and tails.
    coordinates : array, optional
        For "field": each station's position, in units that are the same in every direction.
    max_samples : int, optional
        Test a random subsample of at most this size.

    Returns
    -------
    A result with `p_value` (for "one cluster"), `calibrated_k`, `null_model`, `n_samples`, and
    by k: `asw_by_k`, `null_asw_by_k` (one value for each draw) and the standardised `z_by_k`.

    Examples
    --------
    >>> from osil import simulate
    >>> null_test(simulate(2)[0], n_draws=19).p_value
    0.05
    """
    check_count("n_draws", n_draws, 2)
    check_count("k_min", k_min, 2)
    check_count("k_max", k_max, k_min)
    check_count("min_cluster_size", min_cluster_size, 1)
    check_count("max_samples", max_samples, 3, optional=True)
    check_choice("search", search, SEARCHES)
    check_choice("null_model", null_model, ("auto", *DESCRIPTIONS))
    if metric == "gower":
        X, metric = make_space(X, metric).points, CODED_GOWER
    if null_model == "auto" or metric == "precomputed":
        null_model = default_model(metric, coordinates is not None)
    n, seed = len(make_space(X, metric)), as_seed(random_state)
    kept = points_to_score(n, seed, max_samples or n)
    data, positions = np.asarray(X, float)[kept], _positions(coordinates, n)
    min_size = max(min_cluster_size * len(kept) // n, 1)
    ks = feasible_ks(data, k_min, k_max, min_size)
    plan = Plan(search, DISTANCE_STARTS, n_starts=1, seed=seed)

    def curve(draw: int) -> list[float]:
        points = sample(np.random.default_rng([seed, draw, n])) if draw else data
        problem = Problem(make_space(points, metric).matrix(workers), min_size, workers)
        states = optimise(problem, None, ks, plan)
        bar.update()
        return [states[k].asw for k in ks]

    bar = tqdm(total=n_draws + 1, desc="null sets", disable=not verbose)
    with bar, serial_libraries(), Workers(thread_count(n_jobs)) as workers:
        sample = fit_model(null_model, data, None if positions is None else positions[kept], metric)
        asw = np.array(workers.map(curve, range(n_draws + 1)))
    z = _standardised(asw)
    peaks, z_by_k = z.max(axis=1), dict(zip(ks, z[0].tolist(), strict=True))
    return NullTest(
        p_value=float(np.mean(peaks >= peaks[0] - 1e-9)),
        calibrated_k=best_k(z_by_k),
        null_model=null_model,
        n_samples=len(kept),
        asw_by_k=dict(zip(ks, asw[0].tolist(), strict=True)),
        z_by_k=z_by_k,
        null_asw_by_k=dict(zip(ks, asw[1:].T, strict=True)),
    )


def _positions(coordinates: Any, n: int) -> Floats | None:
    if coordinates is None:
        return None
    positions = np.asarray(coordinates, float)
    if len(positions) != n or not np.isfinite(positions).all():
        raise InputError(f"coordinates needs one row of finite numbers for each of {n} samples.")
    return positions.reshape(n, -1)


def _standardised(asw: Floats) -> Floats:
    """Each row against all the others, so that the data's row is treated like any null set's."""
    count, centred = len(asw), asw - asw.mean(axis=0)
    gap = centred * count / (count - 1)
    variance = ((centred**2).sum(axis=0) - centred * gap) / (count - 2)
    return gap / np.sqrt(np.maximum(variance, 1e-18))

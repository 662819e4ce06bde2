"""One group with the data's correlations and tails, after Helgeson, Vock and Bair's UNPaC."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.optimize import isotonic_regression
from scipy.stats import norm, rankdata

from osil._base.types import Flags, Floats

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

"""The shape of a group, from the axes of classical scaling."""

import numpy as np

from osil._autosil import settings
from osil._base.types import Floats

_VARIANCE = 0.999  # the rest is rounding
_FALSE_AXES = 3  # times the most negative: what a distance that is not Euclidean adds of itself
_BY_CHANCE = 2.02  # Tracy and Widom's 99% point


def dimensions(D: Floats) -> float:
    """The total variance over that of the longest axis: 1 for a line, and d for a ball in d."""
    variances = _variances(_products(D))
    if variances[0] <= 0:
        return 1.0
    estimate = variances.sum() / variances[0]
    # A few samples show few axes, but the more there are, the more alike are their distances.
    squares = (D[np.triu_indices(len(D), 1)] / D.max()) ** 2
    spread = squares.std(ddof=1) if len(squares) > 1 else 0
    if spread:
        estimate = max(estimate, min(np.sqrt(2) * squares.mean() / spread, settings.MOST_UNSEEN))
    return float(max(estimate, 1))


def is_round(D: Floats) -> bool:
    """Whether the longest axis is no longer than chance makes it (Johnstone, 2001)."""
    return _within_chance(_variances(_products(D)), len(D))


def is_continuum(D: Floats) -> bool:
    """Whether one group is drawn out, or bent around an empty centre. If not, it is a cloud."""
    products = _products(D)
    radii = np.sqrt(products.diagonal().clip(0))
    neighbour = min(settings.NEIGHBOURS, max(len(D) // settings.ROOM, 1))
    if radii.min() * D.max() > settings.WILD * np.median(np.sort(D, axis=1)[:, neighbour]):
        return True
    # With remote samples drawn in, a heavy tail makes no axis.
    shrink = 1 / np.maximum(radii, np.median(radii) or 1)
    variances = _variances(products * np.outer(shrink, shrink))
    axes = _leading(variances[variances > 0])
    if len(axes) < 2:
        return len(axes) == 1
    is_long = axes[0] > settings.LONG**2 * axes[1:].mean()
    return bool(is_long) and not _within_chance(variances, len(D))


def _variances(products: Floats) -> Floats:
    """Along each axis, the longest first."""
    return np.asarray(np.linalg.eigvalsh(products)[::-1], float)


def _leading(variances: Floats) -> Floats:
    return variances[: variances.cumsum().searchsorted(_VARIANCE * variances.sum()) + 1]


def _within_chance(variances: Floats, samples: int) -> bool:
    variances = _leading(variances[variances > -_FALSE_AXES * variances[-1]])
    if not len(variances):
        return True
    a, b = np.sqrt(samples - 3 / 2), np.sqrt(len(variances) - 1 / 2)
    centre, scale = (a + b) ** 2, (a + b) * np.cbrt(1 / a + 1 / b)
    return bool((samples - 1) * variances[0] / variances.mean() < centre + _BY_CHANCE * scale)


def _products(D: Floats) -> Floats:
    """The inner products of the centred samples, by double centring."""
    squares = (D / (D.max() or 1)) ** 2
    means = squares.mean(axis=0)
    return (means + means[:, None] - squares - means.mean()) / 2

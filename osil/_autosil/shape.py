"""The shape of a group, from its distances: its axes, and whether it is thin or one cloud."""

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.distance import pdist, squareform

from osil._autosil import settings
from osil._core.types import Floats

_VARIANCE = 0.999  # the rest is rounding
_FALSE_AXES = 3  # times the most negative: what a distance that is not Euclidean adds of itself
_BY_CHANCE = 2.02  # Tracy and Widom's 99% point
_PATCHES = 15
_CLOUDS = 9  # that are made up, to see what chance does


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


def longest_axes(D: Floats, most: int) -> Floats:
    """The samples' coordinates on them."""
    variances, axes = eigh(_products(D), subset_by_index=(max(len(D) - most, 0), len(D) - 1))
    return axes * np.sqrt(variances.clip(0))


def is_thin(D: Floats) -> bool:
    """Whether the samples lie in three dimensions at most, or along curves and sheets in more."""
    if len(D) < settings.ROOM * settings.COMPANY:
        return False
    nearest = np.sort(D, axis=1)[:, 1 : settings.NEIGHBOURS + 1]
    # Groups of a few samples have no density to measure.
    if (nearest[:, 2:] > settings.CLUMPED * nearest[:, 1:-1]).any(axis=1).mean() > 1 / 2:
        return False
    # Neighbourhoods, as beside a far group all else looks flat.
    patches = np.argsort(D[:_PATCHES], kind="stable")[:, : 2 * settings.NEIGHBOURS]
    axes = [len(_leading(_variances(_products(D[x][:, x])).clip(0))) for x in patches]
    if np.median(axes) <= 3:
        return True
    # Looser ones look thin to ten neighbours, but not to three.
    fewer = _local_dimension(nearest[:, : settings.FEWEST])
    return _local_dimension(nearest) < settings.THIN and fewer < settings.THIN + 1


def _local_dimension(nearest: Floats) -> float:
    """The median of Levina and Bickel's (2004) estimates, from each sample's least distances."""
    with np.errstate(all="ignore"):
        return float(1 / np.median(np.log(nearest[:, -1:] / nearest[:, :-1]).mean(axis=1)))


def has_tails(D: Floats) -> bool:
    """Whether several samples lie farther out than a normal cloud's do."""
    radii = np.sqrt(_products(D).diagonal().clip(0))
    return bool((radii > settings.TAIL * np.median(radii)).sum() >= settings.FEWEST)


def is_cloud(D: Floats) -> bool:
    """Whether one round cloud would look like this: with no long axis, and no clumps or holes."""
    products = _products(D)
    radii = np.sqrt(products.diagonal().clip(0))
    # With remote samples drawn in, a heavy tail makes no axis.
    shrink = 1 / np.maximum(radii, np.median(radii) or 1)
    variances = _variances(products * np.outer(shrink, shrink))
    axes = _leading(variances[variances > 0])
    # Columns of little weight leave a cloud as round as it was.
    main = axes[axes[::-1].cumsum()[::-1] > settings.FRINGE * axes.sum()]
    is_level = _within_chance(variances, len(D)) or _within_chance(np.r_[main, 0], len(D))
    if len(main) < 2 or not is_level:
        return len(axes) == 0
    draws = np.random.default_rng(0).normal(0, np.sqrt(axes), (_CLOUDS, len(D), len(axes)))
    usual = np.array([_spacings(squareform(pdist(cloud))) for cloud in draws])
    least = settings.AS_A_CLOUD * usual.mean(axis=0) - 2 * usual.std(axis=0)
    return bool((_spacings(D) >= least).all())


def _spacings(D: Floats) -> Floats:
    """The usual distance to a few neighbours and to more, over that to any sample."""
    counts = np.minimum([2, settings.NEIGHBOURS], len(D) // settings.ROOM + 1)
    return np.median(np.sort(D)[:, counts], axis=0) / (np.median(D) or 1)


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

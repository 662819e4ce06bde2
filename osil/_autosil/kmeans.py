"""k-means for many values of k at little cost: its tries see only a draw."""

import numpy as np

from osil._autosil import settings
from osil._autosil.samples import subsample
from osil._autosil.shape import longest_axes
from osil._core import classical
from osil._core.distances.space import Space
from osil._core.machine import serial_libraries
from osil._core.starts import kmeans_tries
from osil._core.types import Floats, Ints


class KMeans:
    """On some of the samples, each of which stands for so many; and on their longest axes."""

    def __init__(self, space: Space, members: Ints, weights: Floats | float, seed: int) -> None:
        self._space, self._members, self._weights, self._seed = space, members, weights, seed
        if space.coordinates is not None and space.coordinates.shape[1] <= settings.AXES:
            self._axes = space.coordinates[members]
        else:
            self._axes = longest_axes(space.within(members), settings.AXES)

    def tries(self, k: int) -> list[Ints]:
        """The best first; or none, if the members are too much alike for k clusters."""
        seed = classical.derive_seed(self._seed, k)
        result = kmeans_tries(self._axes, k, settings.TRIES, seed, self._weights)
        if result is None:
            return []
        labels, squares = result
        order = np.argsort((squares / (squares.max() or 1)).round(9), kind="stable")
        return [x for x in labels[order] if np.bincount(x, minlength=k).all()]

    def extended(self, k: int) -> Ints | None:
        """Its best try, run on with many samples, and given for all."""
        X, tries = self._space.points, self.tries(k)
        if not tries:
            return None
        shares = np.eye(k)[:, tries[0]] * self._weights
        centres = shares @ X[self._members] / shares.sum(axis=1, keepdims=True)
        many = X[subsample(np.arange(len(X)), settings.KMEANS_DRAW)]
        with serial_libraries():
            return classical.kmeans_from(many, centres).predict(X).astype(np.int64)


def coreset(X: Floats, seed: int) -> tuple[Ints, Floats]:
    """A draw that favours remote samples, and their weights (Bachem, Lucic and Krause, 2018)."""
    squares = ((X - X.mean(axis=0)) ** 2).sum(axis=1)
    chances = np.minimum(settings.CUT_DRAW * (1 / len(X) + squares / (squares.sum() or 1)), 1)
    members = np.flatnonzero(np.random.default_rng(seed).random(len(X)) < chances)
    return members, 1 / chances[members]

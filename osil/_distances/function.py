"""A distance that the user wrote, as a function of two rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from osil._base.errors import InputError
from osil._base.types import Floats
from osil._distances.matrix import checked_matrix, frozen

_TRIED = 12  # samples on which the function is checked


@dataclass(frozen=True)
class FunctionMeasure:
    function: Callable[[Floats, Floats], float]

    def __call__(self, first: Floats, second: Floats) -> Floats:
        if len(first) > 1 and np.array_equal(first, second):  # half the calls
            return squareform(pdist(frozen(first), self._distance))
        return cdist(frozen(first), frozen(second), self._distance)

    def check(self, points: Floats) -> None:
        """Try it on a few samples, as only one direction of each pair is measured later."""
        rows = np.unique(np.linspace(0, len(points) - 1, _TRIED).astype(int))
        tried = frozen(points[rows])
        D = cdist(tried, tried, self._distance)
        if not np.allclose(D, D.T, rtol=1e-5, atol=1e-9 * D.mean()):
            raise InputError(f"The metric {self._name} is not symmetric: d(a, b) ≠ d(b, a).")
        try:
            checked_matrix(D, [f"sample {row + 1}" for row in rows])
        except InputError as error:
            raise InputError(f"The metric {self._name} is no distance. {error}") from None

    @property
    def _name(self) -> str:
        return getattr(self.function, "__name__", None) or repr(self.function)

    def _distance(self, first: Floats, second: Floats) -> float:
        try:
            distance = float(self.function(first, second))
        except Exception as error:
            raise InputError(
                f"The metric {self._name} failed ({type(error).__name__}: {error}). "
                "It gets two rows of floats, which it cannot change, and must return one number."
            ) from error
        # Rounding takes 1 - cosine just below 0.
        if not -1e-12 < distance < math.inf:
            raise InputError(
                f"The metric {self._name} returned {distance:g}. "
                "A distance must be finite, and not negative."
            )
        return max(distance, 0.0)

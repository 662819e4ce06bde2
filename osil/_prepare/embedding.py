"""Two dimensions for drawing. No clustering uses them."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from osil._base.errors import InputError
from osil._base.types import Floats
from osil._base.workers import Workers
from osil._distances.space import Space, blocks
from osil._optimise.classical import fix_signs, principal_axes
from osil._prepare.layout import laid_out
from osil._silhouette.widths import points_to_score

LANDMARKS = 5000  # samples that the UMAP lays out; the others are placed among them
_SCALED = 2000  # samples for which classical scaling is exact


class Embedding(NamedTuple):
    xy: Floats
    axes: tuple[str, str]


def embed(space: Space) -> Embedding:
    """Principal components under the Euclidean distance, else classical scaling."""
    if space.metric == "euclidean":
        xy, name = principal_axes(space.points)[:, :2], "PC"
    else:
        xy, name = _classical_scaling(space), "MDS"
    if xy.shape[1] == 1:
        return Embedding(np.c_[xy, np.arange(1, len(xy) + 1)], (f"{name} 1", "Sample number"))
    return Embedding(xy, (f"{name} 1", f"{name} 2"))


def umap(space: Space, landmarks: int, workers: Workers) -> Embedding:
    """McInnes, Healy and Melville (2018), on exact neighbours, so under any metric."""
    n = len(space)
    if n < 10:
        raise InputError(f"UMAP needs at least 10 samples, not {n}. Remove `embedding: umap`.")
    return Embedding(laid_out(space, embed(space).xy, landmarks, workers), ("UMAP 1", "UMAP 2"))


def _classical_scaling(space: Space) -> Floats:
    """Exact for the landmarks; other points are placed by Gower's formula."""
    landmarks = points_to_score(len(space), 0, _SCALED)
    m, squares = len(landmarks), space.within(landmarks) ** 2
    means = squares.mean(axis=0)
    inner = -0.5 * (squares - means - means[:, None] + means.mean())
    values, vectors = (part[..., ::-1] for part in eigh(inner, subset_by_index=(m - 2, m - 1)))
    real = values > 1e-10 * values[0]
    weights = -0.5 * vectors[:, real] / np.sqrt(values[real])
    pieces = (space.between(rows, landmarks) for rows in blocks(len(space), m))
    return fix_signs(np.vstack([(piece**2 - means) @ weights for piece in pieces]))

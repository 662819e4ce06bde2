"""The picture of the samples: principal components, classical scaling or UMAP."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from osil._core.classical import fix_signs, principal_axes
from osil._core.distances.neighbours import Neighbours, nearest_among
from osil._core.distances.space import Space, blocks
from osil._core.jit import kernel
from osil._core.machine import Workers
from osil._core.silhouette import points_to_score
from osil._core.types import Floats, Ints

# --- UMAP (McInnes, Healy and Melville, 2018) on landmarks, among which the others are placed.
#
# umap-learn compiles in every new process for longer than the whole page of a small study takes.


_NEIGHBOURS, _EPOCHS, _PUSHES = 15, 200, 5  # umap-learn's defaults
_A, _B = 0.583, 1.334  # its curve for min_dist = 0.5, which is scanpy's default
_SIDE, _LONGEST_STEP = 10, 4.0  # of the starting square, and of one move; as in umap-learn
_ANCHORS = 5  # landmarks that place a sample


def laid_out(space: Space, start: Floats, most: int, workers: Workers) -> Floats:
    n, rng = len(space), np.random.default_rng(0)
    landmarks = points_to_score(n, 0, most)
    count = min(_NEIGHBOURS, len(landmarks) - 1)
    graph = _fuzzy_graph(nearest_among(space, landmarks, landmarks, count, workers))
    xy = start[landmarks] - start[landmarks].min(axis=0)
    xy = _SIDE * xy / np.maximum(xy.max(axis=0), 1e-300) + rng.normal(0, 1e-3, xy.shape)
    ends = graph.row.astype(np.int64), graph.col.astype(np.int64)
    _descend(xy, *ends, graph.data / graph.data.max(), rng)
    placed = np.empty((n, 2))
    placed[landmarks] = xy
    others = np.setdiff1d(np.arange(n), landmarks)
    if len(others):
        near = xy[nearest_among(space, others, landmarks, _ANCHORS, workers).indices]
        # The median keeps a sample out of the empty space between two groups.
        placed[others] = 0.7 * np.median(near, axis=1) + 0.3 * near[:, 0]
    return placed


def _fuzzy_graph(near: Neighbours) -> sparse.coo_array:
    """Weights fall from 1 at the nearest neighbour, and add up to log₂ of their number."""
    n, count = near.indices.shape
    others = near.indices != np.arange(n)[:, None]
    beyond = (near.distances - near.distances[:, 1:2]).clip(0)
    beyond /= np.maximum(beyond[:, -1:], 1e-300)
    low, high = np.zeros((n, 1)), np.full((n, 1), 4.0)
    for _ in range(20):
        scale = (low + high) / 2
        weights = np.exp(-beyond / scale) * others
        too_wide = weights.sum(axis=1, keepdims=True) > np.log2(count)
        low, high = np.where(too_wide, low, scale), np.where(too_wide, scale, high)
    ends = np.repeat(np.arange(n), count), near.indices.ravel()
    one_way = sparse.csr_array((weights.ravel(), ends), shape=(n, n))
    return (one_way + one_way.T - one_way * one_way.T).tocoo()


@kernel
def _descend(xy: Floats, heads: Ints, tails: Ints, rates: Floats, rng: np.random.Generator) -> None:
    """Each link, as often as its weight says, pulls its ends together; random samples push.

    A link's pull and pushes start from one position, so that the processor works on all at once.
    """
    for epoch in range(_EPOCHS):
        pace = 1 - epoch / _EPOCHS
        for link in range(len(heads)):
            if int((epoch + 1) * rates[link]) == int(epoch * rates[link]):
                continue
            i, across, up = heads[link], 0.0, 0.0
            x, y = xy[i, 0], xy[i, 1]
            for turn in range(1 + _PUSHES):
                j = int(rng.random() * len(xy)) if turn else tails[link]
                dx, dy = x - xy[j, 0], y - xy[j, 1]
                square = dx * dx + dy * dy + 1e-12
                curve = _A * np.float32(square) ** np.float32(_B)
                force = 2 * _B / (1 + curve) * (1 / (square + 1e-3) if turn else -curve / square)
                dx = pace * min(max(force * dx, -_LONGEST_STEP), _LONGEST_STEP)
                dy = pace * min(max(force * dy, -_LONGEST_STEP), _LONGEST_STEP)
                across, up = across + dx, up + dy
                if not turn:
                    xy[j, 0] -= dx
                    xy[j, 1] -= dy
            xy[i, 0], xy[i, 1] = x + across, y + up


# --- Two dimensions for drawing. No clustering uses them.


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

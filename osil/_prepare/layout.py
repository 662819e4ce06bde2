"""UMAP (McInnes, Healy and Melville, 2018) on landmarks, among which the others are placed.

umap-learn compiles in every new process for longer than the whole page of a small study takes.
"""

import numpy as np
from scipy import sparse

from osil._base.jit import kernel
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.neighbours import Neighbours, nearest_among
from osil._distances.space import Space
from osil._silhouette.widths import points_to_score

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

"""Made-up pictures in two or three dimensions, whose groups anyone would see."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.stats import special_ortho_group
from sklearn.datasets import make_moons

from osil._core.types import Floats, Ints

Groups = list[Floats]


def _size(rng: Generator, least: int, most: int) -> int:
    return int(least * (most / least) ** rng.random())


def _arc(angles: Floats) -> Floats:
    return np.c_[np.cos(angles), np.sin(angles)]


def _packed(rng: Generator, groups: Groups, gap: float) -> Groups:
    """Each slides in from afar, and stops that far from the others."""
    placed, d = groups[:1], groups[0].shape[1]
    for group in groups[1:]:
        others, way = np.vstack(placed), rng.normal(size=d)
        way /= np.linalg.norm(way)
        group = group + others[rng.integers(len(others))] + 100 * gap * way
        while (apart := cdist(group, others).min()) > 1.01 * gap:
            group = group - (apart - gap) * way
        placed.append(group)
    return placed


def _round(rng: Generator, d: int, spread: int) -> Groups:
    """Normal groups that touch. Their sizes differ by up to `spread` times."""
    centres = _packed(rng, [np.zeros((1, d))] * _size(rng, 2, 25), rng.uniform(3.5, 6))
    least = _size(rng, 25, 250)
    return [rng.normal(x, 1, (_size(rng, least, spread * least), d)) for x in centres]


def _rare(rng: Generator) -> Groups:
    centres = _packed(rng, [np.zeros((1, 2))] * rng.integers(2, 5), rng.uniform(4.5, 6.5))
    sizes = [_size(rng, 400, 2000), *(_size(rng, 40, 150) for _ in centres[1:])]
    return [rng.normal(x, 1, (n, 2)) for x, n in zip(centres, sizes, strict=True)]


def _ellipses(rng: Generator) -> Groups:
    n, turn = _size(rng, 50, 300), partial(special_ortho_group.rvs, 2, random_state=rng)
    axes = [np.diag(rng.uniform((0.2, 0.5), (0.6, 3))) @ turn() for _ in range(_size(rng, 2, 10))]
    edges = [2 * _arc(np.linspace(0, 2 * np.pi, 50)[1:]) @ x for x in axes]
    centres = [edge.mean(axis=0) for edge in _packed(rng, edges, 0.4)]
    return [x + rng.normal(size=(n, 2)) @ a for x, a in zip(centres, axes, strict=True)]


def _figures(rng: Generator) -> Groups:
    """Evenly filled bars, discs and arcs."""
    density = _size(rng, 15, 120)

    def figure(kind: int) -> Floats:
        points = rng.uniform(-3, 3, (36 * density, 2))
        radii, (x, y) = np.linalg.norm(points, axis=1), points.T
        inside = [abs(y) < 0.5, radii < rng.uniform(0.8, 2), (abs(radii - 2.5) < 0.4) & (x > -1)]
        return points[inside[kind]] @ special_ortho_group.rvs(2, random_state=rng)

    return _packed(rng, [*map(figure, rng.integers(3, size=rng.integers(2, 7)))], 0.6)


def _rings(rng: Generator) -> Groups:
    n, noise = _size(rng, 150, 900), rng.uniform(0.01, 0.12)
    radii = np.arange(rng.integers(2, 5)) + rng.choice([0, 1])
    return [rng.normal(r * _arc(rng.uniform(0, 2 * np.pi, n)), noise) for r in radii]


def _moons(rng: Generator) -> Groups:
    seed = int(rng.integers(2**31))
    X, truth = make_moons(_size(rng, 150, 2000), noise=rng.uniform(0.03, 0.1), random_state=seed)
    return [X[truth == 0], X[truth == 1]]


def _spirals(rng: Generator) -> Groups:
    n, arms, noise = _size(rng, 150, 700), rng.integers(2, 4), rng.uniform(0, 0.2)
    along = np.sqrt(rng.uniform(4, 70, (arms, n)))
    turned = along + 2 * np.pi * np.arange(arms)[:, None] / arms
    return [rng.normal(t[:, None] * _arc(a), noise) for t, a in zip(along, turned, strict=True)]


def _stripes(rng: Generator) -> Groups:
    n, length = _size(rng, 100, 700), rng.uniform(10, 40)
    rows = rng.uniform(5.5, 9) * np.arange(rng.integers(2, 5))
    return [np.c_[rng.normal(0, length, n), rng.normal(y, 1, n)] for y in rows]


def _dense_and_sparse(rng: Generator) -> Groups:
    widths = np.geomspace(1, rng.uniform(2, 8), rng.integers(2, 5))
    edges = [2 * width * _arc(np.linspace(0, 2 * np.pi, 50)[1:]) for width in widths]
    n, centres = _size(rng, 50, 400), [x.mean(axis=0) for x in _packed(rng, edges, 1.5)]
    return [rng.normal(x, width, (n, 2)) for x, width in zip(centres, widths, strict=True)]


_KINDS: dict[str, Callable[[Generator], Groups]] = {
    "round groups that touch": partial(_round, d=2, spread=1),
    "the same, of unequal sizes": partial(_round, d=2, spread=5),
    "the same, in three dimensions": partial(_round, d=3, spread=2),
    "ellipses": _ellipses,
    "dense and sparse groups": _dense_and_sparse,
    "bars, discs and arcs": _figures,
    "rings": _rings,
    "moons": _moons,
    "spirals": _spirals,
    "stripes": _stripes,
    "small groups beside a large one": _rare,
}


def pictures(repeats: int, seed: int = 0) -> Iterator[tuple[str, Floats, str, Ints]]:
    """The kind, the points, their metric and the classes. Every third has 5% of noise, as -1."""
    rng = np.random.default_rng(seed)
    for repeat in range(repeats):
        for kind, make in _KINDS.items():
            groups = make(rng)
            X, sizes = np.vstack(groups), [len(group) for group in groups]
            count = len(X) // 20 if repeat % 3 == 2 else 0
            noise = rng.uniform(X.min(axis=0), X.max(axis=0), (count, X.shape[1]))
            truth = np.r_[np.arange(len(groups)).repeat(sizes), np.full(count, -1)]
            yield kind, np.r_[X, noise], "euclidean", truth

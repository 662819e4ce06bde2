"""The border test: is there a valley in density between two groups? `Borders.separation` says."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components, dijkstra

from osil._autosil import settings
from osil._autosil.samples import Samples, subsample
from osil._core.distances.metrics import CODED_GOWER
from osil._core.distances.space import Space, blocks
from osil._core.jit import kernel, lesser
from osil._core.machine import Workers
from osil._core.partitions import groups_of
from osil._core.types import Flags, Floats, Ints

# --- The shape of a group, from the axes of classical scaling.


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


def longest_axes(D: Floats, most: int) -> Floats:
    """The samples' coordinates on them."""
    variances, axes = eigh(_products(D), subset_by_index=(max(len(D) - most, 0), len(D) - 1))
    return axes * np.sqrt(variances.clip(0))


def is_flat(D: Floats) -> bool:
    """Whether a picture in three dimensions would show nearly all."""
    variances = _variances(_products(D)).clip(0)
    return bool(variances[:3].sum() >= (1 - settings.FRINGE) * variances.sum())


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


# --- Distances along the data: the shortest paths from neighbour to neighbour.


_TIE = 1e-6  # of a distance: what rounding can add
_WITHOUT_KERNEL = 160  # samples; so few are done sooner than a kernel loads


def path_lengths(D: Floats, links: Ints, sources: Ints) -> Floats:
    """samples × sources, in units of the largest distance. Each sample has so many `links`."""
    unit = D.max()
    if not unit:
        return np.zeros((len(D), len(sources)))
    scaled = np.divide(D, unit, np.empty(D.shape, np.float32))  # twice as many at a time
    # Equal samples are one node, or they would be each other's only neighbours.
    firsts, node_of = np.unique(scaled.argmin(axis=1), return_inverse=True)
    if len(firsts) < len(D):
        scaled, links, sources = scaled[firsts][:, firsts], links[firsts], node_of[sources]
    graph = _connected_graph(scaled, links)
    if len(scaled) <= _WITHOUT_KERNEL:
        return dijkstra(graph, indices=sources).T[node_of]
    lengths = np.full((len(scaled), len(sources)), np.inf, np.float32)
    lengths[sources, np.arange(len(sources))] = 0
    _shorten(lengths, graph.indptr, graph.indices, graph.data)
    return lengths[node_of].astype(float)


def _connected_graph(D: np.ndarray, links: Ints) -> sparse.csr_array:
    """Each two parts that no path joins get a link, across their narrowest gap."""
    n, ordered = len(D), np.sort(D, axis=1)
    # A tie for the last place links nobody: samples that share nothing are all equally far.
    beyond = np.where(links + 1 < n, ordered[np.arange(n), np.minimum(links + 1, n - 1)], np.inf)
    reach = np.maximum(beyond * (1 - _TIE), ordered[:, min(1, n - 1)] * (1 + _TIE))
    linked = reach[:, None] >= D
    while True:
        places = np.flatnonzero(linked | linked.T)
        starts = places.searchsorted(np.arange(n + 1) * n)
        graph = sparse.csr_array((D.ravel()[places], places % n, starts), shape=(n, n))
        count, part = connected_components(graph, connection="strong")
        if count == 1:
            return graph
        members = groups_of(np.arange(n), part)
        for inside, outside in combinations(members, 2):
            i, j = divmod(D[inside][:, outside].argmin(), len(outside))
            linked[inside[i], outside[j]] = True


@kernel
def _shorten(lengths: np.ndarray, starts: Ints, heads: Ints, links: np.ndarray) -> None:
    """Bellman and Ford's relaxation, for all sources at once, which the processor vectorises."""
    stale, best = np.ones(len(lengths), np.bool_), np.empty_like(lengths[0])
    while stale.any():
        for i in range(len(lengths)):
            if not stale[i]:
                continue
            stale[i] = False
            for s in range(len(best)):
                best[s] = lengths[i, s]
            for link in range(starts[i], starts[i + 1]):
                theirs, step = lengths[heads[link]], links[link]
                for s in range(len(best)):
                    best[s] = lesser(best[s], theirs[s] + step)
            shorter = False
            for s in range(len(best)):
                shorter |= best[s] < lengths[i, s]
                lengths[i, s] = best[s]
            for link in range(starts[i], starts[i + 1] if shorter else 0):
                stale[heads[link]] = True


# --- The valley between the margins of two groups.


_CENTRES = np.linspace(0, 1, 41)  # of the windows, which overlap at any size


def valley(low: Floats, high: Floats, errors: float, step: float) -> float:
    """The lowest density between two sets of margins, as a share of the lower peak beside it.

    Counts are raised by `errors` standard errors. No valley is narrower than `step`, which is a
    share of the way between the medians.
    """
    first, second = (np.quantile(side, [0.25, 0.5, 0.75]) for side in (low, high))
    if second[0] <= first[2]:  # their middle halves overlap, and any dip between them is noise
        return 1.0
    start, end = first[1], second[1]
    low, high = ((side - start) / (end - start) for side in (low, high))
    line = np.sort(np.r_[low, high])
    reach = max(settings.WINDOW / math.log(len(line)), step)
    counts = line.searchsorted(_CENTRES + reach) - line.searchsorted(_CENTRES - reach)
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    lowest = (_upper_limit(counts, errors) / np.maximum(peaks, 1)).min()
    # A few samples fill no window, but a gap much wider than either group would have held many.
    gap, width = high.min() - low.max() - step, max(np.ptp(low), np.ptp(high), step)
    if gap > 0:
        few = max(min(len(low), len(high)) - 1, 1)
        lowest = min(lowest, _upper_limit(0, errors) * width / gap / few)
    return float(lowest)


def _upper_limit(count: Ints | int, errors: float) -> Floats:
    """On Anscombe's scale, where the standard error of a count is a half."""
    return (np.sqrt(count + 3 / 8) + errors / 2) ** 2


# --- Columns that move in steps: counts, rounded values and codes.


# These add up differences, so they can measure the values between two steps.
_METRICS = (
    *("euclidean", "sqeuclidean", "seuclidean", "mahalanobis", "cityblock", "chebyshev"),
    *("minkowski", "cosine", "correlation", "braycurtis", CODED_GOWER),
)


def stepped_columns(space: Space) -> Ints:
    """Those in which a value is usually shared by several samples."""
    if space.metric not in _METRICS:
        return np.empty(0, np.int64)
    ordered = np.sort(space.points[: settings.HELD], axis=0)
    values = 1 + (np.diff(ordered, axis=0) > 0).sum(axis=0)
    return np.flatnonzero(
        (values > 1) & (values * settings.TIED <= np.isfinite(ordered).sum(axis=0))
    )


def jitter_steps(space: Space, split: int, columns: Ints) -> Floats:
    """Fill the steps of those columns in which the rows before and after `split` differ."""
    rng, points = np.random.default_rng(0), space.points.copy()
    ordered = [np.sort(side[:, columns], axis=0) for side in (points[:split], points[split:])]
    middles = [x[(np.isfinite(x).sum(axis=0) - 1) // 2, np.arange(len(columns))] for x in ordered]
    for j in columns[np.abs(middles[0] - middles[1]) > 0]:
        known = np.flatnonzero(np.isfinite(points[:, j]))
        values, codes, counts = np.unique(points[known, j], return_inverse=True, return_counts=True)
        if space.metric == CODED_GOWER and values[-1] > 1:  # categories, whose order means nothing
            values, codes = np.arange(len(values)) / len(values), counts.argsort().argsort()[codes]
        steps = np.diff(values)
        below, above = np.r_[steps[0], steps], np.r_[steps, steps[-1]]
        # Steps may shrink, as under a logarithm. A far wider one is a gap, and stays open.
        below, above = np.minimum(below, 2 * above), np.minimum(above, 2 * below)
        points[known, j] = values[codes] + rng.uniform(-below[codes], above[codes]) / 2
    return points


# --- Two groups, as the border test measures them.


class Pair(NamedTuple):
    D: Floats  # the first group, then the second
    split: int

    @property
    def sides(self) -> tuple[slice, slice]:
        return slice(self.split), slice(self.split, None)

    @property
    def sources(self) -> list[Ints]:
        return [subsample(np.arange(len(self.D))[side], settings.MEASURED) for side in self.sides]

    @property
    def dimensions(self) -> float:
        return float(np.mean([dimensions(self.D[rows][:, rows]) for rows in self.sources]))

    @property
    def remoteness(self) -> float:
        """The mean distance between the groups, less the mean of those within them."""
        a, b = self.sides
        return float(self.D[a, b].mean() - (self.D[a, a].mean() + self.D[b, b].mean()) / 2)

    def neighbourhood(self, most: int) -> int:
        return min(max(int(len(self.D) * settings.PATH_SHARE), settings.NEIGHBOURS), most)

    def is_unlinked(self, most: int) -> bool:
        """Whether every sample has a full neighbourhood before it meets the other group."""
        for side, other in (self.sides, self.sides[::-1]):
            within, gap = self.D[side, side], self.D[side, other].min(axis=1, keepdims=True)
            if ((within > 0) & (within < gap)).sum(axis=1).min() < self.neighbourhood(most):
                return False
        return True

    def margins(self, most: int) -> list[Floats]:
        """Each side's mean squared path lengths to the first group, less those to the second.

        Around a bend, straight distances level off, and leave a valley where the data have none.
        With squares, evenly spread samples have evenly spread margins.
        """
        sources, sizes = self.sources, np.array([self.split, len(self.D) - self.split])
        links = (sizes - 1).clip(2, self.neighbourhood(most))  # no sample need leave its group
        squares = path_lengths(self.D, links.repeat(sizes), np.concatenate(sources)) ** 2
        means = []
        for rows, block in zip(sources, np.hsplit(squares, [len(sources[0])]), strict=True):
            counts = np.full(len(squares), len(rows))
            counts[rows] -= 1  # no source counts itself
            means.append(block.sum(axis=1) / np.maximum(counts, 1))
        return np.split(means[0] - means[1], [self.split])


# --- The one test of a border: do the data thin out on the way from one group to the other?


class Borders(NamedTuple):
    """The test for a valley in density between two groups of these samples."""

    space: Space
    counted: Flags  # not outliers, nor copies, which would make a chance gap look certain
    stepped: Ints  # columns
    step: float  # of a lattice that is known only by its distances

    @classmethod
    def of(cls, samples: Samples) -> "Borders":
        stepped = stepped_columns(samples.space)
        space, step = (samples.space, 0.0) if len(stepped) else (samples.held, samples.step)
        return cls(space, samples.originals | (samples.step > 0), stepped, step)

    def part(self, members: Ints, D: Floats) -> "Borders":
        space = self.space.part(members) if len(self.stepped) else Space(D, "precomputed")
        return self._replace(space=space, counted=self.counted[members])

    def counted_in(self, group: Ints) -> Ints:
        """The members that the test counts, and at least one."""
        members = group[self.counted[group]]
        return members if len(members) else group[:1]

    def separation(self, first: Ints, second: Ints, caution: float = 1) -> float:
        """From 0, where nothing shows a valley, to 1 for a wide and empty one.

        `caution` multiplies the allowance for chance.
        """
        groups = self.counted_in(first), self.counted_in(second)
        many, few = settings.PATH_NEIGHBOURS
        for most in settings.TESTED:
            pair = self._pair(groups, most)
            if pair.is_unlinked(settings.LEIDEN_NEIGHBOURS):
                return 1.0
            seen, depth = self._depths(pair, many, caution)
            if depth >= 2 * settings.DISTINCT:
                return depth
            # More samples would settle only what chance, or too coarse a graph, may be hiding.
            is_doubtful = seen >= settings.DISTINCT or pair.is_unlinked(few)
            if not is_doubtful or len(pair.D) == sum(map(len, groups)):
                break
        if depth < settings.HINT:
            return depth
        # Many links cut across a fold, and few follow chance; a real valley shows either way.
        return (depth + self._depths(pair, few, caution)[1]) / 2

    def _depths(self, pair: Pair, links: int, caution: float) -> tuple[float, float]:
        """Of the valley as it is seen, and after the allowance for chance."""
        low, high = pair.margins(links)
        step = self.step and self.step / max(pair.remoteness, self.step)

        def depth(errors: float) -> float:
            return max(1 - valley(low, high, caution * errors, step), 0.0)

        if not depth(settings.ERRORS):  # whatever the dimensions
            return depth(0), 0.0
        return depth(0), depth(settings.ERRORS + settings.ERRORS_IN_A_LINE / pair.dimensions)

    def _pair(self, groups: tuple[Ints, Ints], most: int) -> Pair:
        # Both are thinned alike, or the step in density would pass for a valley.
        share = max(most / sum(map(len, groups)), settings.MEASURED / 2 / min(map(len, groups)))
        a, b = (subsample(group, math.ceil(share * len(group))) for group in groups)
        a, b = self._facing(a, b, most), self._facing(b, a, most)
        members = np.r_[a, b]
        if not len(self.stepped):
            return Pair(self.space.within(members), len(a))
        space = self.space.part(members)
        return Pair(
            replace(space, points=jitter_steps(space, len(a), self.stepped)).matrix(), len(a)
        )

    def _facing(self, group: Ints, other: Ints, most: int) -> Ints:
        """Of a group that dwarfs the other, the side that faces it."""
        if len(group) <= most:
            return group
        to = subsample(other, settings.NEIGHBOURS)
        pieces = blocks(len(group), len(to))
        totals = np.hstack([self.space.between(group[rows], to).sum(axis=1) for rows in pieces])
        return group[np.sort(np.argsort(totals, kind="stable")[:most])]


# --- Which groups are neighbours, and joining those with no border between them.


def remoteness(borders: Borders, groups: Sequence[Ints], workers: Workers) -> Floats:
    """k × k: the mean distance between two groups, less the mean of those within them."""
    most = int(np.clip(settings.DRAW // len(groups), settings.COMPANY, settings.MEASURED))
    drawn = [subsample(borders.counted_in(group), most) for group in groups]
    sizes, points = np.array([len(group) for group in drawn]), np.concatenate(drawn)
    starts = sizes.cumsum() - sizes

    def sums(rows: slice) -> Floats:
        return np.add.reduceat(borders.space.between(points[rows], points), starts, axis=1)

    totals = np.add.reduceat(np.vstack(workers.map(sums, blocks(len(points), len(points)))), starts)
    means = totals / np.maximum(sizes[:, None] * (sizes - np.eye(len(sizes))), 1)
    apart = (means + means.T - (means.diagonal()[:, None] + means.diagonal())) / 2
    return np.maximum(apart, 0)


def neighbours(apart: Floats) -> list[tuple[int, int]]:
    """Each group with its nearest few, the nearest pairs first."""
    k, count = len(apart), min(settings.NEAR_GROUPS, len(apart) - 1)
    nearest = np.argsort(apart + np.diag(np.full(k, np.inf)), axis=1, kind="stable")[:, :count]
    pairs = {(min(a, b), max(a, b)) for a, row in enumerate(nearest.tolist()) for b in row}
    return sorted(pairs, key=lambda pair: (apart[pair], pair))


def join_neighbours(
    borders: Borders,
    groups: Sequence[Ints],
    are_apart: Callable[[Ints, Ints], bool],
    workers: Workers,
) -> list[Ints]:
    """Join neighbours, the nearest first, until all that are left are apart."""
    apart, merged = remoteness(borders, groups, workers), list(groups)
    passed: set[tuple[int, ...]] = set()
    while True:
        into = np.arange(len(merged))
        for pair in neighbours(apart):
            a, b = sorted(into[[*pair]])
            first, second = merged[a], merged[b]
            # Groups only grow, so the first member and the size name one.
            key = first[0], len(first), second[0], len(second)
            if a == b or key in passed:
                continue
            if are_apart(first, second):
                passed.add(key)
                continue
            merged[a], into[into == b] = np.sort(np.r_[first, second]), a
            apart[a] = apart[:, a] = np.minimum(apart[a], apart[b])
        left = np.unique(into)
        if len(left) == len(merged):
            return merged
        apart, merged = apart[np.ix_(left, left)], [merged[i] for i in left]

"""The state of a search, and the kernels that move or add points to its clusters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from osil._core.jit import (
    FAR,
    TOLERANCE,
    greater,
    in_place_kernel,
    inner_kernel,
    inner_summing_kernel,
    lesser,
    summing_kernel,
    width,
)
from osil._core.types import Floats, Ints

# --- A partition, with what is needed to score a change to it in O(n).


# Stands in for a(i) of a point that is alone in its cluster.
ALONE = -1.0


class State(NamedTuple):
    labels: Ints  # (n,)
    sizes: Ints  # (k,)
    sums: Floats  # (k, n): each point's total distance to each cluster
    residues: Floats  # (k, n): what rounding dropped from `sums`
    within: Floats  # (n,): a(i), the mean distance to the rest of its cluster
    means: Floats  # (3, n): mean distances to the three nearest other clusters; row 0 is b(i)
    nearest: Ints  # (2, n): the first two of those clusters
    widths: Floats  # (n,): s(i)

    @classmethod
    def blank(cls, n: int, k: int) -> "State":
        """A state in which no point has a cluster yet."""
        return cls(
            np.full(n, -1),
            np.zeros(k, np.int64),
            np.zeros((k, n)),
            np.zeros((k, n)),
            np.zeros(n),
            np.zeros((3, n)),
            np.zeros((2, n), np.int64),
            np.zeros(n),
        )

    def copy(self) -> "State":
        return State._make([field.copy() for field in self])

    def widened(self, k: int) -> "State":
        """A copy with empty clusters up to k."""
        more = k - len(self.sizes)
        if not more:
            return self.copy()
        rows = np.zeros((more, len(self.labels)))
        sums, residues = np.concatenate([self.sums, rows]), np.concatenate([self.residues, rows])
        sizes = np.concatenate([self.sizes, np.zeros(more, np.int64)])
        return self.copy()._replace(sizes=sizes, sums=sums, residues=residues)

    def compacted(self) -> "State":
        """Without its empty clusters."""
        kept = self.sizes > 0
        number = np.append(kept.cumsum() - 1, -1)  # "no cluster" stays -1
        stacks = {name: getattr(self, name)[kept] for name in ("sizes", "sums", "residues")}
        return self._replace(labels=number[self.labels], nearest=number[self.nearest], **stacks)

    @property
    def asw(self) -> float:
        return float(np.add.reduce(self.widths)) / len(self.widths)


# --- Kernels that move points between clusters. Gains are in units of n × ASW.


# The three lowest mean distances so far, and the clusters of the first two.
_Top = tuple[float, float, float, int, int]


@inner_kernel
def _two_sum(total: float, residue: float, term: float) -> tuple[float, float]:
    # Knuth's. Plain sums drift, and between duplicates drift turns 0/0 into ±1.
    rough = total + term
    kept = rough - total
    return rough, (total - (rough - kept)) + (term - kept) + residue


@inner_kernel
def _accumulate(sums: Floats, residues: Floats, row: Floats, sign: float) -> None:
    for i in range(len(row)):
        rough, lost = _two_sum(sums[i], residues[i], sign * row[i])
        sums[i] = rough + lost
        residues[i] = lost - ((rough + lost) - rough)


@inner_kernel
def _accumulate_rows(sums: Floats, residues: Floats, D: Floats, points: Ints, sign: float) -> None:
    """Four at a time, so that memory fetches them side by side. Residues are left to grow."""
    spare = len(points) % 4
    for j in range(spare):
        _accumulate(sums, residues, D[points[j]], sign)
    for j in range(spare, len(points), 4):
        w, x, y, z = D[points[j]], D[points[j + 1]], D[points[j + 2]], D[points[j + 3]]
        for i in range(len(sums)):
            rough, lost = _two_sum(sums[i], residues[i], sign * w[i])
            rough, lost = _two_sum(rough, lost, sign * x[i])
            rough, lost = _two_sum(rough, lost, sign * y[i])
            sums[i], residues[i] = _two_sum(rough, lost, sign * z[i])


@inner_kernel
def shift(row: Floats, state: State, point: int, target: int) -> None:
    source = state.labels[point]
    if source >= 0:
        _accumulate(state.sums[source], state.residues[source], row, -1.0)
        state.sizes[source] -= 1
    _accumulate(state.sums[target], state.residues[target], row, 1.0)
    state.sizes[target] += 1
    state.labels[point] = target


@inner_kernel
def _ranked(top: _Top, mean: float, c: int) -> _Top:
    b1, b2, b3, c1, c2 = top
    c2 = c if mean < b2 else c2
    c2 = c1 if mean < b1 else c2
    c1 = c if mean < b1 else c1
    return lesser(b1, mean), lesser(b2, greater(b1, mean)), lesser(b3, greater(b2, mean)), c1, c2


@inner_kernel
def _scaling(sizes: Ints, c: int) -> tuple[int, float, float]:
    """A row of the sums, and the factor and floor that make it means. No cluster: all FAR."""
    if c >= len(sizes) or sizes[c] == 0:
        return 0, 0.0, FAR
    return c, 1.0 / sizes[c], -FAR


@in_place_kernel
def refresh(state: State, n: int) -> None:
    """Derive the silhouettes and nearest clusters of the first n points from the sums."""
    labels, sizes = state.labels, state.sizes
    first, second, third = state.means[0], state.means[1], state.means[2]
    nearest, runner_up = state.nearest[0], state.nearest[1]
    for i in range(n):
        first[i] = second[i] = third[i] = FAR
        nearest[i] = runner_up[i] = -1
    for c in range(0, len(sizes), 3):  # three at a time, as the stores cost most
        (p, fp, lp), (q, fq, lq) = _scaling(sizes, c), _scaling(sizes, c + 1)
        r, fr, lr = _scaling(sizes, c + 2)
        x, y, z = state.sums[p], state.sums[q], state.sums[r]
        for i in range(n):
            label, top = labels[i], (first[i], second[i], third[i], nearest[i], runner_up[i])
            top = _ranked(top, greater(x[i] * fp, FAR if label == c else lp), c)
            top = _ranked(top, greater(y[i] * fq, FAR if label == c + 1 else lq), c + 1)
            top = _ranked(top, greater(z[i] * fr, FAR if label == c + 2 else lr), c + 2)
            first[i], second[i], third[i], nearest[i], runner_up[i] = top
    within, widths, all_sums = state.within, state.widths, state.sums
    for i in range(n):
        others = sizes[labels[i]] - 1
        within[i] = all_sums[labels[i], i] / others if others > 0 else ALONE
    for i in range(n):
        value = width(within[i], first[i])
        widths[i] = 0.0 if within[i] == ALONE else value


@inner_kernel
def _shift_group(D: Floats, state: State, labels: Ints, source: int, target: int) -> None:
    """Move each member of `source` whose new label is `target`. The state then needs a refresh.

    The movers' rows are added up first, which halves the work. If most members move, it is less
    work still to take the rows of those that stay from the cluster's sums.
    """
    n, count = len(labels), 0
    for i in range(n):
        count += (state.labels[i] == source) & (labels[i] == target)
    most = source >= 0 and 2 * count > state.sizes[source]
    sums, residues, points = state.within, state.widths, state.nearest[0]  # spare until the refresh
    for i in range(n):
        sums[i] = state.sums[source, i] if most else 0.0
        residues[i] = state.residues[source, i] if most else 0.0
    listed = 0
    for point in range(n):
        if state.labels[point] == source:
            moves = labels[point] == target
            if moves:
                state.labels[point] = target
            points[listed] = point
            listed += moves != most
    _accumulate_rows(sums, residues, D, points[:listed], -1.0 if most else 1.0)
    for cluster, sign in ((source, -1), (target, 1)):
        if cluster >= 0:
            for part in (sums, residues):
                _accumulate(state.sums[cluster], state.residues[cluster], part, float(sign))
            state.sizes[cluster] += sign * count


@in_place_kernel
def relabel(D: Floats, state: State, labels: Ints) -> None:
    """Bring the state to `labels`, at no more than O(n) for each point that changes."""
    for point in range(len(labels)):
        if labels[point] != state.labels[point]:
            _shift_group(D, state, labels, state.labels[point], labels[point])
    refresh(state, len(labels))


@in_place_kernel
def shift_all(rows: Floats, state: State, points: Ints, targets: Ints) -> None:
    """Move the points whose distances these are. The state then needs a refresh."""
    for j in range(len(points)):
        shift(rows[j], state, points[j], targets[j])


@inner_kernel
def reciprocal(count: int) -> float:
    # Without greater(), the compiler turns each product with this back into a slow division.
    return greater(1.0 / count, 0.0)


@inner_summing_kernel
def _gain(row: Floats, state: State, point: int, target: int) -> float:
    source = state.labels[point]
    n_source, n_target = state.sizes[source], state.sizes[target]
    labels, within, widths = state.labels, state.within, state.widths
    from_sums, from_residues = state.sums[source], state.residues[source]
    to_sums = state.sums[target]
    first, second, third = state.means[0], state.means[1], state.means[2]
    nearest, runner_up = state.nearest[0], state.nearest[1]
    left_a, lone = (reciprocal(n_source - 2), 0.0) if n_source > 2 else (0.0, ALONE)
    left_b = reciprocal(n_source - 1)
    joined_a, joined_b = reciprocal(n_target), reciprocal(n_target + 1)
    gain = 0.0
    labels[point] = target  # for the length of the loop, which then needs no special case
    for i in range(len(row)):
        left = greater(from_sums[i] - row[i], -FAR) + from_residues[i]  # greater() pins the order
        joined = to_sums[i] + row[i]
        b1, b2, b3, c1, c2, a = first[i], second[i], third[i], nearest[i], runner_up[i], within[i]
        in_source, in_target = labels[i] == source, labels[i] == target
        b = b3 if (c2 == source) | (c2 == target) else b2
        b = b if (c1 == source) | (c1 == target) else b1
        b = lesser(b, FAR if in_source else left * left_b)
        b = lesser(b, FAR if in_target else joined * joined_b)
        a = left * left_a + lone if in_source else a
        a = joined * joined_a if in_target else a
        new = width(a, b)
        gain += (0.0 if a == ALONE else new) - widths[i]
    labels[point] = source
    return gain


@in_place_kernel
def take_improving(rows: Floats, places: Ints, state: State, moves: Ints, min_size: int) -> int:
    """Try the moves in turn, making each that raises the ASW.

    A move is target × n + point, and `places` says which of the rows holds that point's distances.
    """
    n, made = rows.shape[1], 0
    for j in range(len(moves)):
        target, point, row = moves[j] // n, moves[j] % n, rows[places[j]]
        source = state.labels[point]
        allowed = source != target and state.sizes[source] > min_size
        if allowed and _gain(row, state, point, target) > TOLERANCE * n:
            shift(row, state, point, target)
            refresh(state, n)
            made += 1
    return made


@in_place_kernel
def take_best(D: Floats, state: State, moves: Ints, bounds: Floats) -> int:
    """Make the best move, if it raises the ASW. Uses up `bounds`, the moves' own, highest first."""
    n = len(D)
    tie = TOLERANCE * n
    gains = bounds  # each takes its bound's place
    best, tried = 0.0, 0
    while tried < len(moves) and bounds[tried] >= best - tie:
        gains[tried] = _gain(D[moves[tried] % n], state, moves[tried] % n, moves[tried] // n)
        best = greater(best, gains[tried])
        tried += 1
    if best <= tie:
        return 0
    point, target = n, n
    for j in range(tried):
        if gains[j] >= best - tie and (moves[j] % n, moves[j] // n) < (point, target):
            point, target = moves[j] % n, moves[j] // n
    shift(D[point], state, point, target)
    refresh(state, n)
    return 1


# --- FOSil's second step: add outside points to a clustered subsample.


@summing_kernel
def _members_total(state: State, row: Floats, target: int) -> float:
    labels, within, sums = state.labels, state.within, state.sums[target]
    first, second, nearest = state.means[0], state.means[1], state.nearest[0]
    as_home, as_other = 1.0 / state.sizes[target], 1.0 / (state.sizes[target] + 1)
    total = 0.0
    for i in range(len(row)):
        joined, inside, a, b1, b2 = (
            sums[i] + row[i],
            labels[i] == target,
            within[i],
            first[i],
            second[i],
        )
        a = joined * as_home if inside else a
        b = lesser(b2 if nearest[i] == target else b1, FAR if inside else joined * as_other)
        value = width(a, b)
        total += 0.0 if a == ALONE else value
    return total


@summing_kernel
def best_joins(state: State, distances: Floats) -> Ints:
    """For each row of distances to the members, the cluster whose joining gives the best ASW."""
    k, m = len(state.sizes), distances.shape[1]
    choice, means, labels = np.zeros(len(distances), np.int64), np.empty(k), state.labels
    for x in range(len(distances)):
        row = distances[x]
        means.fill(0.0)
        for i in range(m):
            means[labels[i]] += row[i]
        closest, first, second = 0, FAR, FAR
        for c in range(k):
            means[c] /= state.sizes[c]
            if means[c] < first:
                closest, first, second = c, means[c], first
            elif means[c] < second:
                second = means[c]
        best = -FAR
        for c in range(k):
            total = _members_total(state, row, c)
            total += width(means[c], second if c == closest else first)
            if total > best + TOLERANCE * m:
                best, choice[x] = total, c
    return choice


def join_in_turn(core: State, n: int, distances_to_earlier: Callable[[int], Floats]) -> Ints:
    """Extend a clustering of the first points to all n, each point seeing those before it."""
    k, m = core.sums.shape
    state = State.blank(n, k)
    state.labels[:m], state.sizes[:], state.sums[:, :m] = core.labels, core.sizes, core.sums
    for x in range(m, n):
        refresh(state, x)
        row = distances_to_earlier(x)
        cluster = best_joins(state, row)[0]
        state.sums[:, x] = np.bincount(state.labels[:x], row[0], k)
        state.sums[cluster, :x] += row[0]
        state.labels[x] = cluster
        state.sizes[cluster] += 1
    return state.labels

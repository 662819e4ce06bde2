"""Kernels that move points between clusters. Gains are in units of n × ASW."""

from osil._base.jit import (
    FAR,
    TOLERANCE,
    greater,
    in_place_kernel,
    inner_kernel,
    inner_summing_kernel,
    lesser,
    width,
)
from osil._base.types import Floats, Ints
from osil._search.state import ALONE, State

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

"""Which moves are worth scoring, and in which order."""

import numpy as np

from osil._core.jit import FAR, greater, in_place_kernel, inner_kernel, lesser, width
from osil._core.search.moves import ALONE, State
from osil._core.types import Floats, Ints

# --- Upper bounds on the gains of all nk moves, from one pass over the matrix.
#
# b(i) is a minimum, so keeping each point's neighbour fixed can only overstate its new width. A
# point then feels two clusters alone. If a move changes its a by u·b and its b by v·b, its width
# rises by at most
#
#     (-p·u + 1.5 u²) + (q·v + 0.5 v²),   p = min(1, b²/a²),  q = min(a/b, b/a).
#
# The width is concave in b, its second derivative in a is at most 2/b², and its mixed one at most
# 1/b² in size, which leaves u² + |uv| beyond the linear terms. It also falls as a grows, so u may
# be capped where the first parabola is lowest. The two brackets belong to different clusters, so a
# move's bound is the sum of one entry for the cluster left, one for the cluster joined, and the
# mover's own change.


# Far above the rounding in a bound, far below a gain that is worth pruning.
_MARGIN = 1e-7


@inner_kernel
def _parabola(
    gap: float, leaves: bool, rates: tuple[float, float], shape: tuple[float, float, float]
) -> float:
    slope, curvature, cap = shape
    change = lesser(gap * (rates[0] if leaves else rates[1]), cap)
    return change * (slope + curvature * change)


@in_place_kernel
def add_bystanders(
    D: Floats,
    corner: tuple[int, int],
    weights: Floats,
    state: State,
    out: Floats,
    start: int,
    stop: int,
) -> None:
    """Add to out[c, p] the most that D's rows gain when p leaves c, or joins it if outside.

    D is the part of the matrix from `corner`, and p runs from start to stop. If there are weights,
    some bystanders stand in for the rest, and the results are estimates instead of bounds.
    """
    movers, (top, first), rough = state.labels[start:stop], corner, len(weights) > 0
    for i in range(top, top + len(D)):
        weight = weights[i] if rough else 1.0
        if weight == 0:
            continue
        home, near = state.labels[i], state.nearest[0, i]
        n_home, n_near = state.sizes[home], state.sizes[near]
        b = state.means[0, i]
        a = b if state.within[i] == ALONE else state.within[i]
        row = D[i - top, start - first : stop - first]
        at_home, at_near = out[home, start:stop], out[near, start:stop]
        kept = out[home, i], out[near, i]
        if b < 1e-100:
            for p in range(len(row)):
                at_home[p] += 2.0
                at_near[p] += 2.0
        else:
            ratio = lesser(1.0, b / a)
            home_rates = -1.0 / (b * max(n_home - 2, 1)), 1.0 / (b * n_home)
            home_shape = -(ratio**2) * weight, 1.5 * weight, ratio**2 / 3
            rates = -1.0 / (b * max(n_near - 1, 1)), 1.0 / (b * (n_near + 1))
            if n_home > 1:
                shape = lesser(a / b, b / a) * weight, 0.5, FAR
                if rough:  # b rises only until another cluster is nearer
                    shape = shape[0], 0.0, lesser(state.means[1, i] / b - 1, 1.0)
                for p in range(len(row)):
                    distance, label = row[p], movers[p]
                    at_home[p] += _parabola(distance - a, label == home, home_rates, home_shape)
                    at_near[p] += _parabola(distance - b, label == near, rates, shape)
            else:  # its width stays 0 unless the mover joins it, so a lower b is no loss
                for p in range(len(row)):
                    at_home[p] += _parabola(row[p] - a, movers[p] == home, home_rates, home_shape)
                    v = (row[p] - b) * rates[0] if movers[p] == near else 0.0
                    at_near[p] += greater(v + 0.5 * v * v, 0.0)
        if start <= i < stop:  # a mover is no bystander
            out[home, i], out[near, i] = kept


@in_place_kernel
def add_movers(state: State, min_size: int, out: Floats) -> None:
    """Turn the bystanders' table into bounds by target and point; barred moves get -FAR."""
    sizes, n = state.sizes, len(state.labels)
    for p in range(n):
        source = state.labels[p]
        leaving = out[source, p] - state.widths[p] + _MARGIN
        for target in range(len(sizes)):
            if target == source or sizes[source] <= min_size:
                out[target, p] = -FAR
            elif sizes[source] == 2:  # the point left behind jumps to 0
                out[target, p] = 2.0 * n
            else:
                other = state.means[1 if state.nearest[0, p] == target else 0, p]
                a = state.sums[target, p] / sizes[target]
                out[target, p] += leaving + width(a, lesser(state.within[p], other))


# --- The order in which moves are tried. NumPy's sort would take numba seconds to compile.


_DIGITS = 256  # a byte


def room_to_rank(table: Floats) -> Ints:
    return np.empty((4, max(table.size, _DIGITS)), np.int64)


@in_place_kernel
def rank_moves(table: Floats, room: Ints) -> int:
    """Count the moves with a positive bound, and put them in room[0], highest bound first.

    Their bounds are rounded in place, so that ties sort alike on every CPU: by target, then by
    point.
    """
    moves, spare, keys, places = room[0], room[1], room[2], room[3]
    bounds, count = table.flat, 0
    for move in range(table.size):
        moves[count] = move
        count += int(bounds[move] > 0)
    for j in range(count):
        bound = np.rint(bounds[moves[j]] * 1e9) / 1e9
        bounds[moves[j]] = bound
        keys[moves[j]] = ~np.float64(bound).view(np.int64)  # positive floats sort as their bits
    # A radix sort, which keeps the order of ties. Eight turns leave the result in room[0].
    for bit in range(0, 64, 8):
        for digit in range(_DIGITS):
            places[digit] = 0
        for j in range(count):
            places[(keys[moves[j]] >> bit) % _DIGITS] += 1
        start = 0
        for digit in range(_DIGITS):
            places[digit], start = start, start + places[digit]
        for j in range(count):
            digit = (keys[moves[j]] >> bit) % _DIGITS
            spare[places[digit]] = moves[j]
            places[digit] += 1
        moves, spare = spare, moves
    return count

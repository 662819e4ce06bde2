"""Upper bounds on the gains of all nk moves, from one pass over the matrix.

b(i) is a minimum, so keeping each point's neighbour fixed can only overstate its new width. A point
then feels two clusters alone. If a move changes its a by u·b and its b by v·b, its width rises by
at most

    (-p·u + 1.5 u²) + (q·v + 0.5 v²),   p = min(1, b²/a²),  q = min(a/b, b/a).

The width is concave in b, its second derivative in a is at most 2/b², and its mixed one at most
1/b² in size, which leaves u² + |uv| beyond the linear terms. It also falls as a grows, so u may be
capped where the first parabola is lowest. The two brackets belong to different clusters, so a
move's bound is the sum of one entry for the cluster left, one for the cluster joined, and the
mover's own change.
"""

from osil._jit import FAR, greater, kernel, lesser, width
from osil._search.state import ALONE, State
from osil._types import Floats, Ints

# Far above the rounding in a bound, far below a gain that is worth pruning.
_MARGIN = 1e-7


@kernel
def _add_parabola(
    out: Floats,
    row: Floats,
    labels: Ints,
    cluster: int,
    rates: tuple[float, float],
    mean: float,
    shape: tuple[float, float, float],
) -> None:
    leaving, joining = rates
    slope, curvature, cap = shape
    for p in range(len(out)):
        change = lesser((row[p] - mean) * (leaving if labels[p] == cluster else joining), cap)
        out[p] += change * (slope + curvature * change)


@kernel
def _add_bystanders(
    D: Floats, first: int, state: State, out: Floats, start: int, stop: int
) -> None:
    """out[c, p]: the most that other points gain when p leaves c, or joins it if outside."""
    movers = state.labels[start:stop]
    for i in range(len(D)):
        home, near = state.labels[i], state.nearest[0, i]
        n_home, n_near = state.sizes[home], state.sizes[near]
        b = state.means[0, i]
        a = b if state.own[i] == ALONE else state.own[i]
        row = D[i, start - first : stop - first]
        at_home, at_near = out[home, start:stop], out[near, start:stop]
        kept = out[home, i], out[near, i]
        if b < 1e-100:
            for p in range(len(row)):
                at_home[p] += 2.0
                at_near[p] += 2.0
        else:
            ratio = lesser(1.0, b / a)
            rates = -1.0 / (b * max(n_home - 2, 1)), 1.0 / (b * n_home)
            _add_parabola(at_home, row, movers, home, rates, a, (-(ratio**2), 1.5, ratio**2 / 3))
            rates = -1.0 / (b * max(n_near - 1, 1)), 1.0 / (b * (n_near + 1))
            if n_home > 1:
                shape = lesser(a / b, b / a), 0.5, FAR
                _add_parabola(at_near, row, movers, near, rates, b, shape)
            else:  # its width stays 0 unless the mover joins it, so a lower b is no loss
                for p in range(len(row)):
                    v = (row[p] - b) * rates[0] if movers[p] == near else 0.0
                    at_near[p] += greater(v + 0.5 * v * v, 0.0)
        if start <= i < stop:  # a mover is no bystander
            out[home, i], out[near, i] = kept


@kernel
def bound_gains(D: Floats, state: State, min_size: int, out: Floats, start: int, stop: int) -> None:
    """Fill out[target, start:stop] with bounds; moves that are not allowed get -FAR.

    D is the matrix, or only its columns from start to stop.
    """
    sizes = state.sizes
    for c in range(len(sizes)):
        for p in range(start, stop):
            out[c, p] = 0.0
    _add_bystanders(D, 0 if D.shape[1] == len(D) else start, state, out, start, stop)
    for p in range(start, stop):
        source = state.labels[p]
        leaving = out[source, p] - state.widths[p] + _MARGIN
        for target in range(len(sizes)):
            if target == source or sizes[source] <= min_size:
                out[target, p] = -FAR
            elif sizes[source] == 2:  # the point left behind jumps to 0
                out[target, p] = 2.0 * len(D)
            else:
                other = state.means[1 if state.nearest[0, p] == target else 0, p]
                a = state.sums[target, p] / sizes[target]
                out[target, p] += leaving + width(a, lesser(state.own[p], other))

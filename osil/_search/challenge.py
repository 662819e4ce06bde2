"""The eager search of the deep search's trials on small data, in one compiled call.

There a pass over the moves takes little longer than the Python around it would.
"""

import numpy as np

from osil._base.jit import TOLERANCE, in_place_kernel
from osil._base.types import Floats, Ints
from osil._search.bounds import add_bystanders, add_movers
from osil._search.local import EXACT, Problem
from osil._search.moves import take_improving
from osil._search.ranking import rank_moves, room_to_rank
from osil._search.state import State


def challenge(problem: Problem, holder: State, trial: State) -> State:
    """The trial after an eager search, if it then beats the holder; else the holder."""
    problem.workers.check()
    table = np.empty(trial.sums.shape)
    room = room_to_rank(table)
    wins = _overtakes(problem.D, trial, holder.asw, problem.min_size, EXACT, table, room)
    return trial if wins else holder


@in_place_kernel
def _overtakes(
    D: Floats,
    trial: State,
    target: float,
    min_size: int,
    weights: Floats,
    table: Floats,
    room: Ints,
) -> bool:
    """Gains shrink from pass to pass, so a trial that is catching up too slowly is dropped."""
    k, n = table.shape
    # Not the literal 0, for which numba would compile add_bystanders a second time.
    zero = n - n
    before = -np.inf
    while True:
        asw = 0.0
        for i in range(n):
            asw += trial.widths[i]
        asw /= n
        if abs(target - asw) <= TOLERANCE or target - asw > asw - before:
            return False
        before = asw
        for c in range(k):
            for i in range(n):
                table[c, i] = 0.0
        add_bystanders(D, (zero, zero), weights, trial, table, zero, n)
        add_movers(trial, min_size, table)
        count = rank_moves(table, room)
        moves, points = room[0, :count], room[1, :count]
        for j in range(count):
            points[j] = moves[j] % n
        if take_improving(D, points, trial, moves, min_size) == 0:
            return asw > target

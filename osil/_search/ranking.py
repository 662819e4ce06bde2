"""The order in which moves are tried. NumPy's sort would take numba seconds to compile."""

import numpy as np

from osil._base.jit import in_place_kernel
from osil._base.types import Floats, Ints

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

"""The single-move searches without the matrix: distances are computed as they are needed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from osil._distances.matrix import frozen
from osil._distances.space import Space
from osil._search.bounds import bound_gains
from osil._search.local import Problem
from osil._search.moves import refresh, shift_all, take_improving
from osil._search.state import State
from osil._types import Floats, Ints

_HELD = 2**22  # distances, by each thread


@dataclass(frozen=True)
class Streamed(Problem):
    """It gives the kernels the very numbers that the matrix would hold, so it ends alike."""

    space: Space

    def __len__(self) -> int:
        return len(self.space)

    @property
    def _step(self) -> int:
        return max(_HELD // len(self), 16)

    def _rows(self, points: Ints) -> Iterator[tuple[slice, Floats]]:
        def rows_of(part: slice) -> tuple[slice, Floats]:
            block = self.space.between(points[part], slice(None))
            block[np.arange(len(block)), points[part]] = 0
            return part, frozen(block)

        parts = [slice(first, first + self._step) for first in range(0, len(points), self._step)]
        for first in range(0, len(parts), threads := self.workers.available):
            self.workers.check()
            yield from self.workers.map(rows_of, parts[first : first + threads])

    def relabel(self, state: State, labels: Ints) -> None:
        movers = np.flatnonzero(labels != state.labels)
        with self.workers.progress(len(movers), "distance sums") as bar:
            for part, rows in self._rows(movers):
                shift_all(rows, state, movers[part], labels[movers[part]])
                bar.update(len(rows))
        refresh(state, len(self))

    def bound_gains(self, state: State, weights: Floats, out: Floats) -> None:
        def fill(start: int) -> None:
            self.workers.check()
            columns = slice(start, min(start + self._step, len(self)))
            strip = self.space.between(slice(None), columns)
            np.fill_diagonal(strip[columns], 0)
            bound_gains(frozen(strip), weights, state, self.min_size, out, start, columns.stop)
            bar.update(strip.shape[1])

        with self.workers.progress(len(self), "looking for moves") as bar:
            self.workers.map(fill, range(0, len(self), self._step))

    def take_improving(self, state: State, moves: Ints) -> int:
        return sum(
            take_improving(rows, np.arange(len(rows)), state, moves[part], self.min_size)
            for part, rows in self._rows(moves % len(self))
        )

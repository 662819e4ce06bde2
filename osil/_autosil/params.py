"""What the user has asked of AutoSil."""

from dataclasses import dataclass

from osil._autosil.strays import smallest_island
from osil._base.partitions import feasible_ks
from osil._distances.space import Space


@dataclass(frozen=True)
class Params:
    k_min: int
    k_max: int
    min_size: int | None
    seed: int
    subtypes: bool

    @classmethod
    def of(
        cls,
        space: Space,
        k_min: int,
        k_max: int | None,
        min_size: int | None,
        seed: int,
        subtypes: bool,
    ) -> "Params":
        """Refuses those that the data cannot meet."""
        n = len(space)
        feasible_ks(space.points, k_min, k_min, min_size or 1)
        return cls(k_min, min(k_max or n, n // (min_size or 1)), min_size, seed, subtypes)

    def smallest(self, n: int) -> int:
        """The fewest of n samples that a distinct group can have."""
        return max(self.min_size or smallest_island(n), 2)

"""After batch correction, splits that still follow a technical column are not clusters.

Harmony aligns the named batches only, and not wholly. What is left of them, and of the donors
within them, makes valleys inside a type.
"""

import numpy as np

from osil._answer.doubts import FOLLOWS, dependence, technical_codes
from osil._autosil.border import DISTINCT
from osil._autosil.tree import Group
from osil._prepare.prepared import Prepared

_DEEP = 2 * DISTINCT  # so empty a valley parts types, even if each donor has only one of them


class Remnants:
    """Makes such clusters parts of their parent, and notes the columns."""

    def __init__(self, data: Prepared) -> None:
        self._codes, self._k_min = technical_codes(data), data.info["ks"][0]
        self.followed: list[str] = []

    def __call__(self, root: Group) -> None:
        groups = [group for _, group in root.walk("")][1:]
        for group in reversed(groups):  # each after its parts
            parts, k = group.parts, sum(own.is_cluster for own in groups)
            shallow = all(part.is_cluster and part.separation < _DEEP for part in parts)
            if parts and shallow and k - len(parts) + 1 >= self._k_min and self._follows(parts):
                group.is_cluster = True
                for part in parts:
                    part.is_cluster = part.distinct = False

    def _follows(self, parts: list[Group]) -> bool:
        members = np.concatenate([part.members for part in parts])
        labels = np.arange(len(parts)).repeat([len(part.members) for part in parts])
        found = [
            x for x, codes in self._codes.items() if dependence(labels, codes[members]) > FOLLOWS
        ]
        self.followed += found[:1]
        return bool(found)

"""Samples whose own values have changed take the name of the group in which they now lie.

Names are codes here, and 0, which is having none, is one of them.
"""

import numpy as np

from osil._autosil.placing import vote, voters_among
from osil._autosil.settings import FRINGE, NEIGHBOURS
from osil._base.partitions import groups_of
from osil._base.types import Flags, Floats, Ints
from osil._base.workers import Workers
from osil._distances.neighbours import nearest_among
from osil._distances.space import Space

_TELLING = 0.1  # of a name's samples, or a cluster's: so many unchanged ones say where it lies
_AMONG_THEIR_OWN, _INSIDE = 0.9, 1 / 4  # of a sample's neighbours; and of a region's samples
_AT_THE_EDGE = 0.3  # of its neighbours
_BEYOND_CHANCE = 0.4  # the correlation of having a name with being in a cluster


def voted(space: Space, samples: Ints, voters: Ints, labels: Ints, workers: Workers) -> Ints:
    voters = voters_among(voters, labels)
    return vote(nearest_among(space, samples, voters, NEIGHBOURS, workers), labels[voters])


def after_changes(
    codes: Ints, known: Flags, changed: Flags, clusters: Ints, space: Space, workers: Workers
) -> Ints:
    """Where a cluster has several names, as after a split, a sample's neighbours decide."""
    result, count = codes.copy(), codes.max() + 1
    totals, unchanged = (np.bincount(codes[x], None, count) for x in (known, known & ~changed))
    is_anchored = unchanged >= _TELLING * totals
    for members in groups_of(np.flatnonzero(known), clusters[known]):
        movers = members[changed[members]]
        if not len(movers):
            continue
        here = np.bincount(codes[members], None, count)
        stayed = np.bincount(codes[members[~changed[members]]], None, count)
        lives_here = is_anchored & (stayed > 0) & (stayed >= FRINGE * unchanged)
        for code in np.flatnonzero(~is_anchored & (here > 0)).tolist():
            lives_here[code] = _is_a_region(members, codes, code, space, workers)
        if stayed[lives_here].sum() < _TELLING * len(members):
            # An anchored name does not spread to a new group that some of its samples form.
            fits = np.where(is_anchored & (2 * here <= totals), 0, _correlations(here, totals))
            lives_here[fits.argmax()] |= fits.max() > _BEYOND_CHANCE
        residents = members[lives_here[codes[members]]]
        if lives_here.sum() < 2:
            result[movers] = lives_here.argmax()  # no name, if none lives here
            continue
        # A sample at the edge of its own region has not moved, though others outnumber it there.
        strays = movers[_own_share(movers, residents, codes, space, workers) < _AT_THE_EDGE]
        voters = np.setdiff1d(residents, strays)
        if len(strays) and len(voters):
            result[strays] = voted(space, strays, voters, codes, workers)
    return result


def _is_a_region(members: Ints, codes: Ints, code: int, space: Space, workers: Workers) -> bool:
    """Whether a name's samples in a cluster lie together, and are not strewn among the others."""
    shares = _own_share(members[codes[members] == code], members, codes, space, workers)
    return bool((shares >= _AMONG_THEIR_OWN).mean() >= _INSIDE)


def _own_share(samples: Ints, among: Ints, codes: Ints, space: Space, workers: Workers) -> Floats:
    """Of each sample's neighbours, those that have its name."""
    drawn = voters_among(among, codes)
    near = nearest_among(space, samples, drawn, NEIGHBOURS, workers).indices
    return (codes[drawn][near] == codes[samples, None]).mean(axis=1)


def _correlations(here: Ints, totals: Ints) -> Floats:
    """For each name, Pearson's correlation between having it and being in this cluster."""
    n, size = float(totals.sum()), float(here.sum())
    spread = np.sqrt(totals * (n - totals) * size * (n - size))
    return (n * here - totals * size) / np.maximum(spread, 1)

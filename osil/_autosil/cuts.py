"""A good cut into any number of clusters, given the groups that the search has found.

There are two candidates, and the ASW decides: distinct groups that are merged whole or divided,
and the highest ASW that has no speck for a cluster. The second is not taken where the ASW is no
judge: against the shapes of thin data, or against the types and subtypes of cells.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from osil._autosil import settings
from osil._autosil.dividing import better_of, divisions, speck_size
from osil._autosil.given_clusters import assess_clusters
from osil._autosil.joining import distances_between
from osil._autosil.placing import fill_small_clusters, vote
from osil._autosil.samples import subsample
from osil._autosil.search import Found, Tree, grow_tree
from osil._core.classical import dendrogram, hierarchical
from osil._core.distances.neighbours import nearest_among
from osil._core.machine import Workers, serial_blas
from osil._core.partitions import groups_of, overlaps, renumber
from osil._core.types import Floats, Ints, LabelsByK


def tree_of(found: Found, labels: Ints, ks: range, workers: Workers) -> Tree:
    """Of one of the cuts. `ks` bounds the other levels."""
    if labels.max() + 1 == found.k:
        return grow_tree(found, ks, workers)
    return assess_clusters(found.space, labels, found.params, workers, found=found)


def cuts_at(found: Found, ks: Iterable[int], workers: Workers) -> LabelsByK:
    """Each is the same whichever others are asked for."""
    ready = {found.k_of_types: found.types, found.k: found.labels}
    others = [k for k in ks if k not in ready]
    with serial_blas():
        cuts = ready | (_new_cuts(found, others, workers) if others else {})
    return {k: renumber(cuts[k]) for k in ks}


def _new_cuts(found: Found, ks: list[int], workers: Workers) -> LabelsByK:
    places = groups_of(np.arange(len(found.samples.rows)), found.labels[found.samples.rows])
    apart = distances_between(found.borders, places, workers)
    has_subtypes = found.k > found.k_of_types
    cuts, to_divide = {}, defaultdict(list)
    if found.borders.is_thin and found.structure == "groups" and not has_subtypes:
        sizes = np.array([*map(len, places)])
        cuts = {k: _merged_across_gaps(apart, sizes, k)[found.labels] for k in ks if k < found.k}
    bounds = {k: _bounds(found, apart, k, has_subtypes) for k in ks if k not in cuts}
    for k, (coarser, finer) in bounds.items():
        if finer is None:
            to_divide[tuple(coarser)].append(k)
        else:
            cuts[k] = _merged(apart, coarser, finer, k)[found.labels]
    for groups, alike in to_divide.items():
        cuts |= _divided(found, np.array(groups)[found.labels], alike, workers)
    # It has no rival if no group bound it, or if its clusters are the very groups.
    contested = [k for k, (a, b) in bounds.items() if (a.any() if b is None else b.max() >= k)]
    contested = [k for k in contested if not has_subtypes or k < found.k_of_types]
    if not contested:
        return cuts
    free = _divided(found, np.zeros_like(found.labels), contested, workers)
    for k in contested:
        conformed = _conformed(found, free[k], *bounds[k], workers)
        if conformed is not None:
            free[k] = conformed
        elif found.borders.is_thin or has_subtypes:
            del free[k]
    return better_of(found.space, _rows_in_order(found), cuts, free, workers)


def _rows_in_order(found: Found) -> Ints:
    """An order that the samples themselves fix."""
    return np.argsort(found.samples.place, kind="stable")


def _bounds(found: Found, apart: Floats, k: int, has_subtypes: bool) -> tuple[Ints, Ints | None]:
    """The groups that no cluster may cross, and any that none may divide.

    Both give a number to each of the search's own clusters.
    """
    firsts, sizes = np.unique(found.labels, return_index=True, return_counts=True)[1:]
    distinct, speck = renumber(found.distinct_groups[firsts]), speck_size(sizes.sum(), k)
    nested = [np.zeros(found.k, np.int64), _without_specks(distinct, sizes, apart, speck)]
    if has_subtypes:
        nested += [found.types[firsts], np.arange(found.k)]
    coarser = [groups for groups in nested if groups.max() + 1 < k][-1]
    return coarser, next((groups for groups in nested if groups.max() + 1 >= k), None)


def _conformed(
    found: Found, cut: Ints, coarser: Ints, finer: Ints | None, workers: Workers
) -> Ints | None:
    """With its strays back in their groups; or None, if more than a fringe of a group strays."""
    if finer is None:  # each cluster belongs to a group
        group_of = coarser[found.labels]
        is_stray = overlaps(group_of, cut).argmax(axis=0)[cut] != group_of
    else:  # each group belongs to a cluster, but a speck need not stay with the one that it joined
        group_of = renumber(finer[found.labels] + len(finer) * renumber(found.distinct_groups))
        is_stray = overlaps(group_of, cut).argmax(axis=1)[group_of] != cut
    if (np.bincount(group_of, is_stray) > settings.FRINGE * np.bincount(group_of)).any():
        return None
    conformed, order = cut.copy(), _rows_in_order(found)
    for group in np.unique(group_of[is_stray]):
        rows = order[group_of[order] == group]
        strays, voters = rows[is_stray[rows]], subsample(rows[~is_stray[rows]], settings.CUT_DRAW)
        near = nearest_among(found.space, strays, voters, settings.NEIGHBOURS, workers)
        conformed[strays] = vote(near, cut[voters])
    sizes, k = np.bincount(cut), cut.max() + 1
    least = np.minimum(sizes, max(speck_size(len(cut), k), found.params.min_size or 1))
    return conformed if (np.bincount(conformed, minlength=k) >= least).all() else None


def _without_specks(groups: Ints, sizes: Ints, apart: Floats, speck: int) -> Ints:
    """A speck joins its nearest group, unless specks are the rule."""
    is_speck = np.bincount(groups, sizes)[groups] < speck
    if 2 * sizes[is_speck].sum() >= sizes.sum():
        return groups
    groups = groups.copy()
    groups[is_speck] = groups[~is_speck][apart[is_speck][:, ~is_speck].argmin(axis=1)]
    return renumber(groups)


def _merged(apart: Floats, coarser: Ints, finer: Ints, k: int) -> Ints:
    """By average linkage, as in the tree."""
    shares = np.eye(finer.max() + 1)[finer] / np.bincount(finer)
    between = shares.T @ (apart + 2 * apart.max() * (coarser != coarser[:, None])) @ shares
    return hierarchical(between, "average", [k])[k][finer]


def _merged_across_gaps(gaps: Floats, sizes: Ints, k: int) -> Ints:
    """By single linkage, which keeps any shape whole; but small clusters join sooner."""
    gaps, into = gaps + np.diag(np.full(len(gaps), np.inf)), np.arange(len(gaps))
    for _ in range(len(gaps) - k):
        held = np.bincount(into, sizes)[into]
        a, b = divmod((gaps * np.sqrt(np.minimum.outer(held, held))).argmin(), len(gaps))
        gaps[a] = gaps[:, a] = np.minimum(gaps[a], gaps[b])
        gaps[b] = gaps[:, b] = gaps[a, a] = np.inf
        into[into == b] = a
    return renumber(into)


def _divided(found: Found, group_of: Ints, ks: list[int], workers: Workers) -> LabelsByK:
    """Each further cluster goes to the group in which Ward's method would cut next."""
    space, params, order = found.space, found.params, _rows_in_order(found)
    places = groups_of(np.arange(len(order)), renumber(group_of[order]))
    groups = [order[group] for group in places]
    turns = _turns(found, groups, max(ks) - len(groups), workers)
    if len(turns) < max(ks) - len(groups):  # the groups have no room for so many
        fitting = [k for k in ks if k <= len(groups) + len(turns)]
        rest = _divided(found, np.zeros_like(group_of), [*sorted({*ks} - {*fitting})], workers)
        return rest | (_divided(found, group_of, fitting, workers) if fitting else {})
    counts = {k: 1 + np.bincount(turns[: k - len(groups)], None, len(groups)) for k in ks}
    cuts = {k: np.empty(len(space), np.int64) for k in ks}
    for i, rows in enumerate(groups):
        wanted = sorted({int(counts[k][i]) for k in ks} - {1})
        parts = divisions(space, rows, found.outliers[rows], wanted, params, workers)
        for k in ks:
            cuts[k][rows] = counts[k][:i].sum() + parts.get(counts[k][i], 0)
    return {k: fill_small_clusters(space, cuts[k], params.min_size or 1) for k in ks}


def _turns(found: Found, groups: list[Ints], count: int, workers: Workers) -> Ints:
    """The groups that get the next `count` clusters, in turn."""
    if len(groups) == 1:
        return np.zeros(count, np.int64)

    def heights(rows: Ints) -> Floats:
        room = len(rows) // max(found.params.min_size or 1, 2) - 1
        inliers = rows[~found.outliers[rows]]
        drawn = subsample(inliers, max(settings.SHAPED, 2 * count))
        if len(drawn) < 2:
            return np.empty(0)
        joins = dendrogram(found.space.within(drawn), "ward")[::-1, 2][: max(room, 0)]
        return joins[joins > 0] * np.sqrt(len(inliers) / len(drawn))

    by_group = workers.map(heights, groups)
    owners = np.repeat(np.arange(len(groups)), [*map(len, by_group)])
    return owners[np.argsort(-np.concatenate(by_group), kind="stable")[:count]]

"""One method at one number of clusters: the answer of a study, and of `osil cluster`."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from osil._autosil.cuts import cuts_at, tree_of
from osil._autosil.samples import Params
from osil._autosil.search import Found, Tree, search
from osil._autosil.settings import SPECK
from osil._core.distances.space import Space
from osil._core.errors import InputError
from osil._core.machine import Workers
from osil._core.partitions import DEFAULT_K_MAX, best_k, best_local_maximum, feasible_ks
from osil._core.silhouette import Silhouette, score_partitions
from osil._core.types import Ints, LabelsByK
from osil._estimators.verdicts import non_answer
from osil._methods.task import Task, run_method
from osil._study.catalogue import FAILED, NOISE_NOTE, method_named

_MOST_STEPS = 30  # values of k from the types of cells to their subtypes


class Solution(NamedTuple):
    k: int
    labels_by_k: LabelsByK  # of the k that were tried, or are offered beside it
    scores: dict[int, Silhouette]
    passed_over: str = ""  # a sentence, if a higher ASW only splits off outliers
    by_asw: bool = False  # whether that chose k
    noise: bool = False  # whether a cluster is what the method called noise
    found: Found | None = None  # these two are AutoSil's
    tree: Tree | None = None

    @property
    def labels(self) -> Ints:
        return self.labels_by_k[self.k]


class Request(NamedTuple):
    method: str
    ks: range | None  # None leaves k to the method
    custom: Mapping[str, Any]  # as the config's `custom_methods`
    scored: Ints  # the samples whose widths give the ASW
    with_steps: bool  # whether other k are wanted beside it, where they cost little


def solve(request: Request, task: Task, space: Space, workers: Workers) -> Solution:
    asked = None
    if request.ks:
        ends = request.ks[0], request.ks[-1]
        asked = feasible_ks(space.points, *ends, task.min_cluster_size)
    by_method = _by_autosil if request.method == "autosil" else _by_other
    return by_method(request, asked, task, space, workers)


def warnings_of(method: str, solution: Solution) -> Iterator[str]:
    """What is amiss with a number of clusters that was asked for, or that the ASW chose."""
    scored, sizes = solution.scores[solution.k], np.bincount(solution.labels)
    if solution.noise:
        yield NOISE_NOTE.format(method)
    if solution.found and solution.found.k == solution.k:
        return
    flaw = non_answer(solution.labels, scored.spread(scored.widths, np.nan))
    if flaw:
        yield f"{method} {flaw}. Choose another k or method."
    elif solution.found and sizes.min() < SPECK * sizes.sum() and solution.k <= DEFAULT_K_MAX:
        yield (
            f"cluster {sizes.argmin()} has only {sizes.min():,} of the {sizes.sum():,} samples, "
            "which lie far from the others. To forbid so small a cluster, set min_cluster_size."
        )


def _by_autosil(
    request: Request, asked: list[int] | None, task: Task, space: Space, workers: Workers
) -> Solution:
    min_size = task.min_cluster_size if task.min_cluster_size > 1 else None  # 1 leaves it open
    found = search(space, Params(min_size, task.seed, task.subtypes, task.expression), workers)
    bounds = range(task.ks[0], (task.k_cap or len(space)) + 1)
    if asked is None:
        asked = [min(max(found.k, bounds[0]), bounds[-1])]
    elif found.k in asked and found.structure == "groups":  # which the ASW may not see
        asked = [found.k]
    ks = {*asked}
    if request.with_steps:
        ks |= {*task.ks, *range(max(found.k_of_types, 2), found.k + 1)[:_MOST_STEPS], found.k}
    solution = _chosen(cuts_at(found, sorted(ks), workers), asked, request, space, workers)
    return solution._replace(found=found, tree=tree_of(found, solution.labels, bounds, workers))


def _by_other(
    request: Request, asked: list[int] | None, task: Task, space: Space, workers: Workers
) -> Solution:
    name, method = request.method, method_named(request.method, request.custom)
    if method.coordinates:
        _check_distance(name, name in request.custom, space)
    if asked:
        # Some methods let one k help the next, so this does not depend on `with_steps`.
        has_others = not method.every_k or len(space) <= method.quick_up_to
        ks = sorted({*asked, *task.ks}) if has_others else asked
        task = replace(task, ks=ks, k_cap=task.k_cap and max(task.k_cap, ks[-1]))
    try:
        with warnings.catch_warnings(action="ignore"):  # they are of the method's own k
            result = run_method(name, task, request.custom)
    except InputError as error:
        if name in request.custom:
            raise InputError(f"{name} {FAILED}{error}.") from None
        raise
    cuts = {k: labels for k, labels in result.labels_by_k.items() if labels.max() + 1 == k > 1}
    wanted = [k for k in asked or ([result.own_k] if result.own_k else cuts) if k in cuts]
    if not wanted:
        counts = sorted({int(labels.max()) + 1 for labels in result.labels_by_k.values()})
        gives = f"only {', '.join(map(str, counts))} cluster(s)" if counts else "no clustering"
        remedy = "Ask for such a k, or choose" if cuts else "Choose"
        raise InputError(f"{name} gives {gives} on these data. {remedy} another method.")
    if not request.with_steps and asked:
        cuts = {k: cuts[k] for k in wanted}
    return _chosen(cuts, wanted, request, space, workers)._replace(noise=result.noise)


def _check_distance(name: str, is_custom: bool, space: Space) -> None:
    """A user's method may be given any distance in its own arguments. Ours know only one."""
    remedy = "Choose a method that takes any distance, such as autosil, osil or pam."
    if space.coordinates is None:
        raise InputError(f"{name} needs coordinates, and this study's distance has none. {remedy}")
    if not is_custom and space.metric not in ("euclidean", "sqeuclidean"):
        raise InputError(f"{name} knows only the Euclidean distance, and not this one. {remedy}")


def _chosen(
    cuts: LabelsByK, wanted: list[int], request: Request, space: Space, workers: Workers
) -> Solution:
    silhouettes = score_partitions(space, [*cuts.values()], request.scored, workers, True)
    scores = dict(zip(cuts, silhouettes, strict=True))
    asw = {k: scores[k].asw for k in wanted}
    k, sizes = best_local_maximum(asw, cuts), np.bincount(cuts[best_k(asw)])
    if len(sizes) == k:
        return Solution(k, cuts, scores, by_asw=len(wanted) > 1)
    passed_over = (
        f"The highest ASW, at k = {len(sizes)}, only splits off {sizes.sum() - sizes.max():,} of "
        f"{sizes.sum():,} samples, and was passed over."
    )
    return Solution(k, cuts, scores, passed_over, by_asw=True)

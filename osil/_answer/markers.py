"""What sets a group apart: marker genes, or the most telling features.

There are no p-values: the same data made the groups.
"""

from typing import NamedTuple

import numpy as np

from osil._answer.profile import Profile, Summary
from osil._base.types import Flags, Floats, Ints
from osil._prepare.description import Description
from osil._prepare.prepared import Prepared

_MOST = 10  # for each group
_BEYOND_COUNTING = 4  # standard errors of Poisson counts: so a marker has at least 16 counts


class Markers(NamedTuple):
    columns: Ints
    scores: Floats
    inside: Summary
    outside: Summary


def markers(profile: Profile, inside: Flags, outside: Flags, data: Prepared) -> Markers:
    sides = profile.summary(inside), profile.summary(outside)
    with np.errstate(all="ignore"):
        if data.has_genes:
            return Markers(*_genes(*sides, data.info), *sides)
        return Markers(*_measurements(*sides, profile.summary(inside | outside)), *sides)


def _genes(inside: Summary, outside: Summary, info: Description) -> tuple[Ints, Floats]:
    """Specific before abundant: Welch's t alone puts first the genes that every cell has."""
    error = np.sqrt(inside.variance / inside.size + outside.variance / outside.size)
    scores = np.nan_to_num((inside.mean - outside.mean) / error, posinf=np.inf, neginf=0)
    high, low = (np.expm1(x.mean * np.log(info.log_base)) for x in (inside, outside))
    if info.counts_a_unit:  # a few equal counts have no variance, and a vast t
        noise = np.sqrt((high / inside.size + low / outside.size) / info.counts_a_unit)
        scores[~(high - low > _BEYOND_COUNTING * noise)] = 0
    specificity = (inside.mean - outside.mean) / (np.abs(inside.mean) + np.abs(outside.mean))
    raised = np.flatnonzero(scores > 0)
    ranks = np.nan_to_num(scores[raised] * specificity[raised] ** 2)
    best = raised[np.argsort(-ranks, kind="stable")[:_MOST]]
    return best, scores[best]


def _measurements(inside: Summary, outside: Summary, both: Summary) -> tuple[Ints, Floats]:
    """By the difference of the means, in standard deviations of all the samples."""
    spread = np.sqrt(both.variance * (both.size - 1) / both.size)
    scores = np.nan_to_num((inside.mean - outside.mean) / np.where(spread > 0, spread, np.inf))
    best = np.argsort(-np.abs(scores).round(9), kind="stable")[:_MOST]
    best = best[scores[best] != 0]
    return best, scores[best]

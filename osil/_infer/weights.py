"""The say of categories. One cuts any cloud in two, so it counts fully only if others agree."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from osil._core.partitions import overlaps
from osil._core.types import Floats
from osil._infer.plan import Plan
from osil._read.decisions import listed, matches
from osil._read.options import OTHERS
from osil._read.table import Table

_TIED, _PARTNERS = 0.2, 2  # Cramér's V, and with how many others a category must reach it
_MANY = 5  # categories, among which none rules
_LIGHTEST, _LIGHT = 1e-4, 0.25  # the range of a light weight
_NEIGHBOUR, _PROBES = 5, 200  # the distance to that neighbour, of so many samples, sets it
_BY_CHANCE = 3  # samples that two unrelated flags would share, and dummies do not

Columns = tuple[int, ...]  # of one category


def are_mostly_answers(table: Table, some: Floats) -> bool:
    """As in a survey: twice as many categories as measurements, and half of them go with others."""
    groups, related = _tied_categories(table, some, least=0)
    measurements = some.shape[1] - len(table.categories)
    return len(groups) >= 2 * measurements and len(related) >= max(_MANY, len(groups) / 2)


def _tied_categories(
    table: Table, some: Floats, least: float = _TIED
) -> tuple[list[Columns], list[Columns]]:
    """All the categories, and those that others bear out."""
    groups = _with_dummies_joined(table, some)
    codes = {group: some[:, group] @ np.arange(1, len(group) + 1) for group in groups}
    ties = [
        (a, b)
        for a, b in combinations(groups, 2)
        if least < _tie(codes[a], codes[b]) and not (least and _is_within(codes[a], codes[b]))
    ]
    tied = [group for group in groups if sum(group in pair for pair in ties) >= _PARTNERS]
    # A question goes with the others of its battery, which have the same answers.
    answers = [table.categories[group[0]] for group in tied if len(group) == 1]
    asked = [x for x in groups if len(x) == 1 and answers.count(table.categories[x[0]]) > _PARTNERS]
    return groups, [group for group in groups if group in tied or group in asked]


def listed_weights(study: Mapping[str, Any]) -> dict[str, float]:
    return {name: weight for name, weight in study.get("weights", {}).items() if name != OTHERS}


def weigh_categories(plan: Plan, table: Table, some: Floats) -> None:
    given = plan.keys.get("weights", {})
    if OTHERS in given:
        return
    names, (groups, tied) = table.columns.names or [], _tied_categories(table, some)
    alone = [j for group in groups if group not in tied for j in group]
    if len(alone) == some.shape[1]:
        alone = []
    light = _light_weight(np.delete(some, alone, axis=1), len(groups) - len(tied)) if alone else 1
    weights = {j: (light if j in alone else 1) / len(group) for group in groups for j in group}
    weights = {j: weight for j, weight in weights.items() if not matches(names[j], [*given])}
    below_one = {names[j]: float(f"{weight:.2g}") for j, weight in weights.items() if weight < 1}
    reason = "A column's say in the distance; 1 is that of a measurement."
    plan.extend("weights", below_one, reason, shown=False)
    unweighed = [names[j] for j in alone if j in weights]
    if unweighed:
        plan.findings.append(
            f"Categories that go with few others get a light weight of {light:g}, so that they "
            f"do not cut the samples by themselves: {listed(unweighed)}."
        )


def _with_dummies_joined(table: Table, some: Floats) -> list[Columns]:
    """Neighbouring columns of 0 and 1 that exclude each other are one category."""
    groups: list[Columns] = []
    for j, levels in table.categories.items():
        last = groups[-1] if groups and levels == ["0", "1"] else ()
        if last and table.categories[last[0]] == levels:
            marked, others = some[:, j] == 1, (some[:, last] == 1).any(axis=1)
            if not (marked & others).any() and marked.sum() * others.mean() >= _BY_CHANCE:
                groups[-1] = (*last, j)
                continue
        groups.append((j,))
    return groups


def _is_within(first: Floats, second: Floats) -> bool:
    """A city and its country say the same, and so do not bear each other out."""
    pairs = np.unique(np.c_[first, second][~np.isnan(first + second)], axis=0)
    return len(pairs) == max(len(np.unique(column)) for column in pairs.T)


def _tie(first: Floats, second: Floats) -> float:
    """Cramér's V, less all that chance could give."""
    both = ~np.isnan(first + second)
    if both.sum() < 2:
        return 0
    counts = overlaps(*(np.unique(x[both], return_inverse=True)[1] for x in (first, second)))
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / both.sum()
    chance = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    excess = ((counts - expected) ** 2 / expected).sum() - chance - 4 * np.sqrt(2 * chance)
    return float(np.sqrt(max(excess, 0) / both.sum() / (min(counts.shape) - 1))) if chance else 0


def _light_weight(others: Floats, count: int) -> float:
    """Together they move a sample by less than its neighbours' distance, and so open no gap."""
    spread = np.nanstd(others, axis=0)
    points = np.nan_to_num((others - np.nanmean(others, axis=0)) / np.where(spread > 0, spread, 1))
    squares = (points**2).sum(axis=1)
    apart = np.sort(squares[:_PROBES, None] + squares - 2 * points[:_PROBES] @ points.T, axis=1)
    near = np.median(apart[:, min(_NEIGHBOUR, len(points) - 1)])
    # Two halves with variance w lie 4w apart, squared.
    return float(f"{np.clip(near / 2 / (4 * count), _LIGHTEST, _LIGHT):.1g}")

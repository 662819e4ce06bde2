"""How columns are scaled, transformed and weighted."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from osil._core.partitions import overlaps
from osil._core.types import Floats
from osil._infer import patterns
from osil._infer.plan import Plan
from osil._read.decisions import listed, matches
from osil._read.options import OTHERS
from osil._read.table import Table

# --- The say of categories. One cuts any cloud in two, so it counts fully only if others agree.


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


# --- How a table of measurements and categories is put on one scale, unless the user has said.


# Under these, a column counts for more if its numbers are larger.
_SWAYED_BY_UNITS = ("euclidean", "sqeuclidean", "cityblock", "chebyshev", "minkowski")
_ROWS = 2000  # that decide
_TAIL, _SPAN = 2.5, 10  # the upper tail beside the lower; the 95% quantile over the 5%
_TO_LOG_SOME = 1 / 5  # of the columns are skewed; a few among many do not sway the distances
_TO_LOG_ALL = 1 / 2  # of them are, and then the other positive ones are of a kind with them
_ALIKE, _FAR = 3, 10  # how much the scales of one unit usually differ, and at most


def treat(plan: Plan, table: Table) -> None:
    metric = plan.keys.get("metric", "euclidean")
    if metric == "gower" or not table.has_units:
        return
    some = table.values[:: len(table.values) // _ROWS + 1].astype(float)
    numbers = [j for j in range(some.shape[1]) if j not in table.categories]
    is_open = not {"metric", "weights", "scale", "transform"} & set(plan.keys)
    if is_open and table.categories and (not numbers or are_mostly_answers(table, some)):
        reason = f"It has {'mostly' if numbers else 'only'} categories, and gets Gower's distance."
        plan.set("metric", "gower", reason)
        return
    headings = [*(table.columns.names or ()), *map(str, table.rows.info), *table.ignored]
    if patterns.cytometry_extras(headings):
        raw = bool(np.nanmax(some) > 50)
        reason = "The markers get the usual asinh transform."
        plan.set("transform", "asinh" if raw else "none", reason, raw)
        plan.set("scale", False, "The markers share one scale.", shown=False)
    if plan.keys.get("transform") == "hellinger":
        reason = "Scaling would give rare taxa the weight of common ones."
        plan.set("scale", False, reason, shown=False)
    if not {"metric", "transform"} & set(plan.keys) and numbers:
        _log_the_skewed(plan, table, numbers)
    if plan.keys.get("transform") == "log":
        some[:, numbers] = np.log(np.where(some[:, numbers] > 0, some[:, numbers], np.nan))
    if metric in _SWAYED_BY_UNITS:
        _scale(plan, table, some[:, numbers])
    if table.categories:
        weigh_categories(plan, table, some)


def _log_the_skewed(plan: Plan, table: Table, numbers: list[int]) -> None:
    skewed = [numbers[j] for j in _skewed(table.values[:, numbers])]
    names = table.columns.names or []
    if len(skewed) == len(numbers):
        plan.set("transform", "log", "The measurements are strongly skewed, so they are logged.")
    elif skewed and names and len(set(names)) == len(names):
        logged = [names[j] for j in skewed]
        plan.set("transform", "log", f"Strongly skewed, and so logged: {listed(logged)}.")
        plan.set("transform_columns", logged, "The others stay as they are.", shown=False)
        plan.set("scale", True, "Every measurement is then scaled to variance 1.")


def _skewed(columns: Floats) -> list[int]:
    """Positive columns with a long upper tail, which the logarithm makes more even.

    Quantiles judge, so a few outliers do not.
    """
    values = columns[:: len(columns) // 5000 + 1].astype(float)
    with np.errstate(all="ignore"):
        low, middle, high = np.nanquantile(values, [0.05, 0.5, 0.95], axis=0)
        tail = (high - middle) / (middle - low)
        logged = np.log(high / middle) / np.log(middle / low)
        evened = np.abs(np.log(logged)) < np.log(tail) / 2
    varied = [len(np.unique(column)) > 10 for column in values.T]
    positive = (np.nanmin(columns, axis=0) >= 0) & (low > 0)
    strong = positive & varied & (tail > _TAIL) & (high > _SPAN * low) & evened
    if strong.mean() >= _TO_LOG_ALL:
        strong = positive & varied
    return np.flatnonzero(strong).tolist() if strong.mean() >= _TO_LOG_SOME else []


def _scale(plan: Plan, table: Table, values: Floats) -> None:
    """Scaling shrinks the very column that separates the groups, so one unit is left as it is."""
    named_alike = patterns.share_a_stem(table.columns.names or [])
    if not table.categories and _share_a_unit(values, named_alike):
        plan.set("scale", False, "The measurements are on like scales, and keep them.", shown=False)
    else:
        reason = "Nothing shows one unit, so each measurement is scaled to variance 1."
        plan.set("scale", True, reason)


def _share_a_unit(values: Floats, named_alike: bool) -> bool:
    known = (column[~np.isnan(column)] for column in values.T[:: values.shape[1] // _ROWS + 1])
    varying = [column for column in known if len(column) and np.ptp(column)]
    if len(varying) < 2:
        return True
    spreads, steps = (np.array([*map(scale, varying)]) for scale in (np.std, _fine_scale))
    if named_alike:
        return any(scales.max() < _FAR * np.median(scales) for scales in (spreads, steps))
    if all(_FAR * scales.min() < np.median(scales) for scales in (spreads, steps)):
        return False
    wide, fine = (
        scales.max() / np.quantile(scales, 0.25, method="lower") for scales in (spreads, steps)
    )
    # A column that varies most because it separates the groups has the usual scale within them.
    return bool(min(wide, fine) < _ALIKE or fine < min(2 * _ALIKE, wide / 1.5))


def _fine_scale(column: Floats) -> float:
    """The usual distance between unequal values that are a twentieth of the samples apart."""
    ordered, lag = np.sort(column), max(len(column) // 20, 1)
    steps = ordered[lag:] - ordered[:-lag]
    return float(np.median(steps)) or float(steps.mean())

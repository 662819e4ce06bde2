"""Measurements, marks and series as points: their scales, weights and categories."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from osil._core.distances.kernels import Coding
from osil._core.distances.matrix import ensure_matrix_fits
from osil._core.distances.metrics import BINARY_METRICS, CODED_GOWER, Metric
from osil._core.distances.space import Space, check_defined, make_space
from osil._core.errors import InputError
from osil._core.types import Flags, Floats, Ints
from osil._infer.layouts import short_names
from osil._infer.weights import listed_weights
from osil._prepare.circles import coarse_step, on_circles, sectors
from osil._prepare.screening import filled
from osil._prepare.transforms import tamed, transformed, with_wild_held
from osil._read.decisions import Step, find, listed, matches
from osil._read.schema import keys_of
from osil._read.table import Table, count_gaps

# --- Measurements and categories on one scale, and the say that each column has in the distance.


SCALED = Step(
    "each measurement scaled to variance 1",
    "Each measurement was scaled to a mean of 0 and a variance of 1.",
)
_HALVES = 0.25  # a column's variance. A rarer level is not blown up, or its few would be outliers
_PAIRS = 5000  # of samples, drawn to estimate the shares
# What a column adds to the distance is its difference to this power.
_POWERS = dict.fromkeys(("euclidean", "sqeuclidean", "minkowski"), 2)
_POWERS |= dict.fromkeys(("cityblock", "braycurtis", "gower", "hamming", "jaccard", "dice"), 1)


def scaled(values: Floats, known: Floats | None = None, owners: Ints | None = None) -> Floats:
    """Each column with mean 0 and variance 1 among the `known` values; a constant one is 0.

    Columns with one owner share that variance, so a circle stays round.
    """
    values = np.asarray(values, float)
    known = values if known is None else known
    varies, variances = np.ptp(known, axis=0) > 0, known.var(axis=0)
    variances = variances if owners is None else np.bincount(owners, variances)[owners]
    return (values - known.mean(axis=0)) * varies / np.where(varies, np.sqrt(variances), 1)


def _marked(levels: list[str]) -> Sequence[int]:
    """The levels that get a column of 0 and 1. Two need only one."""
    return range(len(levels)) if len(levels) > 2 else [1]


def _owners(table: Table, with_indicators: bool = True) -> Ints:
    """The table's column behind each column of the points."""
    counts = np.ones(table.values.shape[1], int)
    for j, levels in table.categories.items() if with_indicators else ():
        counts[j] = len(_marked(levels))
    return np.r_[np.repeat(np.arange(len(counts)), counts), [*table.periods]].astype(int)


def _with_indicators(table: Table, values: Floats, known: Floats) -> Floats:
    """A sample that lacks a category gets the levels' shares, and so lies between them."""
    columns = []
    for j, column in enumerate(on_circles(values, known, table.periods).T):
        levels = table.categories.get(j)
        if levels is None:
            columns.append(column)
            continue
        seen = known[~np.isnan(known[:, j]), j]
        for code in _marked(levels):
            share = (seen == code).sum() / max(len(seen), 1)
            columns.append(np.where(column >= 0, column == code, share))
    return np.column_stack(columns)


def mixed(table: Table, values: Floats, known: Floats, study: Mapping[str, Any]) -> Floats:
    """A category gets the variance of the usual measurement, and every column its weight.

    For new samples, `known` is the study's values.
    """
    is_own, owners = values is known, _owners(table)
    basis = _with_indicators(table, np.asarray(known, float), known)
    if is_own:
        count = np.isnan(values[:, [*table.categories]]).sum()
        if count:
            said = f"A missing category ({count:,} of them) was given the shares of its levels."
            table.notes.append(Step(f"{count:,} gap(s) in categories put between the levels", said))
        basis = filled(basis, table.notes)
        points = basis.copy()
    else:
        points = _with_indicators(table, np.asarray(values, float), known)
        points, basis = filled(points, table.notes, known=basis), filled(basis, [])
    numbers = ~np.isin(owners, [*table.categories])
    if study.get("scale"):
        points[:, numbers] = scaled(points[:, numbers], basis[:, numbers], owners[numbers])
        if is_own:
            table.notes.append(SCALED)
    variances = np.bincount(owners, basis.var(axis=0))
    usual = 1 if study.get("scale") or not numbers.any() else variances[owners[numbers]].mean()
    says = np.ones(len(variances))
    for j, levels in table.categories.items():
        says[j] = (usual or 1) / max(variances[j], _HALVES * (1 + (len(levels) > 2)))
    names, weighted = table.columns.names or [], []
    for name, weight in listed_weights(study).items():
        if matches(name, [*table.shares]):
            says[matches(name, [x.partition(" = ")[0] for x in names])] *= weight
            weighted.append(f"{weight:g} for each level of '{name}'")
        elif matches(name, names) or not matches(
            name, [*table.rows.info, *table.ignored]
        ):  # or it was left out
            says[names.index(find(name, names, "column in use called"))] *= weight
            weighted.append(f"{weight:g} for '{name}'")
    if is_own and table.categories:
        said = (
            f"Each category ({listed((names[j] for j in table.categories), 12)}) was coded as "
            "columns of 0 and 1, which together got the variance of one measurement, or less if "
            "most samples shared one value."
        )
        table.notes.append(Step("categories as columns of 0 and 1", said))
    if is_own and weighted:
        said = f"A column's variance was then multiplied by its weight: {', '.join(weighted)}."
        table.notes.append(Step(f"{len(weighted)} column(s) weighted", said))
    return points * np.sqrt(says)[owners]


def distance_shares(table: Table, points: Floats | None, study: Mapping[str, Any]) -> Floats | None:
    """What each column adds, if the distance is a sum over the columns."""
    metric = study["metric"]
    if study["kind"] not in ("features", "presence") or points is None or metric not in _POWERS:
        return None
    owners = _owners(table, with_indicators=metric != "gower")
    if len(owners) != points.shape[1] or (metric in ("jaccard", "dice") and count_gaps(table)):
        return None  # the points are distances
    if _POWERS[metric] == 2:
        parts = points.var(axis=0)
    else:
        count = max(min(_PAIRS, 10**7 // points.shape[1]), 1)
        first, second = np.random.default_rng(0).integers(len(points), size=(2, count))
        steps = np.nan_to_num(np.abs(points[first] - points[second]))
        steps = steps > 0 if metric == "hamming" else steps
        parts = (np.minimum(steps, 1) if metric == "gower" else steps).mean(axis=0)
    return np.bincount(owners, parts) / (parts.sum() or 1)


# --- From measurements, marks or series to points under a metric.


_MOST_LEVELS = 100  # of a category, that get a column to describe clusters by


def as_points(table: Table, study: Mapping[str, Any]) -> tuple[Floats, str]:
    """The values as the study's keys and its metric need them, and the metric's name on those."""
    # Sums round by the layout in memory, which depends on how the file happened to be parsed.
    values = table.values = np.ascontiguousarray(table.values)
    metric = study["metric"]
    if study.get("transform", "none") != "none":
        values = transformed(table, study["transform"], study.get("transform_columns"))
    if study.get("wild") == "hold":
        values = with_wild_held(table, values, study)
    if table.periods:
        which = listed(keys_of(table)[j] for j in table.periods)
        said = f"Each column that wraps around ({which}) was replaced by its cosine and its sine."
        if any(coarse_step(values[:, j], period) for j, period in table.periods.items()):
            said += " Values in coarse steps were first spread evenly over their steps."
        table.notes.append(Step(f"{which} on a circle", said))
    if metric == "gower":
        return _for_gower(table, values, values), CODED_GOWER
    if table.categories or table.periods or listed_weights(study):
        return mixed(table, values, values, study), metric
    if metric != "fmadogram" and count_gaps(table):
        if metric in BINARY_METRICS:
            return _on_shared_markers(values, metric), "precomputed"
        values = filled(values, table.notes)
    if study.get("scale"):
        table.notes.append(SCALED)
        values = scaled(values)
    return values, metric


def as_known(table: Table, study: Mapping[str, Any], known: Floats) -> tuple[Flags, Floats]:
    """As `as_points`, with the numbers that each step found in the study's `known` values.

    Also says which samples these are: a step may not take the others' values.
    """
    values, metric = table.values, study["metric"]
    transform = study.get("transform", "none")
    if transform != "none":
        columns, untransformed = (
            study.get("transform_columns"),
            replace(table, values=known, notes=[]),
        )
        values = transformed(replace(table, notes=[]), transform, columns, known)
        zeros = (table.values == 0).any(axis=0) & (np.nanmin(known, axis=0) > 0)
        known = transformed(untransformed, transform, columns)
        logged = ~np.isclose(known, untransformed.values, equal_nan=True).all(axis=0)
        for j in np.flatnonzero(zeros & logged & (transform == "log")).tolist():
            table.notes.append(f"0 in column {table.columns.describe(j)} taken as the least value")
    if study.get("wild") == "hold":  # a new one stays where it is, and is an outlier
        known = tamed(table, known, study)
    taken = ~np.isinf(values).any(axis=1)
    values = values[taken]
    if metric == "gower":
        return taken, _for_gower(table, values, known)
    if table.categories or table.periods or listed_weights(study):
        return taken, mixed(table, values, known, study)
    if metric in BINARY_METRICS and np.isnan(values).any():
        raise InputError("it has gaps, and the study had none. Fill them in, or remove their rows.")
    if metric != "fmadogram":
        values = filled(values, table.notes, known=known)
    return taken, scaled(values, filled(known, [])) if study.get("scale") else values


def _for_gower(table: Table, values: Floats, known: Floats) -> Floats:
    """It scales by itself. A circle's two columns get half of a say each."""
    coding = Coding.of(on_circles(known, known, table.periods), tuple(table.categories))
    owners = _owners(table, with_indicators=False)
    return coding.apply(on_circles(values, known, table.periods)) / np.bincount(owners)[owners]


def _on_shared_markers(values: Floats, metric: str) -> Floats:
    if metric not in ("jaccard", "dice"):
        raise InputError(f"the {metric} distance allows no gaps; jaccard and dice do.")
    ensure_matrix_fits(len(values), 4)
    present, absent = (values == 1).astype(float), (values == 0).astype(float)
    differ = present @ absent.T
    differ = differ + differ.T
    return differ / np.maximum(differ + (1 + (metric == "dice")) * present @ present.T, 1)


def checked_space(points: Floats, metric: Metric, table: Table) -> Space:
    space = make_space(points, metric)
    check_defined(space, table.rows.describe)
    return space


def readable_features(table: Table) -> tuple[Floats, list[str] | None, list[str] | None]:
    """To describe clusters by, with their names and ids. A category's levels become 0 and 1.

    One of two levels will do, a circle goes by its sectors, and a lineage by its end.
    """
    if not table.categories and not table.periods:
        short = table.columns.names and short_names(table.columns.names)
        names = short or table.columns.names or keys_of(table)
        return table.values, names, table.columns.names if short else None
    columns, names = [], []
    for j, name in enumerate(table.columns.names or keys_of(table)):
        column, levels = table.values[:, j], table.categories.get(j, [])
        if j in table.periods:
            column, levels = sectors(column, table.periods[j])
        codes = range(1 if len(levels) == 2 else 0, min(len(levels), _MOST_LEVELS))
        columns += [np.where(np.isnan(column), np.nan, column == code) for code in codes] or [
            column
        ]
        names += [f"{name} = {levels[code]}" for code in codes] or [name]
    return np.column_stack(columns), names, None

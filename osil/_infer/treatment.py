"""How measurements and categories are put on one scale, unless the user has said."""

import numpy as np

from osil._core.types import Floats
from osil._infer import patterns
from osil._infer.plan import Plan
from osil._infer.weights import are_mostly_answers, weigh_categories
from osil._infer.wild import held
from osil._read.decisions import listed
from osil._read.schema import keys_of
from osil._read.table import Table

# Under these, a column counts for more if its numbers are larger.
_SWAYED_BY_UNITS = ("euclidean", "sqeuclidean", "cityblock", "chebyshev", "minkowski")
_ROWS = 2000  # that decide
_ENDS = 0.05, 0.5, 0.95, 0.99
_GOES_ON = 0.25  # the tail past the 95% quantile, beside that from the median; a normal's has 0.4
_MANY_ZEROS = 1 / 4  # of a column
_TAIL, _SPAN = 2.5, 10  # the upper tail beside the lower; the 95% quantile over the 5%
_TO_LOG_SOME = 1 / 5  # of the columns are skewed; a few among many do not sway the distances
_TO_LOG_ALL = 1 / 2  # of them are, and then the other positive ones are of a kind with them
_ALIKE, _FAR = 3, 10  # how much the scales of one unit usually differ, and at most


def treat(plan: Plan, table: Table) -> None:
    metric = plan.keys.get("metric", "euclidean")
    if not table.has_units:
        return
    headings = [*(table.columns.names or ()), *map(str, table.rows.info), *table.ignored]
    if metric != "gower" and patterns.cytometry_extras(headings):
        _for_cytometry(plan, table)
    if plan.keys.get("transform") == "hellinger":
        reason = "Scaling would give rare taxa the weight of common ones."
        plan.set("scale", False, reason, shown=False)
    if metric in (*_SWAYED_BY_UNITS, "gower"):
        wild = "hold" if plan.keys.get("scale", True) else "keep"
        plan.set("wild", wild, "What becomes of a value far outside its column.", shown=False)
    if metric == "gower":
        return
    some = table.values[:: len(table.values) // _ROWS + 1].astype(float)
    numbers = table.measured
    is_open = not {"metric", "weights", "scale", "transform"} & set(plan.keys)
    if is_open and patterns.are_marks(table):
        plan.set("metric", "gower", "Yes and no count alike, under Gower's distance.")
        return
    is_open &= bool(table.categories) and not table.periods
    if is_open and (not numbers or are_mostly_answers(table, some)):
        reason = f"It has {'mostly' if numbers else 'only'} categories, and gets Gower's distance."
        plan.set("metric", "gower", reason)
        return
    if not {"metric", "transform"} & set(plan.keys) and numbers:
        _log_the_skewed(plan, table)
    if plan.keys.get("transform") == "log":
        some[:, numbers] = np.log(np.where(some[:, numbers] > 0, some[:, numbers], np.nan))
    some = held(some, numbers)
    if metric in _SWAYED_BY_UNITS:
        _scale(plan, table, some[:, numbers])
    if table.categories:
        weigh_categories(plan, table, some)


def _for_cytometry(plan: Plan, table: Table) -> None:
    raw = bool(np.nanmax(table.values) > 50)
    reason = "The markers get the usual asinh transform."
    plan.set("transform", "asinh" if raw else "none", reason, raw)
    plan.set("scale", False, "The markers share one scale.", shown=False)


def _log_the_skewed(plan: Plan, table: Table) -> None:
    """The shares of a category's levels stay as they are."""
    numbers, names = table.measured, table.columns.names or []
    amounts = [j for j in numbers if not (names and names[j].partition(" = ")[0] in table.shares)]
    skewed = [amounts[j] for j in _skewed(table.values[:, amounts])] if amounts else []
    if len(skewed) == len(numbers):
        plan.set("transform", "log", "The measurements are strongly skewed, so they are logged.")
    elif skewed:
        keys = keys_of(table)
        logged = [keys[j] for j in skewed]
        plan.set("transform", "log", f"Strongly skewed, and so logged: {listed(logged)}.")
        plan.set("transform_columns", logged, "The others stay as they are.", shown=False)
        plan.set("scale", True, "Every measurement is then scaled to variance 1.")


def _skewed(columns: Floats) -> list[int]:
    """Columns with no negative value, whose positive ones have a tail that a logarithm evens.

    Quantiles judge, so a few outliers do not.
    """
    values = columns[:: len(columns) // 5000 + 1].astype(float)
    with np.errstate(all="ignore"):
        low, middle, high, top = np.nanquantile(np.where(values > 0, values, np.nan), _ENDS, axis=0)
        tail = (high - middle) / (middle - low)
        left = np.abs(np.log(np.log(high / middle) / np.log(middle / low))) / np.log(tail)
    # A tail that ends at a ceiling may be a group, so the logarithm must leave less of it.
    goes_on = top - high > _GOES_ON * (high - middle)
    evened = (high > _SPAN * low) & (left < np.where(goes_on, 1 / 2, 1 / 4))
    evened |= goes_on & ((values == 0).mean(axis=0) > _MANY_ZEROS)  # which leave no lower tail
    varied = [len(np.unique(column)) > 10 for column in values.T]
    positive = (np.nanmin(columns, axis=0) >= 0) & varied
    strong = positive & (tail > _TAIL) & evened
    if strong.mean() >= _TO_LOG_ALL:
        strong |= positive & (np.nanquantile(values, _ENDS[0], axis=0) > 0) & (tail > 1 / _TAIL)
    return np.flatnonzero(strong).tolist() if strong.mean() >= _TO_LOG_SOME else []


def _scale(plan: Plan, table: Table, values: Floats) -> None:
    """Scaling shrinks the very column that separates the groups, so one unit is left as it is."""
    named_alike = patterns.share_a_stem(table.columns.names or [])
    if len(table.measured) == table.values.shape[1] and _share_a_unit(values, named_alike):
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

"""How a table of measurements and categories is put on one scale, unless the user has said."""

import numpy as np

from osil._base.types import Floats
from osil._meaning import signs, vocabulary
from osil._meaning.plan import Plan
from osil._meaning.weights import are_mostly_answers, weigh_categories
from osil._read.lookup import listed
from osil._read.table import Table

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
    if vocabulary.cytometry_extras(headings):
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
    named_alike = signs.share_a_stem(table.columns.names or [])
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

"""Put measurements on a scale on which their differences mean something."""

import numpy as np

from osil._base.errors import InputError
from osil._base.types import Floats
from osil._read.lookup import find, listed
from osil._read.table import Table

_BRIGHT, _COFACTORS = 10_000, (5, 150)  # of mass cytometry, and of flow, whose values are larger
_TAIL, _SPAN = 2.5, 10  # the upper tail beside the lower; the 95% quantile over the 5%
_FEWEST_TAXA = 8


def transformed(
    table: Table, name: str, columns: list[str] | None = None, known: Floats | None = None
) -> Floats:
    """Of the named columns, or of all that are numbers. For new samples, `known` is the study's.

    A value of theirs that the study's transform does not take becomes infinite.
    """
    values, names = np.array(table.values, float), table.columns.names or []
    chosen = [j for j in range(values.shape[1]) if j not in table.categories]
    chosen = [names.index(find(own, names)) for own in columns] if columns else chosen
    part = values[:, chosen]
    if known is None and name != "asinh" and (negative := np.argwhere(part < 0)).size:
        i, j = negative[0][0], chosen[negative[0][1]]
        raise InputError(f"{table.place(i, j)} is negative, so `transform: {name}` does not apply.")
    transform = {"log": _log, "hellinger": _hellinger, "asinh": _asinh}[name]
    with np.errstate(all="ignore"):
        found, said = transform(part, part if known is None else known[:, chosen])
    values[:, chosen] = np.where(np.isnan(found) & ~np.isnan(part), -np.inf, found)
    table.notes.append(said + (f" of {listed(names[j] for j in chosen)}" if columns else ""))
    return values


def _log(values: Floats, known: Floats) -> tuple[Floats, str]:
    least = np.where(known > 0, known, np.inf).min(axis=0, initial=np.inf)
    shifts = np.where((known == 0).any(axis=0), np.where(np.isfinite(least), least, 1), 0)
    shifted = " (after adding its least positive value to a column with zeros)" * bool(shifts.any())
    values = np.where((values == 0) & (shifts == 0), least, values)  # only new samples have such
    return np.log10(values + shifts), f"the logarithm{shifted}"


def _hellinger(values: Floats, _: Floats) -> tuple[Floats, str]:
    totals = np.nansum(values, axis=1, keepdims=True)
    return np.sqrt(values / np.where(totals > 0, totals, 1)), "Hellinger's transform"


def _asinh(values: Floats, known: Floats) -> tuple[Floats, str]:
    negative = (known < -1).mean() > 0.001  # as compensation leaves them
    cofactor = _COFACTORS[int(negative or np.nanquantile(known, 0.999) > _BRIGHT)]
    return np.arcsinh(values / cofactor), f"asinh(x / {cofactor})"


def skewed_columns(table: Table) -> list[int]:
    """Positive columns with a long upper tail, which the logarithm makes more even.

    Quantiles judge, so a few outliers do not.
    """
    values = table.values[:: len(table.values) // 5000 + 1].astype(float)
    with np.errstate(all="ignore"):
        low, middle, high = np.nanquantile(values, [0.05, 0.5, 0.95], axis=0)
        tail = (high - middle) / (middle - low)
        logged = np.log(high / middle) / np.log(middle / low)
        evened = np.abs(np.log(logged)) < np.log(tail) / 2
    varied = [len(np.unique(column)) > 10 for column in values.T]
    positive = (np.nanmin(table.values, axis=0) >= 0) & (low > 0)
    strong = positive & varied & (tail > _TAIL) & (high > _SPAN * low) & evened
    if 2 * strong.sum() >= len(strong):  # then the others are of a kind with them
        strong = positive & varied
    # A few among many do not sway the distances.
    return np.flatnonzero(strong).tolist() if strong.mean() >= 1 / 5 else []


def are_abundances(table: Table) -> bool:
    """Counts or shares of many kinds, often absent, and with no ceiling as scores have."""
    values = np.nan_to_num(table.values[:: len(table.values) // 5000 + 1].astype(float))
    if values.shape[1] < _FEWEST_TAXA or values.min() < 0 or not table.has_units:
        return False
    totals = values.sum(axis=1)
    shares = any(np.allclose(totals, whole, rtol=0.02) for whole in (1, 100))
    counts = not (values % 1).any() and values.max() > 10
    unbounded = (values == values.max()).mean() < 0.005 or (values == values.max()).sum() < 3
    tops = values.max(axis=0)  # a column in another unit would stand alone, and never be 0
    odd = ((values.min(axis=0) > 0) & (np.median(values, axis=0) > 100 * np.median(tops))).any()
    mostly_marks = (tops <= 1).mean() > 0.5 and not shares
    return bool(
        (counts or shares)
        and unbounded
        and (values == 0).mean() > 0.05
        and not odd
        and not mostly_marks
    )

"""Put measurements on a scale on which their differences mean something."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from osil._core.errors import InputError
from osil._core.types import Floats
from osil._infer.wild import held
from osil._read.decisions import Step, listed, matches
from osil._read.schema import keys_of
from osil._read.table import Table

_LOW = 0.1  # the highest quantile of a column's positive values that is added to it
_NAMED = 5  # wild cells, in a warning
_BRIGHT, _COFACTORS = 10_000, (5, 150)  # of mass cytometry, and of flow, whose values are larger


def chosen_columns(table: Table, wanted: list[str] | None) -> list[int]:
    """By default, all the plain measurements. One may have been left out since, for its gaps."""
    if not wanted:
        return table.measured
    known = [keys_of(table), [f"column {place}" for place in table.column_places]]
    return [j for name in wanted for j in matches(name, known[0]) or matches(name, known[1])]


def transformed(
    table: Table, name: str, columns: list[str] | None = None, known: Floats | None = None
) -> Floats:
    """Of the named columns, or of all that are numbers. For new samples, `known` is the study's.

    A value of theirs that the study's transform does not take becomes infinite.
    """
    values, names = np.array(table.values, float), keys_of(table)
    chosen = chosen_columns(table, columns)
    part = values[:, chosen]
    if known is None and name != "asinh" and (part < 0).any():
        i, j = np.argwhere(part < 0)[0]
        place = table.place(i, chosen[j])
        raise InputError(f"{place} is negative, so {name} does not apply. Give --transform none.")
    transform = {"log": _log, "hellinger": _hellinger, "asinh": _asinh}[name]
    with np.errstate(all="ignore"):
        result, said = transform(part, part if known is None else known[:, chosen])
    values[:, chosen] = np.where(np.isnan(result) & ~np.isnan(part), -np.inf, result)
    named = [names[j] for j in chosen] if columns else []
    which = f"The values of {listed(named, len(named))}" if named else "The measurements"
    note = f"{said} of {listed(named)}" if named else said
    table.notes.append(Step(note, f"{which} were replaced by {said}."))
    return values


def _log(values: Floats, known: Floats) -> tuple[Floats, str]:
    shifts, said = np.array([*map(_shift, known.T)]), "the logarithm to base 10"
    if shifts.any():
        said += " (after adding one of its lowest positive values to a column with zeros)"
    least = np.where(known > 0, known, np.inf).min(axis=0, initial=np.inf)
    values = np.where((values == 0) & (shifts == 0), least, values)  # only new samples have such
    return np.log10(values + shifts), said


def _shift(column: Floats) -> float:
    """The more zeros, the higher: under a shift of a cent, they would be a group of their own."""
    zeros, positive = (column == 0).mean(), column[column > 0]
    if not zeros or not len(positive):
        return float(zeros > 0)
    return float(np.quantile(positive, min(zeros, _LOW), method="lower"))


def _hellinger(values: Floats, _: Floats) -> tuple[Floats, str]:
    totals = np.nansum(values, axis=1, keepdims=True)
    return np.sqrt(values / np.where(totals > 0, totals, 1)), "Hellinger's transform"


def _asinh(values: Floats, known: Floats) -> tuple[Floats, str]:
    negative = (known < -1).mean() > 0.001  # as compensation leaves them
    cofactor = _COFACTORS[int(negative or np.nanquantile(known, 0.999) > _BRIGHT)]
    return np.arcsinh(values / cofactor), f"asinh(x / {cofactor})"


def tamed(table: Table, values: Floats, study: Mapping[str, Any]) -> Floats:
    """A sample that is wild in most columns is an outlier, and stays if nothing is scaled."""
    result = held(values, table.measured)
    if study.get("scale") is False:
        moved = (np.abs(result - values) > 0).sum(axis=1)
        outliers = moved > max(len(table.measured) / 2, 1)
        result[outliers] = values[outliers]
    return result


def with_wild_held(table: Table, values: Floats, study: Mapping[str, Any]) -> Floats:
    """`values` are the table's, after any transform."""
    result = tamed(table, values, study)
    cells = np.argwhere((result != values) & ~np.isnan(values)).tolist()
    if not cells:
        return values
    places = [f"{table.values[i, j]:.10g} in {table.place(i, j)}" for i, j in cells[:_NAMED]]
    which = "; ".join(places) + (f"; and {len(cells) - _NAMED:,} more" if cells[_NAMED:] else "")
    said = (
        f"Values far outside the rest of their column ({len(cells):,}) were moved in, to one "
        "width of the rest beyond it."
    )
    table.notes.append(Step(f"{len(cells):,} wild value(s) held", said))
    warnings.warn(
        f"Far outside the rest of its column, and so held nearer to it: {which}. Correct any "
        "slip, as the clusters' means still have it. To cluster it as it is, give --wild keep.",
        stacklevel=2,
    )
    return result

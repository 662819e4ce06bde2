"""Put measurements on a scale on which their differences mean something."""

import numpy as np

from osil._base.errors import InputError
from osil._base.types import Floats
from osil._read.lookup import find, listed
from osil._read.steps import Step
from osil._read.table import Table

_BRIGHT, _COFACTORS = 10_000, (5, 150)  # of mass cytometry, and of flow, whose values are larger


def transformed(
    table: Table, name: str, columns: list[str] | None = None, known: Floats | None = None
) -> Floats:
    """Of the named columns, or of all that are numbers. For new samples, `known` is the study's.

    A value of theirs that the study's transform does not take becomes infinite.
    """
    values, names = np.array(table.values, float), table.columns.names or []
    chosen = [j for j in range(values.shape[1]) if j not in table.categories]
    chosen = [names.index(find(column, names)) for column in columns] if columns else chosen
    part = values[:, chosen]
    if known is None and name != "asinh" and (part < 0).any():
        i, j = np.argwhere(part < 0)[0]
        place = table.place(i, chosen[j])
        raise InputError(f"{place} is negative, so `transform: {name}` does not apply.")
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
    least = np.where(known > 0, known, np.inf).min(axis=0, initial=np.inf)
    shifts = np.where((known == 0).any(axis=0), np.where(np.isfinite(least), least, 1), 0)
    shifted = (
        " (after adding its least positive value to a column with zeros)" if shifts.any() else ""
    )
    values = np.where((values == 0) & (shifts == 0), least, values)  # only new samples have such
    return np.log10(values + shifts), f"the logarithm to base 10{shifted}"


def _hellinger(values: Floats, _: Floats) -> tuple[Floats, str]:
    totals = np.nansum(values, axis=1, keepdims=True)
    return np.sqrt(values / np.where(totals > 0, totals, 1)), "Hellinger's transform"


def _asinh(values: Floats, known: Floats) -> tuple[Floats, str]:
    negative = (known < -1).mean() > 0.001  # as compensation leaves them
    cofactor = _COFACTORS[int(negative or np.nanquantile(known, 0.999) > _BRIGHT)]
    return np.arcsinh(values / cofactor), f"asinh(x / {cofactor})"

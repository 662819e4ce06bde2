"""General checks of a reading, which show a misreading whatever its cause."""

import shlex
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from osil._base.types import Floats
from osil._meaning.patterns import is_whole, looks_like_counts
from osil._meaning.weights import listed_weights
from osil._read.decisions import Role
from osil._read.lookup import listed, some_of
from osil._read.table import Table, count_gaps

_NEARLY_ALL, _FEW = 0.9, 1 / 4  # of the distance, and of the columns
_SHALLOW = 0.1  # of the usual sample's total
_MANY_COUNTS = 20  # columns, whose total may mean something though nothing says that they are taxa


def sample_tallies(table: Table, study: Mapping[str, Any]) -> dict[str, Floats]:
    """Each sample's share of gaps, and its total if that is an effort. Warns of thin samples."""
    values, tallies = table.values, {}
    if count_gaps(table) and study["kind"] != "distances":
        tallies["gaps"] = np.isnan(values).mean(axis=1)
    is_bulk = study.get("expression", {}).get("recipe") == "bulk"
    of_taxa = study.get("transform") == "hellinger" or study["metric"] == "braycurtis"
    many = study["kind"] == "features" and values.shape[1] >= _MANY_COUNTS and table.has_units
    if (is_bulk or of_taxa or (many and is_whole(values[:100]))) and looks_like_counts(values):
        totals = np.nansum(values, axis=1) if tallies else np.ravel(values.sum(axis=1))
        if is_bulk or of_taxa:
            _warn_of_shallow(table, totals)
        if not is_bulk:  # the recipe has its own depths
            tallies["totals"] = totals.astype(float)
    return tallies


def _warn_of_shallow(table: Table, totals: Floats) -> None:
    usual = np.median(totals)
    thin = np.flatnonzero(totals < _SHALLOW * usual)
    if len(thin) and table.rows.names:
        names = [table.rows.names[i] for i in thin]
        options = " ".join(f"--ignore {shlex.quote(name)}" for name in names[:5])
        warnings.warn(
            f"{len(thin):,} shallow sample(s) have under a tenth of the usual total of "
            f"{usual:,.0f}: {listed(names)}. With so few counts, they lie far from the others by "
            f"chance. To leave them out, give {options}{' and so on' if names[5:] else ''}.",
            stacklevel=2,
        )


def check_columns(table: Table, shares: Floats | None, study: Mapping[str, Any]) -> None:
    if study["kind"] not in ("features", "presence") or not table.has_units:
        return
    unused = [x.label for x in table.decisions if x.role is Role.CATEGORY and not x.is_data]
    width = table.values.shape[1]
    if len(unused) > width:
        warnings.warn(
            f"More was left out than was used: {len(unused):,} columns of categories "
            f"({some_of(unused, 5)}) against {width:,}. To use them too, give "
            "--role COLUMN=category.",
            stacklevel=2,
        )
    # A study has no key `scale` if its metric is not swayed by units.
    if shares is None or ("scale" not in study and not listed_weights(study)):
        return
    order = np.argsort(-shares, kind="stable")
    count = int(np.searchsorted(shares[order].cumsum(), _NEARLY_ALL)) + 1
    if count <= min(_FEW * width, 5):
        names = some_of([*map(table.columns.describe, order[:count].tolist())], count)
        rescale = not study.get("scale") and study.get("transform") != "hellinger"
        remedy = "--scale or --weight COLUMN=NUMBER" if rescale else "--weight COLUMN=NUMBER"
        warnings.warn(
            f"Of {width:,} columns, {names} carr{'y' if count > 1 else 'ies'} "
            f"{np.floor(100 * shares[order[:count]].sum()):.0f}% of the distance, so the others "
            f"hardly count. To change that, give {remedy}.",
            stacklevel=2,
        )

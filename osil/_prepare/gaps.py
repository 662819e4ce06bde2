"""Gaps: which samples have too many, and what stands in for the others."""

import numpy as np

from osil._base.errors import InputError
from osil._base.types import Flags, Floats
from osil._distances.metrics import SHARED_VALUES
from osil._distances.space import blocks
from osil._prepare.screening import Screened, left_out
from osil._read.lookup import listed
from osil._read.steps import Step
from osil._read.table import Table, count_gaps
from osil._silhouette.widths import points_to_score

_NEIGHBOURS, _DONORS = 5, 5000  # that fill a gap, and among so many samples at most
_LEAST_KNOWN = 1 / 4  # of a column's values, or it is left out
_LEAST_OF_USUAL = 1 / 2  # of the usual sample's number of values, or a sample is left out
_MOST_PAIRED = 20_000  # samples with gaps


def with_enough(table: Table, metric: str) -> Screened:
    """The samples that have enough values to be placed under the metric."""
    gaps, reasons = count_gaps(table), np.full(table.values.shape[0], None)
    shared = SHARED_VALUES.get(metric)  # that two samples need, if the distance allows gaps
    if gaps:
        known = ~np.isnan(table.values)
        if shared:
            reasons[_unpaired(known, shared)] = "too few values in common with the others"
        else:
            table, known = _without_sparse_columns(table, known)
            counts = known.sum(axis=1)
            reasons[counts < max(_LEAST_OF_USUAL * np.median(counts), 1)] = (
                "under half as many values as is usual"
            )
        table.notes.append(f"{gaps:,} gap{'s' if gaps > 1 else ''}")
    result = left_out(table, reasons)
    result.table.too_gappy = len(result.dropped)
    if shared and count_gaps(result.table):
        said = "Two samples with gaps were compared on the values that both have."
        note = "two samples are compared on the values that both have"
        result.table.notes.append(Step(note, said))
    return result


def _without_sparse_columns(table: Table, known: Flags) -> tuple[Table, Flags]:
    sparse = np.flatnonzero(known[known.any(axis=1)].mean(axis=0) < _LEAST_KNOWN)
    if len(sparse) == known.shape[1]:
        raise InputError("every column is mostly gaps. If it is a long table, make it wide.")
    if len(sparse):
        names = listed(table.columns.describe(j).strip("'") for j in sparse.tolist())
        note = f"{len(sparse):,} column(s) left out as over three quarters gaps: {names}"
        said = f"Features with over three quarters of their values missing ({len(sparse):,}) were "
        table.notes.append(Step(note, f"{said}left out."))
    return table.without(1, sparse), np.delete(known, sparse, axis=1)


def _unpaired(known: Flags, shared: int) -> Flags:
    """Of two samples with too little in common, the one with fewer values goes."""
    counts = known.sum(axis=1)
    gone = counts < shared
    gappy = np.flatnonzero(counts < known.shape[1])
    gappy = gappy[np.argsort(counts[gappy], kind="stable")][:_MOST_PAIRED]
    masks = known[gappy].astype(np.float32)
    # Two that each have over half of the values must overlap.
    for place in np.flatnonzero(2 * counts[gappy] < known.shape[1] + shared)[::-1]:
        lacking = (masks[place + 1 :] @ masks[place] < shared) & ~gone[gappy[place + 1 :]]
        gone[gappy[place]] |= lacking.any()
    return gone


def filled(
    values: Floats, notes: list[str], absent_is_low: bool = False, known: Floats | None = None
) -> Floats:
    """Each gap gets the mean of the nearest samples, by the values that both have.

    If they all lack it too, it gets the column's mean; or its least value, as for a protein that
    was too scarce to be seen. New samples are filled from the `known` ones. Filling makes groups
    look a little tighter, so the clusters are described by the real values only.
    """
    gappy = np.flatnonzero(np.isnan(values).any(axis=1))
    if not len(gappy):
        return values
    from sklearn.metrics.pairwise import nan_euclidean_distances

    is_own, known = known is None, values if known is None else known
    result, centre = np.array(values, float), np.nan_to_num(np.nanmean(known, axis=0))
    spread = np.nanstd(known, axis=0)
    unit = 1 if absent_is_low else np.where(spread > 0, spread, 1)
    donors = points_to_score(len(known), 0, _DONORS)
    theirs = (known[donors] - centre) / unit
    count = int(np.clip(len(known) // 4, 1, _NEIGHBOURS))
    otherwise = np.nan_to_num(np.nanmin(known, axis=0)) if absent_is_low else centre
    unseen = 0
    for piece in blocks(len(gappy), max(len(donors), values.shape[1])):
        rows = gappy[piece]
        distances = nan_euclidean_distances((values[rows] - centre) / unit, theirs)
        distances = np.nan_to_num(distances, nan=np.inf)
        distances[(rows[:, None] == donors) & is_own] = np.inf
        near = known[donors[np.argpartition(distances.round(9), count - 1, axis=1)[:, :count]]]
        seen = (~np.isnan(near)).sum(axis=1)
        means = np.where(seen > 0, np.nansum(near, axis=1) / np.maximum(seen, 1), otherwise)
        result[rows] = np.where(np.isnan(values[rows]), means, values[rows])
        unseen += int((np.isnan(values[rows]) & (seen == 0)).sum())
    among = "" if len(donors) == len(known) else f" (among {len(donors):,} drawn at random)"
    nearest, fallback = f"the {count} nearest samples", "least value" if absent_is_low else "mean"
    total = int(np.isnan(values).sum())
    note = f"{total:,} gap(s) filled from {nearest}"
    said = f"Missing values ({total:,}) were filled with the mean of {nearest}{among}."
    if unseen:
        note = f"{total:,} gap(s) filled: {unseen:,} with the {fallback}, the rest from {nearest}"
        said = (
            f"Of {total:,} missing values, {total - unseen:,} were filled with the mean of "
            f"{nearest}{among}. The other {unseen:,}, which those samples all lacked too, were "
            f"given that feature's {fallback}."
        )
    notes.append(Step(note, said))
    return result

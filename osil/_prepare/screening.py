"""Which samples are clustered: quality control, and gaps."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._core.distances.metrics import SHARED_VALUES
from osil._core.distances.neighbours import nearest_among
from osil._core.distances.space import blocks, make_space
from osil._core.errors import InputError
from osil._core.machine import Workers
from osil._core.partitions import groups_of
from osil._core.silhouette import points_to_score
from osil._core.types import Flags, Floats, Ints
from osil._infer.patterns import are_counts, looks_like_counts
from osil._prepare import expression
from osil._prepare.annotations import categories_of, mitochondrial, names_and_ids, technical_columns
from osil._read.decisions import Step, listed
from osil._read.table import Table, count_gaps
from osil._read.vocabulary import CELL_CHANCE

# --- Quality control of cells, sample by sample.
#
# Only a raw matrix has empty droplets to lose. Being small there, or rich in mitochondrial reads,
# only makes a barcode a suspect. It stays if others are like it, as a type's cells are.


EMPTY, NO_CELL = "no counts", "no cell, by CellBender"
NEAR_EMPTY, DYING = "near-empty droplet", "high share of mitochondrial reads"
_SMALL, _MOST_IF_EMPTY = 1 / 5, 1000  # of the usual cell's counts; and no droplet has more
_GULF = 10  # in a raw matrix, the usual cell has so many times the usual barcode's counts
_TRACE = 10  # counts; no filter passes most barcodes with so few
_AMBIENT, _MOST_AMBIENT = 1 / 30, 100  # as above, for the barcodes that show the ambient RNA
_EVIDENCE, _EVIDENCE_A_READ = 5, 0.05  # log-likelihood ratios that save a small cell
_PRIOR_READS = 1000  # of ambient RNA, which smooth the small cells' profile
_ROUNDS = 8  # in which that profile and its members are found in turn
# The limit on mitochondrial reads: so many deviations above the median share, and at least this.
_DEVIATIONS, _LEAST_SHARE = 3, 0.1
_NEIGHBOURS, _EXCESS = 10, 2  # a dying cell has so many times its neighbours' share
_GENES, _COMPONENTS = 1000, 20  # in which they are neighbours


def judge(
    X: sparse.csr_matrix, samples: Ints, is_mito: Flags, refused: Flags, workers: Workers
) -> pd.DataFrame:
    """Each barcode's figures and limits, and the reason to drop it, if there is one."""
    totals = _row_sums(X, np.ones(X.shape[1]))
    mito = _row_sums(X, is_mito) if is_mito.any() else np.nan
    shares = mito / np.where(totals > 0, totals, np.nan)
    reasons = np.where(totals > 0, np.where(refused, 2, 0), 1)
    limits = np.full((2, len(totals)), np.nan)
    for members in groups_of(np.arange(len(totals)), samples):
        cells = members[reasons[members] == 0]
        if not len(cells):
            continue
        barcodes = members[~refused[members]]
        limits[0, members], empty = _empty_droplets(X, barcodes, totals[barcodes])
        reasons[np.intersect1d(cells, barcodes[empty])] = 3
        cells = cells[reasons[cells] == 0]
        if is_mito.any():
            limits[1, members] = limit = _mito_limit(shares[cells])
            reasons[cells[_dying(X, cells, is_mito, shares[cells], limit, workers)]] = 4
    columns = {"counts": totals, "mito_percent": 100 * shares}
    columns |= {"counts_limit": limits[0], "mito_limit": 100 * limits[1]}
    named = pd.Categorical.from_codes(reasons - 1, [EMPTY, NO_CELL, NEAR_EMPTY, DYING])
    return pd.DataFrame(columns).assign(reason=named)


def _row_sums(X: sparse.csr_matrix, weights: Any) -> Floats:
    return np.hstack([block @ weights.astype(float) for block in expression.Transformed(X)])


def _gene_sums(X: sparse.csr_matrix, cells: Ints) -> Floats:
    pieces = np.array_split(cells, len(cells) // 5000 + 1)
    return sum((np.ravel(X[piece].sum(axis=0, dtype=float)) for piece in pieces), np.zeros(1))


def _usual_cell(totals: Floats) -> float:
    """The median of the large barcodes. Squares find those, as droplets may hold most reads."""
    ordered = np.sort(totals)
    weights = (ordered**2).cumsum()
    large = ordered[np.searchsorted(weights, weights[-1] / 2)]
    return float(np.median(totals[totals >= min(_SMALL * large, _MOST_IF_EMPTY)]))


def _empty_droplets(X: sparse.csr_matrix, barcodes: Ints, totals: Floats) -> tuple[float, Flags]:
    """The limit on their counts, and which they are: most barcodes if it is raw, or else none."""
    usual, middle, none = _usual_cell(totals), np.median(totals), np.zeros(len(totals), bool)
    if _GULF * middle > usual:
        return np.nan, none
    limit = min(_SMALL * usual, _MOST_IF_EMPTY)
    empty = totals < limit
    if middle <= _TRACE:
        surely_empty = soup = totals <= min(max(_AMBIENT * usual, _TRACE), _MOST_AMBIENT, limit)
    else:  # the cells, from which the ambient RNA leaks, must stand for it
        surely_empty, soup = totals == 0, ~empty
    ambient = _gene_sums(X, barcodes[soup]) + 0.5
    suspects = np.flatnonzero(empty & ~surely_empty)
    if len(suspects):
        empty[suspects] = ~_of_a_type(X[barcodes[suspects]].astype(float), ambient / ambient.sum())
    return (limit, empty) if empty.mean() > 1 / 2 else (np.nan, none)


def _of_a_type(X: sparse.csr_matrix, ambient: Floats) -> Flags:
    """Whether the other such barcodes predict a barcode's reads better than the ambient RNA."""
    totals, rows = np.ravel(X.sum(axis=1)), np.arange(X.shape[0]).repeat(np.diff(X.indptr))
    # The largest start, as among many empty droplets that is where cells would be.
    members = totals >= np.sort(totals)[-min(len(totals), 200)]
    for _ in range(_ROUNDS):
        pool = X.T @ members.astype(float) + _PRIOR_READS * ambient
        others = (pool[X.indices] - X.data * members[rows]) / (pool.sum() - totals * members)[rows]
        evidence = np.bincount(rows, X.data * np.log(others / ambient[X.indices]), len(totals))
        members = evidence > 0
    return evidence > np.maximum(_EVIDENCE, _EVIDENCE_A_READ * totals)


def _mito_limit(shares: Floats) -> float:
    middle = np.median(shares)
    spread = 1.4826 * np.median(np.abs(shares - middle))  # a standard deviation, if normal
    return float(max(middle + _DEVIATIONS * spread, _LEAST_SHARE))


def _dying(
    X: sparse.csr_matrix,
    cells: Ints,
    is_mito: Flags,
    shares: Floats,
    limit: float,
    workers: Workers,
) -> Flags:
    dying = shares > limit
    if not dying.any() or len(cells) <= 2 * _NEIGHBOURS:
        return np.zeros(len(cells), bool)
    counts = X[cells]
    counts.data[is_mito[counts.indices]] = 0
    values = expression.Transformed(counts, normalise=True, log=True)
    genes = expression.most_dispersed(values, _GENES)
    count = min(_COMPONENTS, len(genes), len(cells) - 1)
    space = make_space(expression.components(values, genes, False, count, workers)[0], "l2")
    suspects, every = np.flatnonzero(dying), np.arange(len(cells))
    near = nearest_among(space, suspects, every, _NEIGHBOURS + 1, workers).indices[:, 1:]
    dying[suspects] = shares[suspects] > _EXCESS * np.median(shares[near], axis=1)
    return dying


# --- Leave out the samples that cannot be clustered, and keep a record of them.


_DRAWN = 10_000  # of the kept barcodes, and of the dropped


class Screened(NamedTuple):
    table: Table
    kept: Flags
    dropped: pd.DataFrame  # sample, reason, and any figures
    drawn: pd.DataFrame | None = None  # some barcodes' figures, for the page


def screened(table: Table, figures: pd.DataFrame) -> Screened:
    """`figures` has a row for each sample, and a reason for those that go."""
    kept, names = figures["reason"].isna().to_numpy(), table.row_names
    gone = np.flatnonzero(~kept)
    dropped = figures.iloc[gone].reset_index(drop=True)
    dropped.insert(0, "sample", pd.array([names[i] for i in gone], object))
    for reason, samples in dropped.groupby("reason", observed=True)["sample"]:
        few = f" ({listed(samples, 10)})" if len(samples) <= 10 or len(figures.columns) == 1 else ""
        verb = "were" if len(samples) > 1 else "was"
        said = f"Of {len(kept):,} samples, {len(samples):,} {verb} left out"
        table.notes.append(Step(f"{len(samples):,} left out{few}: {reason}", f"{said} ({reason})."))
    if kept.sum() < 3:
        raise InputError(f"only {kept.sum()} samples are left: {'; '.join(table.notes[1:])}.")
    if len(gone):
        table.rows.names = names
    return Screened(table.without(0, gone), kept, dropped)


def left_out(table: Table, reasons: Sequence[str | None] | np.ndarray) -> Screened:
    return screened(table, pd.DataFrame({"reason": pd.Categorical(reasons)}))


def controlled(table: Table, study: dict[str, Any], workers: Workers) -> Screened:
    """Quality control. The cells that stay get their figures as annotations."""
    if not looks_like_counts(table.values):
        raise InputError("quality control needs counts. Give --no-qc.")
    table.values, n = sparse.csr_matrix(table.values), table.values.shape[0]
    candidates = [table.origin, study.get("batch"), *technical_columns(table.rows.info, n)]
    column = next(filter(None, candidates), None)
    origins = categories_of(table.rows.info, column) if column else pd.Categorical(["all"] * n)
    names = names_and_ids(table, study.get("symbols"))[0] or [""] * table.values.shape[1]
    refused = np.asarray(table.rows.info.get(CELL_CHANCE, np.ones(n)), float) < 0.5
    figures = judge(table.values, origins.codes, mitochondrial(names), refused, workers)
    figures = figures.assign(source=origins)
    has_mito = figures["mito_percent"].notna().any()
    rich, is_seen = figures.eval("mito_percent > mito_limit"), figures["counts"] > 0
    if are_counts(table.values, is_declared=table.part == "layers/counts"):
        table.rows.info["osil_counts"] = figures["counts"]
    else:  # the total of normalised values says nothing of a cell
        figures["counts"] = np.nan
    if has_mito:
        table.rows.info |= {"osil_mito_percent": figures["mito_percent"], "osil_mito_rich": rich}
    table.notes.append(_record(figures, column))
    result = screened(table, figures[["reason", "source", "counts", "mito_percent"]])
    flagged = (rich & result.kept).sum()
    if flagged:
        result.table.notes.append(f"{flagged:,} rich in mitochondrial reads kept, and flagged")
    if figures[["counts", "mito_percent"]].isna().all(axis=None):
        return result
    parts = figures[result.kept], figures[~result.kept & is_seen]
    drawn = [part.iloc[points_to_score(len(part), 0, _DRAWN)] for part in parts if len(part)]
    return result._replace(drawn=pd.concat(drawn, ignore_index=True))


def _record(figures: pd.DataFrame, column: str | None) -> Step:
    def span(limits: pd.Series, form: str) -> str:
        return " to ".join(dict.fromkeys(format(x, form) for x in (limits.min(), limits.max())))

    each = f" for each '{column}'" if column else ""
    note, said = f"quality control{each}", [f"Quality control was osil's own{each and ','}{each}."]
    if figures["counts_limit"].notna().any():
        said.append(
            "In a raw matrix, a barcode with fewer than "
            f"{span(figures['counts_limit'], ',.0f')} counts was taken for an empty droplet, "
            "unless its genes were those of a type of small cells."
        )
    else:
        said.append("The data were taken as filtered, so no cell was removed for being small.")
    if figures["mito_limit"].notna().any():
        said.append(
            f"A cell with over {span(figures['mito_limit'], '.1f')}% mitochondrial reads was "
            "removed if that was over twice the share of its nearest cells."
        )
    else:
        note += ", in which no mitochondrial gene was found"
        said.append("No mitochondrial gene was found.")
    return Step(note, " ".join([*said, "Doublets and ambient RNA were not removed."]))


# --- Gaps: which samples have too many, and what stands in for the others.


_GAP_NEIGHBOURS, _DONORS = 5, 5000  # that fill a gap, and among so many samples at most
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
    """Each gap gets the mean of the nearest samples that have a value there.

    With `absent_is_low`, a gap that the very nearest all share gets the column's least value, as
    for a protein that was too scarce to be seen. New samples are filled from the `known` ones.
    Filling makes groups look a little tighter, so only real values describe the clusters.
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
    count = int(np.clip(len(known) // 4, 1, _GAP_NEIGHBOURS))
    otherwise = np.nan_to_num(np.nanmin(known, axis=0)) if absent_is_low else centre
    unseen = 0
    for piece in blocks(len(gappy), max(len(donors), values.shape[1])):
        rows = gappy[piece]
        distances = nan_euclidean_distances((values[rows] - centre) / unit, theirs)
        distances = np.nan_to_num(distances, nan=np.inf)
        distances[(rows[:, None] == donors) & is_own] = np.inf
        gaps, means = np.isnan(values[rows]), _mean_of_nearest(distances, theirs, count)
        unfilled = gaps & np.isnan(means)
        for j in () if absent_is_low else np.flatnonzero(unfilled.any(axis=0)):
            lacking, having = unfilled[:, j], ~np.isnan(theirs[:, j])
            to_those = distances[np.ix_(lacking, having)]
            means[lacking, j] = _mean_of_nearest(to_those, theirs[having, j], count)
        unseen += int((gaps & np.isnan(means)).sum())
        means = np.where(np.isnan(means), otherwise, centre + unit * means)
        result[rows] = np.where(gaps, means, values[rows])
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


def _mean_of_nearest(distances: Floats, theirs: Floats, count: int) -> Floats:
    """NaN where none of them has a value."""
    if count < len(theirs):
        near = theirs[np.argpartition(distances.round(9), count - 1, axis=1)[:, :count]]
    else:
        near = np.broadcast_to(theirs, (len(distances), *theirs.shape))
    with np.errstate(invalid="ignore"):
        return np.nansum(near, axis=1) / (~np.isnan(near)).sum(axis=1)

"""Leave out the samples that cannot be clustered, and keep a record of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.errors import InputError
from osil._base.types import Flags
from osil._base.workers import Workers
from osil._meaning.patterns import are_counts, looks_like_counts
from osil._prepare import quality
from osil._prepare.batches import categories_of, technical_columns
from osil._prepare.genes import mitochondrial, names_and_ids
from osil._read.lookup import listed
from osil._read.steps import Step
from osil._read.table import Table
from osil._read.vocabulary import CELL_CHANCE
from osil._silhouette.widths import points_to_score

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
        raise InputError("quality control needs counts. Set `quality_control: false`.")
    table.values, n = sparse.csr_matrix(table.values), table.values.shape[0]
    candidates = [table.origin, study.get("batch"), *technical_columns(table.rows.info, n)]
    column = next(filter(None, candidates), None)
    origins = categories_of(table.rows.info, column) if column else pd.Categorical(["all"] * n)
    names = names_and_ids(table, study.get("symbols"))[0] or [""] * table.values.shape[1]
    refused = np.asarray(table.rows.info.get(CELL_CHANCE, np.ones(n)), float) < 0.5
    figures = quality.judge(table.values, origins.codes, mitochondrial(names), refused, workers)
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

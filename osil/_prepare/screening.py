"""Leave out the samples that cannot be clustered, and keep a record of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.errors import InputError
from osil._base.types import Flags
from osil._base.workers import Workers
from osil._meaning.patterns import looks_like_counts
from osil._prepare import quality
from osil._prepare.batches import categories_of, technical_columns
from osil._prepare.genes import mitochondrial, names_and_ids
from osil._read.lookup import listed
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
    for reason, own in dropped.groupby("reason", observed=True)["sample"]:
        few = f" ({listed(own, 10)})" if len(own) <= 10 or len(figures.columns) == 1 else ""
        table.notes.append(f"{len(own):,} left out{few}: {reason}")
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
    found = [table.origin, study.get("batch"), *technical_columns(table.rows.info, n)]
    column = next(filter(None, found), None)
    origins = categories_of(table.rows.info, column) if column else pd.Categorical(["all"] * n)
    names = names_and_ids(table, study.get("symbols"))[0] or [""] * table.values.shape[1]
    refused = np.asarray(table.rows.info.get(CELL_CHANCE, np.ones(n)), float) < 0.5
    figures = quality.judge(table.values, origins.codes, mitochondrial(names), refused, workers)
    figures = figures.assign(source=origins)
    has_mito, rich = (
        figures["mito_percent"].notna().any(),
        figures.eval("mito_percent > mito_limit"),
    )
    table.rows.info["osil_counts"] = figures["counts"]
    if has_mito:
        table.rows.info |= {"osil_mito_percent": figures["mito_percent"], "osil_mito_rich": rich}
    table.notes.append(
        "quality control" + f" for each '{column}'" * bool(column)
        + ", in which no mitochondrial gene was found" * (not has_mito)
    )  # fmt: skip
    result = screened(table, figures[["reason", "source", "counts", "mito_percent"]])
    if flagged := (rich & result.kept).sum():
        result.table.notes.append(f"{flagged:,} rich in mitochondrial reads kept, and flagged")
    parts = figures[result.kept], figures[~result.kept & (figures["counts"] > 0)]
    drawn = [part.iloc[points_to_score(len(part), 0, _DRAWN)] for part in parts if len(part)]
    return result._replace(drawn=pd.concat(drawn, ignore_index=True))

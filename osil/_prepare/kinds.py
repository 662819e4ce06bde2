"""Tell from a table's names and values what kind of data it is."""

from typing import Any

import numpy as np
from scipy import sparse

from osil._prepare import genes
from osil._prepare.expression import looks_like_counts
from osil._prepare.transforms import are_abundances
from osil._read.not_data import second_units
from osil._read.table import Table, as_text
from osil._read.text.numbers import mostly_words
from osil._read.times import are_regular, as_dates, times_of
from osil._read.vocabulary import calendar, describes_genes, is_id_name

_FEWEST_GENES = 200


def kind_of(table: Table, given: dict[str, Any]) -> tuple[str, str | None]:
    """The kind, and where the samples are if neither the file nor the user has said."""
    values, fixed = table.values, "samples_in" in given or table.samples_in is not None
    stay = None if fixed else table.found_in
    names_a_column = {"labels", "batch"} & set(given) or isinstance(given.get("clusters"), str)
    turn = None if fixed or names_a_column else "columns"
    if "metric" not in given:
        if are_marks(table):
            return "presence", None
        if not table.of_cells and _is_timed(table.transposed()):
            return "series", stay
        if turn and _is_timed(table):
            return "series", turn
        if not table.of_cells and not sparse.issparse(values) and looks_like_counts(values):
            if genes.are_taxa(table.columns):
                return "features", None
            if turn and genes.are_taxa(table.rows) and are_abundances(table.transposed()):
                return "features", turn
    if given.get("metric") == "gower":
        return "features", None
    if table.of_cells or table.samples_in == "columns" or table.origin:  # as in GCT and GEO's files
        many = table.has_units and (values.shape[1] > 50 or looks_like_counts(values))
        return "expression" if many else "features", None
    notes = [j for j, name in enumerate(table.columns.names or ()) if describes_genes(name)]
    notes += [finding.position for finding in second_units(table)]
    if len(notes) < values.shape[1]:
        values = (table := table.without(1, notes)).values
    rows, columns = (_unevenness(np.nanmean(values, axis=axis)) for axis in (1, 0))
    if turn and _has_genes_in_rows(table):
        return "expression", turn
    if _has_genes_in_rows(table.transposed()) and values.shape[1] >= _FEWEST_GENES:
        return "expression", stay
    if looks_like_counts(values) and max(rows, columns) > 10:  # as genes differ, and samples do not
        if columns > rows and values.shape[1] >= _FEWEST_GENES:
            return "expression", stay
        if turn and rows > 3 * columns and values.shape[0] >= _FEWEST_GENES and table.rows.names:
            return "expression", turn
    return "features", None


def are_marks(table: Table) -> bool:
    stored = table.values.data if sparse.issparse(table.values) else table.values
    return not (stored[:100] > 1).any() and bool(np.isin(stored[~np.isnan(stored)], (0, 1)).all())


def are_gene_counts(table: Table) -> bool:
    if table.kind == "distances" or not looks_like_counts(table.values):
        return False
    if table.of_cells:
        return table.has_units
    named = any(map(genes.are_named_genes, (table.rows, table.columns)))
    return named and max(table.values.shape) >= _FEWEST_GENES


def _is_timed(table: Table) -> bool:
    """Whether the rows are times, and the columns alike enough to be stations."""
    rows = table.rows
    times = times_of(rows)
    if not times or len(set(times)) < len(times) or table.values.shape[1] < 3:
        return False
    if not are_regular(times) or any(map(_are_names, rows.info.values())):
        return False  # dated records, such as specimens or answers
    if len(times[0]) == 4:  # these may be ids, or one place's years
        ids = any(is_id_name(str(key)) and not calendar(str(key)) for key in rows.info)
        if ids or len(times) < 10 or table.values.shape[1] < 5:
            return False
    values = np.where(table.values > -99, table.values, np.nan)  # whatever codes for a gap
    low, high = np.nanquantile(np.nanstd(values, axis=0), [0.2, 0.8])
    return bool(high < 4 * low)


def _are_names(cells: Any) -> bool:
    texts = [*map(as_text, cells[:200])]
    return len(set(texts)) == len(texts) and mostly_words(texts) and not as_dates(texts)


def _has_genes_in_rows(table: Table) -> bool:
    """By the names, if the columns are alike enough to be samples."""
    if genes.are_named_samples(table.rows) or genes.are_named_genes(table.columns):
        return False
    if genes.are_named_samples(table.columns):
        return True
    values = table.values
    if values.shape[0] < _FEWEST_GENES or values.shape[1] < 3:
        return False
    low, high = np.nanquantile(np.nanstd(values, axis=0), [0.25, 0.75])
    if genes.are_named_genes(table.rows):
        return bool(high < 3 * low)
    levels = np.subtract(*np.nanquantile(np.nanmean(values, axis=0), [0.75, 0.25]))
    alike = high < 2 * low and np.nanstd(np.nanmean(values, axis=1)) > levels
    return bool(alike) and genes.may_be_symbols(table.rows)


def _unevenness(means: np.ndarray) -> float:
    low, high = np.quantile(means[means > 0], [0.1, 0.9]) if (means > 0).any() else (1, 1)
    return float(high / low)

"""Work out what kind of data a file holds, and so write a study for `osil report`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from osil._base.errors import InputError
from osil._prepare import choices, genes
from osil._prepare.expression import genes_beside, looks_like_counts
from osil._prepare.measure import check_rescaling
from osil._prepare.plan import Plan
from osil._prepare.transforms import are_abundances
from osil._read.formats.annotated import Contents
from osil._read.lookup import find
from osil._read.options import Options
from osil._read.recognise import contents_of
from osil._read.samples import as_samples, read_if_distances, read_raw
from osil._read.table import Table
from osil._read.times import times_of
from osil._read.vocabulary import calendar, is_id_name

_FEWEST_GENES = 200
_KINDS = {
    "distances": "It gives the distances between {0:,} samples.",
    "presence": "It holds only 0 and 1, so it is taken as presence and absence.",
    "series": "It is taken as series over time, to be compared by the F-madogram.",
    "expression": "It holds the expression of {1:,} genes in {0:,} samples.",
    "features": "It holds {1:,} measurements of {0:,} samples.",
}


def recognise(paths: list[Path], given: dict[str, Any]) -> Plan:
    plan, path = Plan({**given}), paths[0]
    contents = contents_of(path, given.get("select"))
    whole = len(paths) == 1 and given.get("kind", "expression") == "expression"
    as_it_is = not given.get("scale") and given.get("transform", "none") == "none"
    if whole and as_it_is and (own := choices.own_embedding(plan, contents)):
        table = _read(paths, given | {"select": f"obsm/{own[0]}", "kind": "features"})[1]
        plan.set("kind", "expression", "It holds cells.")
        choices.for_embedding(plan, *own, contents, genes_beside(path, Options()))
    else:
        kind, table, samples_in = _read(paths, given)
        plan.set("kind", kind, _KINDS[kind].format(*table.values.shape))
        if samples_in:
            plan.set("samples_in", samples_in, f"Each of its {samples_in} is a sample.")
        if table.origin and len(paths) == 1:
            plan.set("pool", True, f"Its samples are pooled; '{table.origin}' tells them apart.")
        check_rescaling(given, kind, path)
        if table.categories and "metric" not in given:
            plan.set("metric", "gower", "It has only categories, so it gets Gower's distance.")
        choices.for_table(plan, table)
        if kind == "expression":
            choices.for_expression(plan, table, contents if len(paths) == 1 else Contents())
        elif kind == "features":
            choices.for_features(plan, table)
    if "batch" in given:
        if plan.keys["kind"] != "expression":
            raise InputError(
                f"--batch applies to expression, and {path} holds {plan.keys['kind']}. See --kind."
            )
        find(given["batch"], table.rows.info)
    choices.for_picture(plan, table)
    return plan


def are_gene_counts(table: Table) -> bool:
    if table.kind == "distances" or not looks_like_counts(table.values):
        return False
    if table.of_cells:
        return table.has_units
    named = any(map(genes.are_named_genes, (table.rows, table.columns)))
    return named and max(table.values.shape) >= _FEWEST_GENES


def _options(paths: list[Path], given: dict[str, Any]) -> Options:
    named = [given[key] for key in ("labels", "batch") if key in given]
    own = {"pool": True, "more_paths": paths[1:], "with_gaps": True, "annotations": named}
    return Options.of({"roles": {}} | given, **own)


def _read(paths: list[Path], given: dict[str, Any]) -> tuple[str, Table, str | None]:
    """The kind, the samples, and where they are if neither the file nor the user has said."""

    def read(raw: Table | None, **keys: Any) -> Table:
        options = _options(paths, given | keys)
        return as_samples(raw or read_raw(paths[0], options), paths[0], options)

    if given.get("kind") == "series" and "samples_in" not in given:
        table = read(raw := read_raw(paths[0], _options(paths, given)), usually_in="rows")
        if table.found_in == "columns" or times_of(table.columns):
            return "series", table, None if raw.samples_in else table.found_in
    if "kind" in given:
        return given["kind"], read(None), None
    try:
        raw = read_raw(paths[0], _options(paths, given))
        if raw.kind == "distances" or (raw.kind and "metric" not in given):
            return raw.kind or "", read(raw, kind=raw.kind), None
        if raw.of_cells and raw.has_units and given.get("metric") != "gower":
            table = read(raw, kind="expression")  # a sparse matrix stays sparse
        else:
            table = read(raw, missing=given.get("missing", []))  # the codes depend on the kind
    except InputError as refusal:
        if found := read_if_distances(paths[0], _options(paths, given), refusal, or_pairs=True):
            return "distances", found, None
        with suppress(InputError):
            table = read(None, metric="gower")
            if "metric" not in given and len(table.categories) == table.values.shape[1] > 1:
                return "features", table, None
        raise refusal from None
    kind, samples_in = _kind_of(table, given)
    if not sparse.issparse(table.values) or kind != "expression":
        table = read(raw, kind=kind, **({"samples_in": samples_in} if samples_in else {}))
    return kind, table, samples_in


def _is_timed(table: Table) -> bool:
    """Whether the rows are times, and the columns alike enough to be stations."""
    rows = table.rows
    times = times_of(rows)
    if not times or len(set(times)) < len(times) or table.values.shape[1] < 3:
        return False
    if len(times[0]) == 4:  # these may be ids, or one place's years
        ids = any(is_id_name(str(key)) and not calendar(str(key)) for key in rows.info)
        if ids or len(times) < 10 or table.values.shape[1] < 5:
            return False
    values = np.where(table.values > -99, table.values, np.nan)  # whatever codes for a gap
    low, high = np.nanquantile(np.nanstd(values, axis=0), [0.2, 0.8])
    return bool(high < 4 * low)


def _kind_of(table: Table, given: dict[str, Any]) -> tuple[str, str | None]:
    values, fixed = table.values, "samples_in" in given or table.samples_in is not None
    stored = values.data if sparse.issparse(values) else values
    stay, turn = None if fixed else "rows", None if fixed or "labels" in given else "columns"
    if "metric" not in given:
        if not (stored[:100] > 1).any() and np.isin(stored[~np.isnan(stored)], (0, 1)).all():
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

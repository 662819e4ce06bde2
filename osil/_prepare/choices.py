"""What `osil report` does to each kind of data, unless the user has said."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from osil._base.errors import InputError
from osil._prepare.expression import looks_like_counts
from osil._prepare.gaps import count_gaps
from osil._prepare.genes import are_barcodes, symbol_column
from osil._prepare.plan import Plan
from osil._prepare.scaling import dominance
from osil._prepare.transforms import are_abundances, skewed_columns, transformed
from osil._read.annotations import read_coordinates
from osil._read.decisions import Certainty, Role
from osil._read.formats.annotated import Contents
from osil._read.lookup import listed
from osil._read.table import Table
from osil._read.vocabulary import PLACE, SUMMARY, coordinates, cytometry_extras

_MANY_FEATURES = 10  # two components show little of more
_FEWEST_FOR_UMAP = 30  # samples: twice its neighbourhood
_LANDMARKS = 5000
_FEWEST_CELLS = 50
_INTEGRATED = re.compile("obsm/.*(harmony|scvi|scanvi|scanorama|integrated).*", re.IGNORECASE)
_PLAIN = re.compile("X|X_pca")


def own_embedding(plan: Plan, contents: Contents) -> tuple[str, str] | None:
    """The `obsm` key to cluster whatever X holds, and why."""
    keys = [part.removeprefix("obsm/") for part in contents.parts if part.startswith("obsm/")]
    if wanted := plan.keys.get("select"):
        name = wanted.removeprefix(".").removeprefix("obsm/")
        return (
            (name, "as asked")
            if name in keys and f"layers/{wanted}" not in contents.parts
            else None
        )
    used = str(contents.neighbours.get("use_rep"))
    if used in keys and not _PLAIN.fullmatch(used) and "batch" not in plan.keys:
        return used, "from which its neighbours were made; `--select X` starts from the genes"
    return ("X_pca", "as it has no X") if "X_pca" in keys and "X" not in contents.parts else None


def for_subset(plan: Plan, counts: tuple[str, Table] | None) -> dict[str, str]:
    """The part to read, if it is not the usual one."""
    if not counts or counts[0] == "X":
        return {}
    plan.set("select", counts[0], f"The subset is prepared anew, from the counts in {counts[0]}.")
    return {"select": counts[0]}


def for_embedding(
    plan: Plan, key: str, reason: str, contents: Contents, genes: Table | None
) -> None:
    recipe: dict[str, Any] = {"obsm": key}
    if contents.neighbours.get("use_rep") == key and (contents.neighbours.get("n_pcs") or 0) > 1:
        recipe["components"] = int(contents.neighbours["n_pcs"])
    plan.keys.pop("select", None)
    _for_cells(plan)
    plan.set("expression", recipe, f"Its own components ({key}) are clustered, {reason}.")
    if genes:
        _symbols(plan, genes)


def for_expression(plan: Plan, table: Table, contents: Contents) -> None:
    counted = looks_like_counts(table.values)
    for part in filter(_INTEGRATED.fullmatch, contents.parts):
        plan.findings.append(f"To cluster its integrated embedding instead, give --select {part}.")
    if not counted and "obsm/X_pca" in contents.parts and "select" not in plan.keys:
        return for_embedding(plan, "X_pca", "as its X is not counts", contents, table)
    if cells := table.of_cells or _are_cells(table):
        _for_cells(plan)
    recipe: dict[str, Any] = {"recipe": "cells" if cells else "bulk"}
    reason = f"Counts get the recipe for {'single cells' if cells else 'bulk samples'}."
    if not counted:
        recipe |= {"normalise": False, "log": False}
        reason = "These are not counts, so are neither normalised nor logged."
    plan.set("expression", recipe, reason)
    if "clusters" in plan.keys:
        plan.set(
            "quality_control", False, "The given clusters are judged as they are.", shown=False
        )
    elif "osil_counts" in table.rows.info:
        plan.set("quality_control", False, "These cells have passed it before.", shown=False)
    elif counted and cells and not count_gaps(table):
        reason = "Empty droplets and dying cells are dropped, and listed in dropped.tsv."
        plan.set("quality_control", True, reason)
    return _symbols(plan, table)


def _for_cells(plan: Plan) -> None:
    plan.set("unit", "cells", "What the page calls the samples.", shown=False)
    if "batch" in plan.keys:
        reason = "Subtypes that overlap may be what Harmony has left of the batches."
        plan.set("subtypes", False, reason, shown=False)
    plan.set("subtypes", True, "The answer goes on into subtypes that overlap.", shown=False)


def _are_cells(table: Table) -> bool:
    n, values = table.values.shape[0], table.values
    held = values.count_nonzero() if sparse.issparse(values) else np.count_nonzero(values)
    return are_barcodes(table.rows) or (n >= _FEWEST_CELLS and held < n * values.shape[1] / 3)


def _symbols(plan: Plan, table: Table) -> None:
    if column := symbol_column(table.columns):
        plan.set("symbols", column, f"Genes are shown by the symbols in '{column}'.")


def for_table(plan: Plan, table: Table) -> None:
    """What the reader decided, so that it can be seen and changed."""
    if table.long:
        plan.keys.pop("long", None)
        reason = (
            f"It is a long table, with '{table.long['value']}' for each '{table.long['sample']}'."
        )
        plan.set("long", table.long, reason)
    if table.missing:
        codes = ", ".join(f"{code:g}" for code in table.missing)
        plan.set("missing", table.missing, f"A gap is marked by {codes}.")
    if count_gaps(table) or "maxima" in plan.keys:
        plan.set("gaps", True, "A sample with gaps is placed if it has enough values.")
    if table.of_cells:
        return
    likely = [x for x in table.decisions if x.certainty is Certainty.LIKELY and not x.is_data]
    names = [own.name for own in table.decisions]
    roles = {x.name: str(x.role) for x in likely if names.count(x.name) == 1}
    plan.keys["roles"] = roles | plan.keys.get("roles", {})
    plan.reasons["roles"] = "Columns of numbers that are not data. `measurement` makes one data."
    for reason in dict.fromkeys(own.reason for own in likely):
        columns_of = (own.name for own in likely if own.reason == reason)
        plan.findings.append(f"Left out as {reason}: {listed(columns_of)}.")
    if columns := coordinates(table.rows.info):
        spec: dict[str, Any] = {"columns": columns}
    elif not (spec := table.places or {}):
        return
    with suppress(InputError):  # a map is no reason to stop
        read_coordinates(replace(table, notes=[]), Path(), {"columns": ["lon", "lat"]} | spec)
        plan.set("coordinates", spec, "The file's coordinates give a map.")


def _without(plan: Plan, table: Table, columns: list[str]) -> Table:
    roles, names = plan.keys.get("roles", {}), table.columns.names or []
    plan.keys["roles"] = dict.fromkeys(columns, str(Role.ANNOTATION)) | roles
    return table.without(1, [*map(names.index, columns)])


def for_features(plan: Plan, table: Table) -> None:
    if plan.keys.get("metric") == "gower" or not table.has_units:
        return
    names, given = table.columns.names or [], plan.keys.get("roles", {})
    no_taxa = [x for x in names if x not in given and (SUMMARY.fullmatch(x) or PLACE.fullmatch(x))]
    may_be_taxa = "metric" not in plan.keys and not plan.keys.get("scale")
    if extras := [name for name in cytometry_extras(names) if name not in given]:
        plan.findings.append(f"Time and scatter are no markers: {', '.join(extras)} are left out.")
        table = _without(plan, table, extras)
        raw = bool(np.nanmax(table.values) > 50)
        reason = "The markers get the usual asinh transform."
        plan.set("transform", "asinh" if raw else "none", reason, raw)
        plan.set("scale", False, "The markers share one scale.", shown=False)
    elif may_be_taxa and are_abundances(table.without(1, [*map(names.index, no_taxa)])):
        reason = "They are abundances, so they get Hellinger's transform."
        plan.set("transform", "hellinger", reason)
        if no_taxa:
            plan.findings.append(f"Left out as no abundances: {listed(no_taxa)}.")
            table = _without(plan, table, no_taxa)
    elif (
        "metric" not in plan.keys
        and "transform" not in plan.keys
        and (skewed := skewed_columns(table))
    ):
        if len(skewed) == table.values.shape[1]:
            plan.set("transform", "log", "They are strongly skewed, so they are logged.")
        elif names and len(set(names)) == len(names):
            own = [names[j] for j in skewed]
            plan.set("transform", "log", f"Strongly skewed, and so logged: {listed(own)}.")
            plan.set("transform_columns", own, "The others stay as they are.", shown=False)
            plan.set("scale", True, "Every column is then scaled to variance 1.")
    if (transform := plan.keys.get("transform", "none")) == "hellinger":
        plan.set(
            "scale", False, "Scaling would give rare taxa the weight of common ones.", shown=False
        )
    if "scale" not in plan.keys:
        values = table.values if transform == "none" else transformed(table, transform)
        if finding := dominance(values, table.columns.names, plan.keys.get("metric", "euclidean")):
            plan.set("scale", True, f"{finding}, so every column is scaled to variance 1.")


def for_picture(plan: Plan, table: Table) -> None:
    (n, width), kind = table.values.shape, plan.keys["kind"]
    wide = kind == "expression" or (kind != "distances" and width > _MANY_FEATURES)
    reason = "How the samples are drawn, umap or linear. No cluster depends on it."
    umap = (wide and n >= _FEWEST_FOR_UMAP) or table.umap is not None
    plan.set("embedding", "umap" if umap else "linear", reason, shown=False)
    if umap:
        plan.set("landmarks", _LANDMARKS, "The UMAP is laid out on at most so many.", shown=False)

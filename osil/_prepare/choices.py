"""What `osil report` does to each kind of data, unless the user has said."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from osil._base.errors import InputError
from osil._meaning.kinds import Strength, of_cells
from osil._meaning.patterns import looks_like_counts
from osil._meaning.plan import Plan
from osil._prepare.expression import FEW_READS, few_reads_only_blur
from osil._prepare.gaps import count_gaps
from osil._prepare.genes import symbol_column
from osil._read.annotations import read_coordinates
from osil._read.formats.annotated import Contents
from osil._read.table import Table
from osil._read.vocabulary import coordinates

_MANY_FEATURES = 10  # two components show little of more
_FEWEST_FOR_UMAP = 30  # samples: twice its neighbourhood
_LANDMARKS = 5000
_MANY_LIBRARIES = 50  # deeply read cells pass for bulk samples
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


def for_subset(plan: Plan, counts: Table | None) -> dict[str, str]:
    """The part to read, if it is not the usual one."""
    if not counts or not counts.part or counts.part == "X":
        return {}
    plan.set("select", counts.part, f"The subset is prepared anew, from {counts.part}.")
    return {"select": counts.part}


def for_embedding(
    plan: Plan, key: str, reason: str, contents: Contents, genes: Table | None
) -> None:
    recipe: dict[str, Any] = {"obsm": key}
    if contents.neighbours.get("use_rep") == key and (contents.neighbours.get("n_pcs") or 0) > 1:
        recipe["components"] = int(contents.neighbours["n_pcs"])
    plan.keys.pop("select", None)
    if plan.keys.pop("expression", None):
        plan.findings.append("--recipe is for counts, and does not apply.")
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
    asked, sign = plan.keys.pop("expression", {}).get("recipe"), of_cells(table)
    if cells := asked == "cells" if asked else bool(sign):
        _for_cells(plan)
    if not asked and sign and sign.strength is Strength.WEAK:
        plan.doubt(f"single cells, as {sign.evidence}", "they are bulk samples", "--recipe bulk")
    elif not asked and not sign and counted and table.values.shape[0] >= _MANY_LIBRARIES:
        plan.doubt("bulk samples", "they are single cells", "--recipe cells")
    recipe: dict[str, Any] = {"recipe": "cells" if cells else "bulk"}
    reason = f"Counts get the recipe for {'single cells' if cells else 'bulk samples'}."
    if not counted:
        recipe |= {"normalise": False, "log": False}
        reason = "These are not counts, so are neither normalised nor logged."
    elif not cells and not count_gaps(table) and few_reads_only_blur(table.values):
        recipe["min_count"] = FEW_READS
        reason += " Genes of few reads hold only noise here, so they are left out."
    plan.set("expression", recipe, reason)
    if "clusters" in plan.keys:
        plan.set(
            "quality_control", False, "The given clusters are judged as they are.", shown=False
        )
    elif {"osil_counts", "osil_mito_percent"} & {*table.rows.info}:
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
    if table.blank_is_zero:
        plan.set("blanks", "zero", "Empty cells are read as 0, as no count is 0.")
    if count_gaps(table) or "maxima" in plan.keys:
        plan.set("gaps", True, "A sample with gaps is placed if it has enough values.")
    if table.of_cells:
        return
    if columns := coordinates(table.rows.info):
        spec: dict[str, Any] = {"columns": columns}
    elif not (spec := table.places or {}):
        return
    with suppress(InputError):  # a map is no reason to stop
        read_coordinates(replace(table, notes=[]), Path(), {"columns": ["lon", "lat"]} | spec)
        plan.set("coordinates", spec, "The file's coordinates give a map.")


def for_picture(plan: Plan, table: Table) -> None:
    (n, width), kind = table.values.shape, plan.keys["kind"]
    wide = kind == "expression" or (kind != "distances" and width > _MANY_FEATURES)
    reason = "How the samples are drawn, umap or linear. No cluster depends on it."
    umap = (wide and n >= _FEWEST_FOR_UMAP) or table.umap is not None
    plan.set("embedding", "umap" if umap else "linear", reason, shown=False)
    if umap:
        plan.set("landmarks", _LANDMARKS, "The UMAP is laid out on at most so many.", shown=False)

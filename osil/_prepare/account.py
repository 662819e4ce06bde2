"""How a file was read, as two tables of text. Each line names the option that changes it."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from osil._base.types import Floats
from osil._read.decisions import Decision, Role
from osil._read.lookup import matches, some_of
from osil._read.table import Table

Settings = Mapping[str, Any]
_LISTED, _OF_MANY = 30, 10  # columns in use: all of so many, and else those with the most say
_ALIKE = 4  # left out for one reason, beyond which they share a line
_LONG = 40  # letters of a name that an option does not repeat
_KINDS = {
    "features": "measurements",
    "presence": "presence and absence",
    "series": "series over time",
    "expression": "the expression of genes",
    "distances": "distances",
}


def account(
    table: Table, width: int, study: Settings, shares: Floats | None
) -> dict[str, list[list[str]]]:
    """The first row of each is its header. A recipe frees the values, so `width` is given."""
    head = ["Column", "Role", "Why", "Transform", "Share", "To change it"]
    return {
        "file": [["The file", "Taken as", "To change it"], *_of_the_file(table, width, study)],
        "columns": [head, *_in_use(table, width, study, shares), *_set_apart(table)],
    }


def _of_the_file(table: Table, width: int, study: Settings) -> Iterator[list[str]]:
    kind, n = study["kind"], table.values.shape[0]
    of_taxa = study.get("transform") == "hellinger"
    yield [
        "kind",
        "abundances" if of_taxa else _KINDS[kind],
        "--transform none" if of_taxa else "--kind",
    ]
    if long := table.long:
        said = f"long: '{long['value']}' for each '{long['sample']}', of which there are {n:,}"
        yield ["layout", said, "--value COLUMN, or none"]
    elif kind == "distances":
        yield ["layout", f"{table.computed_from or table.layout}, of {n:,} samples", "--select"]
    else:
        turned = table.found_in == "columns"
        said = f"{n:,} samples in {table.found_in or 'rows'}, with {width:,} values each"
        yield ["layout", said, "--no-transpose" if turned else "--transpose"]
    if recipe := study.get("expression"):
        own = f"its own {recipe['obsm']}" if "obsm" in recipe else recipe["recipe"]
        yield ["recipe", own, "--select X" if "obsm" in recipe else "--recipe"]
    if study.get("rank", "all") != "all":
        yield ["rank", study["rank"], "--rank"]
    if table.missing:
        yield ["gaps", ", ".join(f"{code:g}" for code in table.missing), "--missing CODE, or none"]
    if table.blank_is_zero:
        yield ["empty cells", "0", "--blanks gap"]
    if "maxima" in study:
        yield ["maxima", f"of each {study['maxima']}", "--maxima"]
    if study.get("transform", "none") != "none" and not of_taxa:
        yield ["transform", study["transform"], "--transform none"]
    if kind == "features" and study["metric"] != "gower":
        scaled = study.get("scale")
        said = "each measurement to variance 1" if scaled else "as the file has it"
        yield ["scale", said, "--no-scale" if scaled else "--scale"]
    yield ["distance", study["metric"], "--metric"]


def _in_use(
    table: Table, width: int, study: Settings, shares: Floats | None
) -> Iterator[list[str]]:
    kind = study["kind"]
    if kind == "distances":
        return
    shown = [*range(width)] if kind in ("features", "presence") else []
    if len(shown) > _LISTED:
        shown = [] if shares is None else np.argsort(-shares, kind="stable")[:_OF_MANY].tolist()
        shown += [j for j in table.categories if j not in shown][:_LISTED]
    reasons = {x.name: x for x in table.decisions if x.is_data}
    for j in shown:
        name = table.columns.names[j] if table.columns.names else str(j + 1)
        own = reasons.get(name) or reasons.get(name.rpartition("[")[0] or name)
        levels = table.categories.get(j)
        no_share = shares is not None and not shares[j]  # also of a flag that no drawn pair had
        is_constant = no_share and np.nanmin(table.values[:, j]) == np.nanmax(table.values[:, j])
        why = "constant" if is_constant else _why(own)
        role = f"category of {len(levels)}" if levels else "measurement"
        transform = _transform(name, table.columns.names or [], study, bool(levels))
        change = _to_change(table, j, name, own, study["metric"])
        yield [name, role, why, transform, _share(shares, [j]), change]
    if rest := np.setdiff1d(np.arange(width), shown).tolist():
        what = {"expression": "genes", "series": "times"}.get(kind, "columns")
        what = "components" if not table.has_units else what
        name = f"{len(rest):,} {'more ' * bool(shown)}{what}"
        transform = "by the recipe" if kind == "expression" else _transform("", [], study, False)
        yield [name, "measurement", "", transform, _share(shares, rest), "--ignore NAME"]


def _why(own: Decision | None) -> str:
    return "may be " * own.is_doubt + own.evidence if own else ""


def _to_change(table: Table, j: int, name: str, own: Decision | None, metric: str) -> str:
    typed = shlex.quote(name) if len(name) <= _LONG else "NAME"
    if table.found_in == "rows" and (table.columns.names or []).count(name) > 1:
        typed = f"'column {table.column_places[j]}'"
    if not (levels := table.categories.get(j)):  # a place in a list goes with the whole list
        return f"--ignore {shlex.quote(own.name) if own and own.name != name else typed}"
    change = f"--ignore {typed}" if metric == "gower" else f"--weight {typed}=W"
    return change + f", or --keep {typed}" * all(x.lstrip("-").isdigit() for x in levels)


def _transform(name: str, names: list[str], study: Settings, is_category: bool) -> str:
    steps, transform = [], study.get("transform", "none")
    if not is_category:
        chosen = "transform_columns" not in study or matches(name, study["transform_columns"])
        steps += [transform] * bool(chosen and transform != "none")
        steps += ["scaled"] * bool(study.get("scale"))
    weights = study.get("weights", {})
    own = [key for key in weights if key == name or (key not in names and matches(key, [name]))]
    steps += [f"weight {weights[key]:g}" for key in own]
    return ", ".join(steps) or "none"


def _share(shares: Floats | None, columns: list[int]) -> str:
    return "" if shares is None else f"{shares[columns].sum():.1%}"


def _set_apart(table: Table) -> Iterator[list[str]]:
    alike = defaultdict(list)
    for own in (own for own in table.decisions if not own.is_data):
        alike[own.axis, own.role, own.evidence].append(own)
    for (axis, role, evidence), every in alike.items():
        parts = [every] if len(every) > _ALIKE else [[own] for own in every]
        for part in parts:
            names = some_of([own.name or f"{'column ' * axis}{own.label}" for own in part], _ALIKE)
            said = "names the rows" if role is Role.NAME else f"{role}, left out"
            why = "" if role is Role.NAME else evidence
            yield ["row " * (not axis) + names, said, why, "", "", _to_use(part[0])]


def _to_use(own: Decision) -> str:
    name = shlex.quote(own.name or f"column {own.label}")
    if own.role is Role.NAME:
        return "--id-column COLUMN, or none"
    if own.evidence in ("asked", "empty", "units or annotation") or "gene expr" in own.evidence:
        return ""
    return f"--role {name}=category" if own.is_text else f"--keep {name}"

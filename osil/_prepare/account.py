"""How a file was read, as two tables of text. Each line names the option that changes it."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from osil._core.types import Floats
from osil._infer import missing_codes
from osil._read.decisions import LIKE_A_LABEL, Decision, Role, matches, some_of
from osil._read.schema import keys_of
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
    long = table.long
    if long:
        said = f"long: '{long['value']}' for each '{long['sample']}', of which there are {n:,}"
        yield ["layout", said, "--value COLUMN, or none"]
    elif kind == "distances":
        yield ["layout", f"{table.computed_from or table.layout}, of {n:,} samples", "--select"]
    else:
        turned = table.found_in == "columns"
        said = f"{n:,} samples in {table.found_in or 'rows'}, with {width:,} values each"
        yield ["layout", said, "--no-transpose" if turned else "--transpose"]
    if study.get("by"):
        yield ["a sample", f"the mean of the rows of one '{study['by']}'", "--by none"]
    if table.too_gappy:
        yield ["left out", f"{table.too_gappy:,} more sample(s), with too few values", ""]
    recipe = study.get("expression")
    if recipe:
        taken = f"its own {recipe['obsm']}" if "obsm" in recipe else recipe["recipe"]
        yield ["recipe", taken, "--select X" if "obsm" in recipe else "--recipe"]
    if study.get("rank", "all") != "all":
        yield ["rank", study["rank"], "--rank"]
    if table.missing:
        yield ["gaps", missing_codes.shown(table.missing), "--missing CODE, or none"]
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
    reasons = {x.name or x.key: x for x in table.decisions if x.is_data}
    names = table.columns.names or (keys_of(table) if shown else [])
    for j in shown:
        name = names[j]
        decision = reasons.get(name) or reasons.get(name.rpartition("[")[0] or name)
        levels = table.categories.get(j)
        no_share = shares is not None and not shares[j]  # also of a flag that no drawn pair had
        is_constant = no_share and np.nanmin(table.values[:, j]) == np.nanmax(table.values[:, j])
        why = "constant" if is_constant else _why(decision)
        role = f"category of {len(levels)}" if levels else "measurement"
        if decision and j in table.periods:
            role = str(decision.role)
        transform = _transform(name, names, study, bool(levels), j in table.periods)
        change = _to_change(table, j, name, decision, study["metric"])
        yield [name, role, why, transform, _share(shares, [j]), change]
    rest = np.setdiff1d(np.arange(width), shown).tolist()
    if rest:
        what = {"expression": "genes", "series": "times"}.get(kind, "columns")
        what = "components" if not table.has_units else what
        name = f"{len(rest):,} more {what}" if shown else f"{len(rest):,} {what}"
        transform = "by the recipe" if kind == "expression" else _transform("", [], study, False)
        yield [name, "measurement", "", transform, _share(shares, rest), "--ignore NAME"]


def _why(decision: Decision | None) -> str:
    if decision is None:
        return ""
    return f"may be {decision.evidence}" if decision.is_doubt else decision.evidence


def _to_change(table: Table, j: int, name: str, decision: Decision | None, metric: str) -> str:
    typed = shlex.quote(name) if len(name) <= _LONG else "NAME"
    if table.found_in == "rows" and (table.columns.names or []).count(name) > 1:
        typed = f"'column {table.column_places[j]}'"
    levels = table.categories.get(j)
    if j in table.periods:
        return f"--ignore {typed}, or --keep {typed}"
    if (category := name.partition(" = ")[0]) in table.shares:
        return f"--ignore {shlex.quote(category)}"
    if not levels:  # a place in a list goes with the whole list
        if decision and decision.name != name:
            typed = shlex.quote(decision.name)
        return f"--ignore {typed}"
    change = f"--ignore {typed}" if metric == "gower" else f"--weight {typed}=W"
    are_numbers = all(x.lstrip("-").isdigit() for x in levels)
    return f"{change}, or --keep {typed}" if are_numbers else change


def _transform(
    name: str, names: list[str], study: Settings, is_category: bool, wraps: bool = False
) -> str:
    steps, transform = [], study.get("transform", "none")
    if not is_category:
        columns = study.get("transform_columns")
        chosen = not columns or matches(name, columns) or f"column {name}" in columns
        if wraps:
            steps.append("on a circle")
        elif chosen and transform != "none":
            steps.append(transform)
        if study.get("scale"):
            steps.append("scaled")
    weights = study.get("weights", {})
    weighted = [
        key for key in weights if key == name or (key not in names and matches(key, [name]))
    ]
    steps += [f"weight {weights[key]:g}" for key in weighted]
    return ", ".join(steps) or "none"


def _share(shares: Floats | None, columns: list[int]) -> str:
    return "" if shares is None else f"{shares[columns].sum():.1%}"


def _set_apart(table: Table) -> Iterator[list[str]]:
    alike = defaultdict(list)
    for decision in (decision for decision in table.decisions if not decision.is_data):
        alike[decision.axis, decision.role, decision.evidence].append(decision)
    for (axis, role, evidence), every in alike.items():
        parts = [every] if len(every) > _ALIKE else [[decision] for decision in every]
        for part in parts:
            unnamed = "column " if axis else ""
            names = some_of(
                [decision.name or unnamed + decision.label for decision in part], _ALIKE
            )
            said = "names the rows" if role is Role.NAME else f"{role}, left out"
            why = "" if role is Role.NAME else evidence
            yield [names if axis else f"row {names}", said, why, "", "", _to_use(part[0])]


def _to_use(decision: Decision) -> str:
    name = shlex.quote(decision.name or f"column {decision.label}")
    if decision.role is Role.NAME:
        return "--id-column COLUMN, or none"
    if (
        decision.evidence in ("asked", "empty", "units or annotation")
        or "gene expr" in decision.evidence
    ):
        return ""
    if decision.evidence == LIKE_A_LABEL:
        return f"--labels {name}, or --role {name}=category"
    return f"--role {name}=category" if decision.is_text else f"--keep {name}"

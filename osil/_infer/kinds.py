"""Let a table's possible layouts and kinds compete, and write the winner into a plan."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from scipy import sparse

from osil._infer import layouts
from osil._infer.claims import TAXA, Claim, Strength, claimed_kinds, presence, strongest_first
from osil._infer.layouts import for_the_data, read_sheet, side_of
from osil._infer.plan import Plan
from osil._infer.samples import as_samples, listed_pairs, read_raw
from osil._read.decisions import NUMBERS, Role, listed, matches
from osil._read.options import OTHERS, Options
from osil._read.table import Table
from osil._read.times import times_of

_KINDS = {
    "distances": "It gives the distances between {0:,} samples",
    "presence": "It is taken as the presence and absence of {1:,} things in {0:,} samples",
    "series": "It is taken as {0:,} series over time, to be compared by the F-madogram",
    "expression": "It is taken as the expression of {1:,} genes in {0:,} {2}",
    "features": "It is taken as {1:,} measurements of {0:,} samples",
    TAXA: "It is taken as the abundances of {1:,} taxa in {0:,} samples",
}
# What a close call says of each kind, and the options that ask for it.
_CALLED = {
    "series": ("series over time", "--kind series"),
    "expression": ("the expression of genes", "--kind expression"),
    "presence": ("presence and absence", "--kind presence"),
    "features": ("plain measurements", "--kind features"),
    TAXA: ("abundances", "--transform hellinger"),
}


def read_and_choose(path: Path, plan: Plan, options: Options) -> Table:
    """The samples, as the plan now describes them."""
    given, raw = {**plan.keys}, read_raw(path, options)
    sheet = read_sheet(options)
    if sheet and not (options.samples_in or raw.samples_in):
        options = replace(options, samples_in=side_of(sheet, raw))
    ranked = _claims(raw, path, given, options)
    best = ranked[0]
    kind = "features" if best.kind == TAXA else best.kind
    options = replace(options, kind=kind)
    if best.is_turned is not None:
        options = replace(options, samples_in="columns" if best.is_turned else "rows")
    if best.kind == TAXA and not {"metric", "transform"} & set(given) and not given.get("scale"):
        options = replace(options, transform="hellinger")
    table = as_samples(raw, path, options)
    are_nested = kind == "features" and "rank" not in given and layouts.are_nested(table)
    if are_nested:
        table = layouts.at_rank(table, "finest")
    is_open = best.kind == "features" and not {"kind", "metric"} & set(given)
    if is_open and table.missing and not table.categories:  # the first look had the gaps' code
        ranked = strongest_first([*presence(table), *ranked])
        best, kind = ranked[0], ranked[0].kind
    plan.set("kind", kind, _said(best, table))
    if are_nested:
        plan.set("rank", "finest", "Its ranks are nested, so only the finest is used.")
    if raw.samples_in is None and table.found_in:
        turned = table.found_in == "columns"
        plan.set("samples_in", table.found_in, f"Each of its {table.found_in} is a sample.", turned)
    if options.transform == "hellinger":
        plan.set("transform", "hellinger", "The abundances get Hellinger's transform.")
    _close_calls(plan, ranked, raw.samples_in is None and "samples_in" not in given)
    _write_roles(plan, table, raw, options)
    return table


def _said(claim: Claim, table: Table) -> str:
    (n, width), count = table.values.shape, len(table.categories)
    said = _KINDS[claim.kind].format(n, width - count, "cells" if table.of_cells else "samples")
    said = said.replace(" 1 measurements", " 1 measurement").replace(" 0 measurements of", "")
    if count:
        said += f", with {count:,} categor{'ies' if count > 1 else 'y'}"
    if claim.evidence:
        said += f", by {claim.evidence}"
    return f"{said}."


def _claims(raw: Table, path: Path, given: dict[str, Any], options: Options) -> list[Claim]:
    """What the user or the layout says is sure. Otherwise a first look at the samples tells."""
    metric, kind = given.get("metric"), given.get("kind")
    if not kind and (raw.kind == "distances" or (raw.kind and not metric)):
        kind = raw.kind
    elif not kind and listed_pairs(raw, options):
        kind = "distances"
    elif not kind and raw.of_cells and raw.has_units and sparse.issparse(raw.values):
        kind = "features" if metric == "gower" else "expression"
    if kind not in (None, "features", "series"):
        return [Claim(Strength.STRONG, kind or "")]
    # The rules for a table of measurements wait, as do the codes for gaps, until the kind is known.
    sheet = read_sheet(options)
    first_look = replace(
        for_the_data(options, sheet, raw) if sheet else options,
        kind=kind or "features",
        categories=False,
        kind_is_open=True,
        missing=given.get("missing", []),
        rank=None,
        samples=None,
        annotations=() if options.samples else options.annotations,
    )
    table = as_samples(raw, path, first_look)
    fixed = raw.samples_in or options.samples_in
    if kind == "series":
        along = table.found_in == "columns" or times_of(table.columns) or options.annotations
        turned = table.found_in == "columns" if along else len(table.values) > table.values.shape[1]
        return [Claim(Strength.STRONG, kind, is_turned=None if fixed else turned)]
    barred = {"presence", "series"} if metric else set()
    if kind or options.by or metric == "gower" or given.get("transform") == "hellinger":
        barred = {"presence", "series", "expression"}
    may_turn = not (fixed or options.annotations)
    claims = claimed_kinds(table, raw, may_turn) if table.values.size else []
    if fixed or table.found_in == "columns":  # by the row that the user named
        claims = [claim._replace(is_turned=None) for claim in claims]
    return [x for x in claims if x.kind not in barred] or [Claim(Strength.NONE, "features")]


def _close_calls(plan: Plan, ranked: list[Claim], may_turn: bool) -> None:
    best = ranked[0]
    turning = [x for x in ranked if x.kind == best.kind == "features" and x.is_turned]
    if may_turn and best in turning:
        plan.doubt(f"samples in columns, by {best.evidence}", "they are the rows", "--no-transpose")
    elif may_turn and turning:
        plan.doubt("samples in rows", "they are the columns", "--transpose")
    if "kind" in plan.given:
        return
    # The safe course is no rival of itself, and a weak sign always has it for one.
    rival = next((x for x in ranked if x.kind != best.kind), None)
    if not rival or best.strength is Strength.STRONG or {"transform", "metric"} & set(plan.given):
        return
    name, options = _CALLED[rival.kind]
    if (best.kind, rival.kind) == (TAXA, "features"):
        options = "--transform none"
    if may_turn and (rival.is_turned or rival.kind == "expression" or best.is_turned):
        options += " --transpose" if rival.is_turned else " --no-transpose"
    taken = _CALLED[best.kind][0]
    if best.evidence:
        taken += f", by {best.evidence} alone"
    elif rival.kind == "presence":
        taken = "yes and no, which count alike"
    plan.doubt(taken, f"it holds {name}", options)


def _write_roles(plan: Plan, table: Table, raw: Table, options: Options) -> None:
    kept = options.with_role(*NUMBERS)
    if kept:
        names = [*raw.headings, *(raw.rows.names or ())]
        names += [cell for field in raw.fields[:1] for cell in field.cells]
        unknown = [name for name in kept if not matches(name, names)]
        if unknown:
            plan.findings.append(f"It has no column {listed(unknown)} to keep.")
        texts = [x.name for x in table.decisions if x.is_text and not x.is_data]
        unread = [name for name in kept if matches(name, texts)]
        if unread:
            plan.findings.append(f"{listed(unread)} cannot be read as numbers, and stays left out.")
    if not options.guesses_roles:
        return
    guessed = [x for x in table.decisions if x.key and not matches(x.key, [*options.roles])]
    roles = {x.key: str(x.role) for x in guessed} | {OTHERS: str(Role.MEASUREMENT)}
    reason = f"What the rows and columns are. With '{OTHERS}', no further role is guessed."
    plan.extend("roles", roles, reason, shown=False)
    evidence = {x.key: x.evidence for x in guessed if x.role is not Role.NAME}
    plan.extend("evidence", evidence, "Why they got those roles, for the page.", shown=False)

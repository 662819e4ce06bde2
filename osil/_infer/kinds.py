"""The kind of data that a table holds, and the layout that goes with it."""

from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum, auto
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._infer import detectors, layouts, patterns
from osil._infer.layouts import for_the_data, read_sheet, side_of
from osil._infer.patterns import Profile, looks_like_counts
from osil._infer.plan import Plan
from osil._infer.samples import as_samples, listed_pairs, read_raw
from osil._read.decisions import NUMBERS, Role, listed, matches
from osil._read.options import OTHERS, Options
from osil._read.table import Table, as_text, some_cells
from osil._read.text.numbers import as_numbers, mostly_words
from osil._read.times import are_regular, as_dates, times_of
from osil._read.vocabulary import calendar, is_id_name

# --- What kind of data a table holds. Each special kind needs a sign, and values that fit it.


_FEWEST_GENES = 200  # columns, before their names or shape alone make them genes
_FEWEST_TAXA = 8  # columns, before their zeros suggest taxa
_FEWEST_CELLS = 50  # samples, before their zeros suggest single cells
_MANY_TAXA = 20  # fewer columns with no sign are seldom any
_UNEVEN = 10  # the least factor by which the means of genes differ
_SEEN_IN_CELLS = 1 / 3  # of the counts of single cells are above 0, at most
_SELDOM = 1 / 4  # of the cells are 1, at most, if nothing else says that they are presences
_FEWEST_TURNED = 5  # rows and columns
_SMOOTH = 0.2  # a curve's squared steps, over its variance; noise has 2
_LEVELS = 2  # the spread of the rows' means over that of the columns', if the rows are features
_ROWS = 5000  # that decide
TAXA = "abundances"  # features that get Hellinger's transform


class Strength(IntEnum):
    SHAPE = auto()  # never enough to act on
    NONE = auto()  # plain measurements, the safe course
    WEAK = auto()
    STRONG = auto()


class Claim(NamedTuple):
    strength: Strength
    kind: str
    evidence: str = ""
    is_turned: bool | None = None  # whether the samples are the table's columns, if it says


def claimed_kinds(table: Table, raw: Table, may_turn: bool) -> list[Claim]:
    """The strongest first; of equals, the first to be made. The table's rows are the file's."""
    made = [*_presence(table, may_turn), *_of_any_table(table)]
    if not table.of_cells and not sparse.issparse(table.values):
        profile = Profile(table, 1, Options())
        notes = [*detectors.second_units(profile)]
        notes += profile.named(patterns.describes_genes)
        sides = {False: table}
        if may_turn:
            sides[True] = table.without(1, notes if len(notes) < len(profile) else []).transposed()
        for claim_of in (_series, _taxa, _genes):
            for is_turned, side in sides.items():
                made += [x._replace(is_turned=is_turned) for x in claim_of(side)]
        made += turned(table, raw) if may_turn else ()
    made.append(Claim(Strength.NONE, "features"))
    return _strongest_first(made)


def _strongest_first(claims: list[Claim]) -> list[Claim]:
    return sorted(claims, key=lambda claim: -claim.strength)


def _of_any_table(table: Table) -> Iterator[Claim]:
    values = table.values
    if table.of_taxa:
        yield Claim(Strength.STRONG, TAXA, "its format")
    is_of_genes = table.of_cells or table.samples_in == "columns" or table.origin
    if is_of_genes and table.has_units and (values.shape[1] > 50 or looks_like_counts(values)):
        named = not table.of_cells and patterns.of_taxa(table.columns)
        yield Claim(Strength.WEAK if named else Strength.STRONG, "expression", "its format")


def _presence(table: Table, may_turn: bool = False) -> Iterator[Claim]:
    """Under Jaccard's distance, two noes are no likeness. That suits only what is seldom seen."""
    words = sum(decision.role is Role.CATEGORY for decision in table.decisions)
    if not patterns.are_marks(table) or 2 * words >= table.values.shape[1]:
        return
    if table.of_cells or sparse.issparse(table.values):
        yield Claim(Strength.STRONG, "presence", "only 0 and 1")
        return
    for is_turned in (False, True)[: 1 + may_turn]:
        things = table.axis(not is_turned)
        signs = patterns.of_taxa, patterns.of_markers, patterns.of_genes
        named = next(filter(None, (sign(things) for sign in signs)), None)
        if named := named or (None if is_turned else patterns.of_plots(table.rows, things)):
            yield Claim(Strength.STRONG, "presence", f"only 0 and 1, and {named}", is_turned)
    is_sparse = np.nanmean(table.values) < _SELDOM
    yield Claim(Strength.WEAK if is_sparse else Strength.SHAPE, "presence", "its few ones")


def _series(table: Table) -> Iterator[Claim]:
    """The columns are times, and the rows alike enough to be stations."""
    times, info = times_of(table.columns), table.columns.info
    if not times or len(set(times)) < len(times) or len(table.values) < 3:
        return
    if not are_regular(times) or any(map(_are_names, info.values())):
        return  # dated records, such as specimens or answers
    if len(times[0]) == 4:  # these may be ids, or one place's years
        ids = any(is_id_name(str(key)) and not calendar(str(key)) for key in info)
        if ids or len(times) < 10 or len(table.values) < 5:
            return
    values = np.where(table.values > -99, table.values, np.nan)  # whatever codes for a gap
    if _are_alike(values, 4):
        strength = Strength.STRONG if patterns.of_stations(table.rows) else Strength.WEAK
        yield Claim(strength, "series", f"its times from {min(times)} on")


def _are_names(cells: Any) -> bool:
    texts = [*map(as_text, some_cells(cells))]
    return len(set(texts)) == len(texts) and mostly_words(texts) and not as_dates(texts)


def _are_alike(samples: np.ndarray, ratio: float) -> bool:
    """Whether the rows spread about as widely, as they do if they are of one kind."""
    some = samples[:: len(samples) // _ROWS + 1]
    low, high = np.nanquantile(np.nanstd(some, axis=1), [0.2, 0.8])
    return bool(high < ratio * low)


def _taxa(table: Table) -> Iterator[Claim]:
    values = table.values[:: len(table.values) // _ROWS + 1]
    if not table.has_units or (values < 0).any() or min(values.shape) < 3:
        return
    # Kinds that are often absent, with no ceiling as scores have.
    absent = (values == 0).mean() > 0.05 and values.shape[1] >= _FEWEST_TAXA
    patchy = absent and (values == np.nanmax(values)).sum() < max(0.005 * values.size, 3)
    counted = not (values % 1 > 0).any()
    evidence = patterns.of_taxa(table.columns)
    if evidence:
        yield Claim(Strength.STRONG if absent or counted else Strength.WEAK, TAXA, evidence)
    elif patchy and (evidence := patterns.of_plots(table.rows, table.columns)):
        yield Claim(Strength.WEAK, TAXA, evidence)
    elif patchy and values.shape[1] >= _MANY_TAXA and _are_sparse(values):
        yield Claim(Strength.SHAPE, TAXA)


def _are_sparse(values: np.ndarray) -> bool:
    """A column in another unit is never 0, and a flag is no count."""
    absent, ones, small = values == 0, values == 1, ~(values > 1)
    flags = max((small.all(axis) & ones.any(axis)).mean() for axis in (0, 1))
    few_others = max((~absent.any(axis=0)).mean(), flags / 2) < 0.15
    return bool(absent.mean() > 0.3 and few_others and _are_alike(values, 10))


def _genes(table: Table) -> Iterator[Claim]:
    (n, width), values = table.values.shape, table.values
    if patterns.of_libraries(table.columns) or patterns.of_genes(table.rows) or n < 3:
        return
    many, counted = width >= _FEWEST_GENES, looks_like_counts(values)
    named, sampled = patterns.of_genes(table.columns), patterns.of_libraries(table.rows)
    if named and (sampled or (many and (counted or _are_alike(values, 3)))):
        yield Claim(Strength.STRONG, "expression", named)
    elif sampled and (many or width > n):
        yield Claim(Strength.WEAK, "expression", sampled)
    elif (
        many and (symbols := patterns.of_symbols(table.columns)) and _are_one_unit(values, counted)
    ):
        yield Claim(Strength.WEAK, "expression", symbols)
    elif many and counted and width > n and _are_one_unit(values, counted):
        yield Claim(Strength.SHAPE, "expression")


def _are_one_unit(values: np.ndarray, counted: bool) -> bool:
    """Genes differ more than samples do. A table of people by measurements is the reverse."""
    samples, genes = (np.nanmean(values, axis=axis) for axis in (1, 0))
    if counted and (samples > 0).any():
        return _unevenness(genes) > max(_unevenness(samples), _UNEVEN)
    levels = np.subtract(*np.nanquantile(samples, [0.75, 0.25]))
    return _are_alike(values, 2) and bool(np.nanstd(genes) > levels)


def _unevenness(means: np.ndarray) -> float:
    low, high = np.quantile(means[means > 0], [0.1, 0.9])
    return float(high / low)


def turned(table: Table, raw: Table) -> Iterator[Claim]:
    """Plain measurements, whose samples may be the columns. These are then alike."""
    first = min([*raw.column_places[:1], *(field.place for field in raw.fields)])
    values = table.values[:: len(table.values) // _ROWS + 1, table.column_places != first]
    if min(values.shape) < _FEWEST_TURNED or not _are_alike(values.T, 4):
        return
    levels = (np.nanmean(values, axis) for axis in (1, 0))
    rows, columns = (np.subtract(*np.nanquantile(means, [0.8, 0.2])) for means in levels)
    heading, axis = _first_column(raw, first)
    if patterns.is_axis(heading, axis) and not calendar(heading):
        steps = np.nanmean(np.diff(values, axis=0) ** 2, axis=0) / np.nanvar(values, axis=0)
        if patterns.AXIS.fullmatch(heading) or np.median(steps) < _SMOOTH:
            is_likelier = patterns.AXIS.fullmatch(heading) or rows > columns
            strength = Strength.WEAK if is_likelier else Strength.SHAPE
            yield Claim(strength, "features", "the axis in its first column", True)
    elif patterns.FEATURE.fullmatch(heading):
        yield Claim(Strength.WEAK, "features", f"the heading '{heading}'", True)
    elif not times_of(table.columns):
        # Features differ in their level more than samples do, and a panel has more samples.
        are_uneven, is_wide = rows > _LEVELS * columns, values.shape[1] > len(values)
        genes, symbols = patterns.of_genes(table.rows), patterns.of_a_panel(table.rows)
        if are_uneven and (genes or (symbols and is_wide)):
            yield Claim(Strength.WEAK, "features", genes or symbols or "", True)
        elif genes or (are_uneven and is_wide) or (symbols and (are_uneven or is_wide)):
            yield Claim(Strength.SHAPE, "features", is_turned=True)


def _first_column(raw: Table, place: int) -> tuple[str, np.ndarray]:
    """Its heading, and its numbers if it has any."""
    if not raw.fields or raw.fields[0].place != place:
        return (raw.columns.names or [""])[0], raw.values[:, 0]
    field = raw.fields[0]
    numbers = None if field.name else as_numbers(field.cells)
    return field.name, np.empty(0) if numbers is None else numbers[:, 0]


def of_cells(table: Table) -> Claim | None:
    """Whether the samples of a table of genes are single cells."""
    n, values = table.values.shape[0], table.values
    if table.of_cells or patterns.are_cells(table.rows):
        return Claim(Strength.STRONG, "cells", "its format or its names")
    held = values.count_nonzero() if sparse.issparse(values) else np.count_nonzero(values)
    if n >= _FEWEST_CELLS and held < _SEEN_IN_CELLS * n * values.shape[1]:
        return Claim(Strength.WEAK, "cells", "most genes are 0 in each")
    return None


# --- Let a table's possible layouts and kinds compete, and write the winner into a plan.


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
        ranked = _strongest_first([*_presence(table), *ranked])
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

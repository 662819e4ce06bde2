"""What kind of data a table may hold. Each special kind needs a sign, and values that fit it."""

from collections.abc import Iterator
from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._infer import detectors, patterns
from osil._infer.patterns import Profile, looks_like_counts
from osil._read.decisions import Role
from osil._read.options import Options
from osil._read.table import Table, as_text, some_cells
from osil._read.text.numbers import as_numbers, mostly_words
from osil._read.times import are_regular, as_dates, times_of
from osil._read.vocabulary import calendar, is_id_name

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
    of_marks = [*presence(table, may_turn)]
    made = of_marks or [*_of_any_table(table)]
    if not of_marks and not table.of_cells and not sparse.issparse(table.values):
        profile = Profile(table, 1, Options())
        notes = [*detectors.second_units(profile)]
        notes += profile.named(patterns.describes_genes)
        sides = {False: table}
        if may_turn:
            sides[True] = table.without(1, notes if len(notes) < len(profile) else []).transposed()
        for claim_of in (_series, _taxa, _genes):
            for is_turned, side in sides.items():
                made += [x._replace(is_turned=is_turned) for x in claim_of(side)]
        made += _turned(table, raw) if may_turn else ()
    made.append(Claim(Strength.NONE, "features"))
    return strongest_first(made)


def strongest_first(claims: list[Claim]) -> list[Claim]:
    return sorted(claims, key=lambda claim: -claim.strength)


def _of_any_table(table: Table) -> Iterator[Claim]:
    values = table.values
    if table.of_taxa:
        yield Claim(Strength.STRONG, TAXA, "its format")
    is_of_genes = table.of_cells or table.samples_in == "columns" or table.origin
    if is_of_genes and table.has_units and (values.shape[1] > 50 or looks_like_counts(values)):
        named = not table.of_cells and patterns.of_taxa(table.columns)
        yield Claim(Strength.WEAK if named else Strength.STRONG, "expression", "its format")


def presence(table: Table, may_turn: bool = False) -> Iterator[Claim]:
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
        named = named or ("its format" if table.of_taxa else None)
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


def _turned(table: Table, raw: Table) -> Iterator[Claim]:
    """Plain measurements, whose samples may be the columns. These are then alike."""
    first = min([*raw.column_places[:1], *(field.place for field in raw.fields)])
    values = table.values[:: len(table.values) // _ROWS + 1, table.column_places != first]
    if min(values.shape) < _FEWEST_TURNED or not _are_alike(values.T, 4):
        return
    levels = (np.nanmean(values, axis) for axis in (1, 0))
    rows, columns = (np.subtract(*np.nanquantile(means, [0.8, 0.2])) for means in levels)
    heading, axis = _first_column(raw, first)
    are_named = len({*table.rows.info.get(heading, ())}) == len(table.values)
    if patterns.is_axis(heading, axis) and not calendar(heading):
        steps = np.nanmean(np.diff(values, axis=0) ** 2, axis=0) / np.nanvar(values, axis=0)
        if patterns.AXIS.fullmatch(heading) or np.median(steps) < _SMOOTH:
            is_likelier = patterns.AXIS.fullmatch(heading) or rows > columns
            strength = Strength.WEAK if is_likelier else Strength.SHAPE
            yield Claim(strength, "features", "the axis in its first column", True)
    elif patterns.FEATURE.fullmatch(heading) and are_named:
        yield Claim(Strength.WEAK, "features", f"the heading '{heading}'", True)
    elif not times_of(table.columns):
        # Features differ in their level more than samples do, and a panel has more samples.
        are_uneven, is_wide = rows > _LEVELS * columns, values.shape[1] > len(values)
        genes, symbols = patterns.of_genes(table.rows), patterns.of_a_panel(table.rows)
        if (genes and (are_uneven or is_wide)) or (symbols and are_uneven and is_wide):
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

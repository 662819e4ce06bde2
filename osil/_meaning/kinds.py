"""What kind of data a table holds. Each special kind needs a sign, and values that fit it."""

from collections.abc import Iterator
from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._meaning import findings, signs, vocabulary
from osil._meaning.patterns import looks_like_counts
from osil._meaning.profile import Profile
from osil._read.decisions import Role
from osil._read.options import Options
from osil._read.table import Table, as_text
from osil._read.text.numbers import mostly_words
from osil._read.times import are_regular, as_dates, times_of
from osil._read.vocabulary import calendar, is_id_name

_FEWEST_GENES = 200  # columns, before their names or shape alone make them genes
_FEWEST_TAXA = 8  # columns, before their zeros suggest taxa
_FEWEST_CELLS = 50  # samples, before their zeros suggest single cells
_MANY_TAXA = 20  # fewer columns with no sign are seldom any
_UNEVEN = 10  # the least factor by which the means of genes differ
_SEEN_IN_CELLS = 1 / 3  # of the counts of single cells are above 0, at most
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


def claims(table: Table, may_turn: bool) -> list[Claim]:
    """The strongest first; of equals, the first to be made. The table's rows are the file's."""
    made = [*_of_any_table(table)]
    if not table.of_cells and not sparse.issparse(table.values):
        profile = Profile(table, 1, Options())
        notes = [*findings.second_units(profile)]
        notes += profile.named(vocabulary.describes_genes)
        sides = {False: table}
        if may_turn:
            sides[True] = table.without(1, notes if len(notes) < len(profile) else []).transposed()
        for claim_of in (_series, _taxa, _genes):
            for is_turned, side in sides.items():
                made += [x._replace(is_turned=is_turned) for x in claim_of(side)]
    made.append(Claim(Strength.NONE, "features"))
    return sorted(made, key=lambda claim: -claim.strength)


def _of_any_table(table: Table) -> Iterator[Claim]:
    values = table.values
    words = sum(decision.role is Role.CATEGORY for decision in table.decisions)
    if are_marks(table) and 2 * words < values.shape[1]:
        yield Claim(Strength.STRONG, "presence", "only 0 and 1")
    if table.of_taxa:
        yield Claim(Strength.STRONG, TAXA, "its format")
    is_of_genes = table.of_cells or table.samples_in == "columns" or table.origin
    if is_of_genes and table.has_units and (values.shape[1] > 50 or looks_like_counts(values)):
        named = not table.of_cells and signs.of_taxa(table.columns)
        yield Claim(Strength.WEAK if named else Strength.STRONG, "expression", "its format")


def are_marks(table: Table) -> bool:
    stored = table.values.data if sparse.issparse(table.values) else table.values
    return not (stored[:100] > 1).any() and bool(np.isin(stored[~np.isnan(stored)], (0, 1)).all())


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
        strength = Strength.STRONG if signs.of_stations(table.rows) else Strength.WEAK
        yield Claim(strength, "series", f"its times from {min(times)} on")


def _are_names(cells: Any) -> bool:
    texts = [*map(as_text, cells[:200])]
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
    evidence = signs.of_taxa(table.columns)
    if evidence:
        yield Claim(Strength.STRONG if absent or counted else Strength.WEAK, TAXA, evidence)
    elif patchy and (evidence := signs.of_plots(table.rows, table.columns)):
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
    if signs.of_libraries(table.columns) or signs.of_genes(table.rows) or n < 3:
        return
    many, counted = width >= _FEWEST_GENES, looks_like_counts(values)
    named, sampled = signs.of_genes(table.columns), signs.of_libraries(table.rows)
    if named and (sampled or (many and (counted or _are_alike(values, 3)))):
        yield Claim(Strength.STRONG, "expression", named)
    elif sampled and (many or width > n):
        yield Claim(Strength.WEAK, "expression", sampled)
    elif many and (symbols := signs.of_symbols(table.columns)) and _are_one_unit(values, counted):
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


def of_cells(table: Table) -> Claim | None:
    """Whether the samples of a table of genes are single cells."""
    n, values = table.values.shape[0], table.values
    if table.of_cells or signs.are_cells(table.rows):
        return Claim(Strength.STRONG, "cells", "its format or its names")
    held = values.count_nonzero() if sparse.issparse(values) else np.count_nonzero(values)
    if n >= _FEWEST_CELLS and held < _SEEN_IN_CELLS * n * values.shape[1]:
        return Claim(Strength.WEAK, "cells", "most genes are 0 in each")
    return None

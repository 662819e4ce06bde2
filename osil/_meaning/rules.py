"""The table of rules: which rows and columns are no plain measurements, why, and how surely."""

from collections.abc import Callable, Iterable
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from osil._meaning import categories, findings, suspects
from osil._meaning.profile import Profile
from osil._read.decisions import Role
from osil._read.options import Options


class Certainty(IntEnum):
    DOUBTFUL = auto()
    PLAUSIBLE = auto()
    LIKELY = auto()
    SURE = auto()


def acts(certainty: Certainty, options: Options) -> bool:
    """Whether a guess takes effect; if not, it is at most a warning.

    This alone says which guesses each version of study file acts on, so each keeps its result.
    """
    if options.is_planning:
        return certainty >= Certainty.PLAUSIBLE
    if options.version > 1:  # the file lists what was guessed
        return False
    return certainty >= (Certainty.SURE if options.roles is None else Certainty.LIKELY)


def mixes_categories(options: Options) -> bool:
    """In version 1, only Gower's distance uses them."""
    return options.version > 1


class Place(Enum):
    """Where rules look, in the order in which they do. Those of one place see the same table."""

    ROWS = auto()
    TEXT = auto()  # columns of text, before one of them names the rows
    BESIDE_SAMPLES = auto()  # columns, if they are samples
    AMONG_SAMPLES = auto()
    BESIDE_MEASUREMENTS = auto()  # columns, if they are not
    FEATURES = auto()  # the rows or the columns that are not samples, in any format
    MEASUREMENTS = auto()  # columns of a table of measurements
    WORDS = auto()  # its columns of text
    USED_SAMPLES = auto()
    USED_FEATURES = auto()


class Rule(NamedTuple):
    role: Role
    evidence: str  # follows "left out as", or "may be"
    certainty: Certainty
    finds: Callable[[Profile], Iterable[int]]  # positions among the numbers, or among the fields


DOUBTFUL, PLAUSIBLE, LIKELY, SURE = Certainty
_NOTE, _NUMBER = Role.ANNOTATION, Role.MEASUREMENT

RULES = {
    Place.ROWS: [Rule(_NOTE, "a summary", SURE, findings.summaries)],
    Place.TEXT: [
        Rule(_NUMBER, "numbers with a unit or sign", SURE, categories.dressed_among_numbers),
        Rule(_NUMBER, "numbers written as text", PLAUSIBLE, categories.dressed),
    ],
    Place.BESIDE_SAMPLES: [
        Rule(Role.TIME, "time", SURE, findings.calendar_fields),
        Rule(_NOTE, "annotation", SURE, findings.feature_notes),
        Rule(_NOTE, "a gene's position, length or id", LIKELY, findings.positions),
        Rule(_NOTE, "annotation", LIKELY, findings.gene_statistics),
    ],
    Place.AMONG_SAMPLES: [
        Rule(_NOTE, "a summary", SURE, findings.summaries),
        Rule(_NOTE, "the same samples in another unit", LIKELY, findings.second_units),
        Rule(_NOTE, "the same samples in another unit", PLAUSIBLE, findings.second_shares),
    ],
    Place.BESIDE_MEASUREMENTS: [
        Rule(Role.TIME, "time", LIKELY, findings.times),
        Rule(Role.ID, "an id", LIKELY, findings.ids),
        Rule(_NOTE, "a survey's bookkeeping", LIKELY, findings.survey_extras),
        Rule(Role.TIME, "a spreadsheet's dates", PLAUSIBLE, findings.named_serial_dates),
        Rule(Role.ID, "an id", PLAUSIBLE, findings.running_numbers),
        Rule(_NOTE, "a cytometer's time or scatter", PLAUSIBLE, findings.cytometry_extras),
    ],
    Place.FEATURES: [
        Rule(_NOTE, "counters", SURE, findings.counters),
        Rule(Role.COORDINATE, "coordinates", LIKELY, findings.places),
        Rule(_NOTE, "no taxon", PLAUSIBLE, findings.beside_taxa),
        Rule(_NOTE, "a note on the samples", PLAUSIBLE, findings.above_genes),
    ],
    Place.MEASUREMENTS: [
        Rule(_NOTE, "a sum of other columns", PLAUSIBLE, findings.sums),
        Rule(_NOTE, "a label", PLAUSIBLE, categories.coded_labels),
        Rule(Role.ID, "a code, by its name", PLAUSIBLE, categories.postal_codes),
        Rule(Role.CATEGORY, "only two values", PLAUSIBLE, categories.flags),
        Rule(Role.CATEGORY, "a few codes", PLAUSIBLE, categories.codes),
    ],
    Place.WORDS: [Rule(Role.CATEGORY, "words that repeat", PLAUSIBLE, categories.words)],
    Place.USED_SAMPLES: [
        Rule(_NOTE, "a heading, by its name", DOUBTFUL, suspects.odd_names),
        Rule(_NOTE, "no sample, as its numbers are of another kind", DOUBTFUL, suspects.unlike),
        Rule(Role.TIME, "a calendar field", DOUBTFUL, suspects.calendar_runs),
    ],
    Place.USED_FEATURES: [
        Rule(_NOTE, "a label or a heading, by its name", DOUBTFUL, suspects.odd_names),
        Rule(Role.TIME, "a calendar field", DOUBTFUL, suspects.calendar_names),
        Rule(Role.TIME, "a spreadsheet's dates", DOUBTFUL, findings.serial_dates),
        Rule(_NOTE, "the sum or mean of the others", DOUBTFUL, suspects.totals),
        Rule(_NOTE, "a tally, far larger than the other counts", DOUBTFUL, suspects.tallies),
        Rule(Role.ID, "an id", DOUBTFUL, suspects.numberings),
    ],
}

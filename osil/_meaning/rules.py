"""The table of rules: which rows and columns are no plain measurements, and why."""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple

from osil._meaning import categories, findings, suspects
from osil._meaning.profile import Profile
from osil._read.decisions import Role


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
    USED_SAMPLES = auto()  # the rules of these two are too unsure to act, and only warn
    USED_FEATURES = auto()


class Rule(NamedTuple):
    role: Role
    evidence: str  # follows "left out as", or "may be"
    finds: Callable[[Profile], Iterable[int]]  # positions among the numbers, or among the fields


_NOTE, _NUMBER = Role.ANNOTATION, Role.MEASUREMENT

RULES = {
    Place.ROWS: [Rule(_NOTE, "a summary", findings.summaries)],
    Place.TEXT: [
        Rule(_NUMBER, "numbers with a unit or sign", categories.dressed_among_numbers),
        Rule(_NUMBER, "numbers written as text", categories.dressed),
    ],
    Place.BESIDE_SAMPLES: [
        Rule(Role.TIME, "time", findings.calendar_fields),
        Rule(_NOTE, "annotation", findings.feature_notes),
        Rule(_NOTE, "a gene's position, length or id", findings.positions),
        Rule(_NOTE, "annotation", findings.gene_statistics),
    ],
    Place.AMONG_SAMPLES: [
        Rule(_NOTE, "a summary", findings.summaries),
        Rule(_NOTE, "the same samples in another unit", findings.second_units),
        Rule(_NOTE, "the same samples in another unit", findings.second_shares),
    ],
    Place.BESIDE_MEASUREMENTS: [
        Rule(Role.TIME, "a year or a date", findings.times),
        Rule(Role.ID, "an id", findings.ids),
        Rule(_NOTE, "a survey's bookkeeping", findings.survey_extras),
        Rule(Role.TIME, "a spreadsheet's dates", findings.named_serial_dates),
        Rule(Role.ID, "an id", findings.running_numbers),
        Rule(_NOTE, "a cytometer's time or scatter", findings.cytometry_extras),
    ],
    Place.FEATURES: [
        Rule(_NOTE, "counters", findings.counters),
        Rule(Role.COORDINATE, "coordinates", findings.places),
        Rule(_NOTE, "no taxon", findings.beside_taxa),
        Rule(_NOTE, "a note on the samples", findings.above_genes),
    ],
    Place.MEASUREMENTS: [
        Rule(_NOTE, "a sum of other columns", findings.sums),
        Rule(_NOTE, "a label", categories.coded_labels),
        Rule(Role.ID, "a code, by its name", categories.postal_codes),
        Rule(Role.CATEGORY, "only two values", categories.flags),
        Rule(Role.CATEGORY, "a few codes", categories.codes),
    ],
    Place.WORDS: [Rule(Role.CATEGORY, "words that repeat", categories.words)],
    Place.USED_SAMPLES: [
        Rule(_NOTE, "a heading, by its name", suspects.odd_names),
        Rule(_NOTE, "no sample, as its numbers are of another kind", suspects.unlike),
        Rule(Role.TIME, "a calendar field", suspects.calendar_runs),
    ],
    Place.USED_FEATURES: [
        Rule(_NOTE, "a label or a heading, by its name", suspects.odd_names),
        Rule(Role.TIME, "a calendar field", suspects.calendar_names),
        Rule(Role.TIME, "a spreadsheet's dates", findings.serial_dates),
        Rule(_NOTE, "the sum or mean of the others", suspects.totals),
        Rule(_NOTE, "a tally, far larger than the other counts", suspects.tallies),
        Rule(Role.ID, "an id", suspects.numberings),
    ],
}

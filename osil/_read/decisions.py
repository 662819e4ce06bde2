"""What the user is told of a reading: names, steps and roles. It needs no numerical library."""

import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum, auto
from typing import NamedTuple, Self

from osil._core.errors import InputError, suggest

# --- Find a name that the user gave, and list names in a message.


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """Positions of a name as written, or else in another letter case."""
    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if name.casefold() == wanted.casefold()]


def find(wanted: str, names: Iterable[str], what: str = "column") -> str:
    """The one name that fits."""
    known = [str(name) for name in names]
    places = matches(wanted, known)
    if not places:
        advice = suggest(wanted, known) if known else "The file names none."
        raise InputError(f"there is no {what} '{wanted}'. {advice}")
    if len(places) > 1:
        raise InputError(
            f"'{wanted}' fits more than one {what}: {listed(known[i] for i in places)}."
        )
    return known[places[0]]


def listed(names: Iterable[str], most: int = 5) -> str:
    return some_of([f"'{name}'" for name in names], most)


def some_of(texts: Sequence[str], most: int) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if texts[most:] else "")


# --- The record of a step that chose or changed the data. The methods paragraph is made of these.


class Step(str):
    """Among a table's notes, it is a few words. For the paragraph, it has a whole sentence."""

    sentence: str

    def __new__(cls, note: str, sentence: str) -> Self:
        step = super().__new__(cls, note)
        step.sentence = sentence
        return step


def sentences(notes: Iterable[str]) -> list[str]:
    return [note.sentence for note in notes if isinstance(note, Step)]


def option(name: str, value: str) -> str:
    """As it is typed. A value that begins with a dash would pass for another option."""
    return f"--{name}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"


def choose_one(what: str, names: Iterable[str]) -> InputError:
    """Of the parts of a file."""
    names = [*names]
    first = option("select", names[0])
    return InputError(f"it has {what} {listed(names, 10)}. Name one, as {first} would.")


# --- Words among numbers. One refusal names them all; or if they fail alike, their one cause.


_FEW_COLUMNS, _FEW_WORDS = 5, 8  # that a message lists


class Slip(NamedTuple):
    column: str  # as --ignore takes it
    label: str  # as a message shows it
    line: int  # of the first word
    words: list[str]  # the different cells that are no numbers
    remedy: str | None = None

    def __str__(self) -> str:
        return f"line {self.line}, column {self.label}: '{self.words[0][:40]}' is not a number"


def not_numbers(slips: Sequence[Slip]) -> InputError:
    words = [*dict.fromkeys(word for slip in slips for word in slip.words)]
    are_many, them = len(slips) > _FEW_COLUMNS, "them" if slips[1:] or words[1:] else "it"
    advice = [slip.remedy for slip in slips if slip.remedy][:1]
    finding = "; ".join(map(str, slips))
    if are_many and len({slip.line for slip in slips}) == 1 and len(words) <= len(slips):
        finding = f"line {slips[0].line} has words in {len(slips):,} columns of numbers"
    elif are_many:
        first = min(slips, key=lambda slip: slip.line)
        finding = f"{len(slips):,} columns have words among their numbers, first in {first}"
    if len(words) <= _FEW_WORDS and not advice:
        options = " ".join(option("code", f"{word}=NUMBER") for word in words)
        codes = "they are codes, as on a scale" if words[1:] else "it is a code"
        advice.append(f"If {codes}, give {options}, where NUMBER may be `gap`.")
    if not are_many:
        options = " ".join(option("ignore", slip.column) for slip in slips)
        advice.append(f"To leave the column{'s' if slips[1:] else ''} out, give {options}.")
    return InputError(" ".join([f"{finding}. Correct {them}.", *advice]))


# --- What each row and column is for, and how that is told to the user.


ASKED = "asked"  # the evidence for what `ignore` names
LIKE_A_LABEL = "words under a name like a label's"


class Role(StrEnum):
    NAME = auto()
    MEASUREMENT = auto()  # a column of numbers that has no decision
    CATEGORY = auto()
    ANGLE = auto()  # in degrees or radians
    CLOCK = auto()  # a time of day, in hours
    ID = auto()
    TIME = auto()
    COORDINATE = auto()
    ANNOTATION = auto()


NUMBERS = Role.MEASUREMENT, Role.ANGLE, Role.CLOCK


class Decision(NamedTuple):
    axis: int
    name: str  # empty if it has none
    label: str  # as a message shows it
    role: Role
    evidence: str
    is_data: bool = False
    key: str = ""  # under which a study's `roles` must list it, if a rule made it
    is_doubt: bool = False  # the rule did not act, and is only a warning
    is_text: bool = False  # so it cannot be a measurement


def phrases(decisions: list[Decision]) -> Iterator[str]:
    """For the line that says how the file was read."""
    left_out, used = defaultdict(list), defaultdict(list)
    for decision in decisions:
        if decision.role is Role.NAME:
            yield f"row names from column {decision.label}"
        elif not decision.is_data:
            left_out[decision.evidence, decision.axis].append(decision.label)
        elif not decision.is_doubt and decision.role not in (Role.ANGLE, Role.CLOCK):
            used["categories" if decision.role is Role.CATEGORY else decision.evidence].append(
                decision.label
            )
    for (evidence, axis), labels in left_out.items():
        what = ("row", "column")[axis] + ("s" if len(labels) > 1 else "")
        which = f"{what} {some_of(labels, 12)}"
        why = "" if evidence == ASKED else f" ({evidence})"
        said = f"The {which} {'were' if labels[1:] else 'was'} not clustered{why}."
        yield Step(f"left out as {evidence}: {which}", said)
    yield from (f"{what} in {some_of(labels, 12)}" for what, labels in used.items())


def doubts(decisions: list[Decision]) -> Iterator[str]:
    """One warning for each reason why rows or columns that are used may not be data."""
    groups: dict[tuple[int, str], list[str]] = defaultdict(list)
    for doubt in {(x.axis, x.label): x for x in reversed(decisions) if x.is_doubt}.values():
        groups[doubt.axis, doubt.evidence].insert(0, doubt.label)
    for (axis, evidence), labels in groups.items():
        s, verb, it = ("s", "are", "they") if labels[1:] else ("", "is", "it")
        yield (
            f"{('Row', 'Column')[axis]}{s} {some_of(labels, 12)} {verb} used as data, but may be "
            f"{evidence}. If {it} {verb} no data, give --ignore (`ignore` in a study)."
        )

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


# --- Words among numbers. One refusal names all the columns that have any.


_NAMED = 30  # columns at fault that a message lists


class Slip(NamedTuple):
    column: str  # as --ignore takes it
    finding: str
    remedy: str | None = None  # besides leaving the column out


def not_numbers(slips: Sequence[Slip]) -> InputError:
    named, (them, s) = slips[:_NAMED], ("them", "s") if slips[1:] else ("it", "")
    more = f"; and so in {len(slips) - _NAMED:,} more columns" if len(slips) > _NAMED else ""
    options = " ".join(f"--ignore {shlex.quote(slip.column)}" for slip in named)
    return InputError(
        f"{'; '.join(slip.finding for slip in named)}{more}. Correct {them}, or leave the "
        f"column{s} out with {options} (`ignore` in a study)."
        + next((f" {slip.remedy}" for slip in slips if slip.remedy), "")
    )


# --- What each row and column is for, and how that is told to the user.


ASKED = "asked"  # the evidence for what `ignore` names
LIKE_A_LABEL = "words under a name like a label's"


class Role(StrEnum):
    NAME = auto()
    MEASUREMENT = auto()  # a column of numbers that has no decision
    CATEGORY = auto()
    ID = auto()
    TIME = auto()
    COORDINATE = auto()
    ANNOTATION = auto()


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
        elif not decision.is_doubt:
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

"""What each row and column is for, and how that is told to the user."""

from collections import defaultdict
from collections.abc import Iterator
from enum import StrEnum, auto
from typing import NamedTuple

from osil._read.lookup import some_of
from osil._read.steps import Step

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

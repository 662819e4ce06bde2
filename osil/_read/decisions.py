"""What each row and column is for, and how that is told to the user."""

from collections import defaultdict
from collections.abc import Iterator
from enum import Enum, StrEnum, auto
from typing import NamedTuple

_NAMED_AT_MOST = 30


class Role(StrEnum):
    NAME = auto()
    MEASUREMENT = auto()  # whatever has no decision
    CATEGORY = auto()
    ID = auto()
    TIME = auto()
    COORDINATE = auto()
    ANNOTATION = auto()


class Certainty(Enum):
    SURE = auto()
    LIKELY = auto()  # acted on, but for study files without `roles`, whose results must stay
    DOUBTFUL = auto()  # only warned of


class Finding(NamedTuple):
    """What a rule says of one row (axis 0) or column (axis 1) of the numbers."""

    axis: int
    position: int
    role: Role
    reason: str
    certainty: Certainty = Certainty.SURE


class Decision(NamedTuple):
    axis: int
    name: str  # empty if it has none
    label: str  # as a message shows it
    role: Role
    reason: str
    certainty: Certainty = Certainty.SURE
    is_data: bool = False


def phrases(decisions: list[Decision]) -> Iterator[str]:
    """For the line that says how the file was read."""
    left_out, categories = defaultdict(list), []
    for own in decisions:
        if own.role is Role.NAME:
            yield f"row names from column {own.label}{own.reason}"
        elif not own.is_data:
            left_out[own.reason, own.axis].append(own.label)
        elif own.role is Role.CATEGORY:
            categories.append(own.label)
    for (reason, axis), labels in left_out.items():
        what = ("row", "column")[axis] + "s" * (len(labels) > 1)
        yield f"left out as {reason}: {what} {_some(labels)}"
    if categories:
        yield f"categories in {_some(categories)}"


def _some(labels: list[str]) -> str:
    more = f" and {len(labels) - _NAMED_AT_MOST:,} more" * (len(labels) > _NAMED_AT_MOST)
    return ", ".join(labels[:_NAMED_AT_MOST]) + more


def doubts(decisions: list[Decision]) -> Iterator[str]:
    """One warning for each row or column that is used, though it may not be data."""
    used = (own for own in decisions if own.is_data and own.certainty is not Certainty.SURE)
    for own in {(own.axis, own.label): own for own in used}.values():
        reason = f"looks like {own.reason}" if own.certainty is Certainty.LIKELY else own.reason
        yield (
            f"{('Row', 'Column')[own.axis]} {own.label} is used as data"
            f"{f', but {reason}' if reason else ''}. If it is not, `ignore` it (--ignore)."
        )

"""Words among numbers. One refusal names all the columns that have any."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from osil._base.errors import InputError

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

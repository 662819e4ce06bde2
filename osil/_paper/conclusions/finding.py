"""What became of one conclusion."""

from typing import NamedTuple

HOLDS, FAILS, UNTESTED = "holds", "does not hold", "not tested"
IN_PART = "holds where tested"  # some of its data sets or processes did not run
UNCLEAR = "too close to call"


class Finding(NamedTuple):
    where: str
    study: str  # empty if it is about several
    conclusion: str
    verdict: str
    evidence: str


def verdict_of(holds: bool, in_part: bool = False) -> str:
    if not holds:
        return FAILS
    return IN_PART if in_part else HOLDS

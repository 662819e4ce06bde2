"""The keys that take a number or a range: `k`, `years` and `months`."""

import re

from osil._core.errors import InputError

_RANGE = re.compile(r"\s*([0-9]{1,9})\s*(?:[-–]\s*([0-9]{1,9})\s*)?")


def _ends(key: str, value: object, examples: str) -> tuple[int, int]:
    match = _RANGE.fullmatch(str(value))
    if not match:
        raise InputError(f"{key} must be a number or a range, as {examples}, and not '{value}'.")
    return int(match[1]), int(match[2] or match[1])


def _rising(key: str, first: int, last: int) -> range:
    if first > last:
        raise InputError(f"{key}: write the lower number first, as {last}-{first}.")
    return range(first, last + 1)


def ks_of(value: object) -> range | None:
    """None if the method is to choose."""
    if value in (None, "auto"):
        return None
    ks = _rising("k", *_ends("k", value, "5 or 4-6"))
    if ks.start < 2:
        raise InputError(f"k must be at least 2, as a silhouette needs two clusters; not {value}.")
    return ks


def years_of(value: object) -> range:
    return _rising("years", *_ends("years", value, "2003 or 1993-2011"))


def months_of(value: object) -> list[int]:
    """In their order, which may run over the new year, as 12-2 does."""
    first, last = _ends("months", value, "7 or 9-11")
    if not (1 <= first <= 12 and 1 <= last <= 12):
        raise InputError(f"months run from 1 to 12, so '{value}' names none.")
    return [(first + i - 1) % 12 + 1 for i in range((last - first) % 12 + 1)]

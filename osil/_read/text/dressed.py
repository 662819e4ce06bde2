"""Columns of text that hold numbers: $1,200, 76.9%, 42.6 mm, a scale's worded ends, and lists."""

import re
from collections.abc import Sequence

import numpy as np

from osil._base.types import Floats
from osil._read.text.numbers import Numbers, decimal_mark, is_gap

_MONEY = r"(?:[A-Z]{0,3}[$€£¥₹₩₽]|USD|EUR|GBP|CHF|INR|Rs\.?)"
_UNIT = r"[%‰°]\w?|[kcmµμun]?[gmlLs][23²³]?(?:/\w+)?|(?<=\s)[^\W\d][\w/.]{0,11}"
_AMOUNT = re.compile(
    rf"(?P<open>\(?)(?P<sign>[-+−]?)(?P<before>{_MONEY})?\s*(?P<inner>[-−(]?)"
    rf"(?P<number>\.?\d(?:[\d.,'’\s]*\d)?|-)(?P<times>(?(before)[kKMB]?))"
    rf"\s*(?P<after>{_MONEY}|{_UNIT})?\)?"
)
_TIMES = {"": 1, "K": 1e3, "M": 1e6, "B": 1e9}  # as in $26.7M
_END = re.compile(r"[^\d<>≤≥]*[^\W\d][!.]*\s?([-+]\d+)|(\d+)(?:\+| or more)")  # Love it +5, and 3+
_LIST = re.compile(r"\[[^][]*\]|\([^()]*\)|\{[^{}]*\}")  # (25,35] is a band
_HEAD = 200  # cells that show at little cost that a column is none of these


def as_numbers(cells: Sequence[str], decimal: str | None = None) -> Floats | None:
    """A row for each cell; None unless the whole column agrees."""
    if _read(cells[:_HEAD], decimal)[1] is None:
        return None
    written, numbers = _read(cells, decimal)
    if numbers is None or not written:
        return None
    rows = dict(zip(written, range(len(written)), strict=True))
    padded = np.vstack([numbers, np.full(numbers.shape[1], np.nan)])
    return padded[[rows.get(cell, -1) for cell in cells]]


def _read(cells: Sequence[str], decimal: str | None) -> tuple[list[str], Floats | None]:
    """The different cells, and their numbers."""
    written = [cell for cell in dict.fromkeys(cells) if not is_gap(cell)]
    readings = (read(written, decimal) for read in (_amounts, _scale, _vectors))
    return written, next((reading for reading in readings if reading is not None), None)


def _amounts(cells: list[str], decimal: str | None) -> Floats | None:
    every = [*map(_AMOUNT.fullmatch, cells)]
    if None in every:
        return None
    amounts = [match for match in every if match]
    texts = [match["number"].replace("-", "0") for match in amounts]  # accountants write $ - for 0
    marks = {
        (match["before"], match["after"])
        for match, text in zip(amounts, texts, strict=True)
        if text.strip("0.,")  # a zero needs no unit
    }
    if len(marks) > 1:
        return None
    is_money = any(re.search(_MONEY, part or "") for mark in marks for part in mark)
    bare = marks == {(None, None)} and not any(match["open"] for match in amounts)
    numbers = Numbers(decimal or decimal_mark(texts, is_money), grouped=not bare)
    values = [*map(numbers.read, texts)]
    if None in values:
        return None
    negative = [bool(x["open"] or x["inner"] or x["sign"] in ("-", "−")) for x in amounts]
    sizes = [_TIMES[match["times"].upper()] for match in amounts]
    return (np.array(values, float) * sizes * np.where(negative, -1, 1))[:, None]


def _scale(cells: list[str], _: str | None) -> Floats | None:
    """Whole numbers, of which the least or the greatest has words."""
    ends = {cell: int(x[1] or x[2]) for cell in cells if (x := _END.fullmatch(cell))}
    plain = {cell: int(cell) for cell in cells if re.fullmatch(r"[-+]?\d+", cell)}
    if not plain or len(ends) + len(plain) < len(cells):
        return None
    if any(min(plain.values()) <= end <= max(plain.values()) for end in ends.values()):
        return None
    return np.array([*map((ends | plain).get, cells)], float)[:, None]


def _vectors(cells: list[str], _: str | None) -> Floats | None:
    lists = [*map(_LIST.fullmatch, cells)]
    if None in lists:
        return None
    try:
        values = np.array([re.split(r"[,;\s]+", x[0][1:-1].strip()) for x in lists if x], float)
    except ValueError:  # words, or lists of different lengths
        return None
    return values if values.shape[1] > 1 else None

"""Read cells as numbers."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from osil._errors import InputError
from osil._read.table import Options
from osil._types import Floats

MISSING = frozenset(("", "na", "nan", "n/a", "#n/a", "<na>", "null"))
_WORDS = {"true": 1.0, "false": 0.0} | dict.fromkeys(MISSING, math.nan)
_WITH_MARK = {mark: re.compile(rf"[-+−]?\d*[{mark}]\d+([eE][-+]?\d+)?") for mark in ".,"}
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?\d{1,3}(([.,'\s])\d{3})(\2\d{3})*([.,]\d+)?")
# A number with a unit or a sign of some kind: not usable, but not a name either.
_DRESSED = re.compile(
    r"[-+−(<>≤≥~'$€£\s]*\d[\d.,'\s]*([eE][-+]?\d+|[dD][-+]\d+)?"
    r"(\s?[%$€£)*-]|\s[^\W\d]{1,3}|\s?°\w?|\s?(±|\+/-).*)?"
    r"|[-+]?\d+[.,]\d+[a-zµ]{1,2}"
)
_DATE = re.compile(r"\d{4}[-/.]\d\d?([-/.]\d\d?([T ].*)?)|\d{4}-W?\d\d|\d\d?[-/.]\d\d?[-/.]\d{2,4}")
_ID = re.compile(
    r"unnamed: ?\d+|\.\.\.1|index|row[ ._]?(names?)?|names?|no\.?|nr\.?|#|date"
    r"|(sample|cell|gene|patient|subject|station|individual|barcode)s?([ ._]?(id|name|no))?"
    r"|(.*[ ._-])?id|id[ ._-][a-z]+",
    re.IGNORECASE,
)
# Beside the names, these describe a row of a series table, or a gene in a table of counts.
_DESCRIPTORS = {
    "series": re.compile(r"year|month|week|day|hour|time|timestamp|datetime", re.IGNORECASE),
    "expression": re.compile(
        r"chr|chromosome|start|end|strand|(gene[ ._]?)?(length|width)|entrez.*", re.IGNORECASE
    ),
}


def is_descriptor(name: str, options: Options) -> bool:
    transposed = options.kind == "features" and options.samples_in == "columns"
    rule = _DESCRIPTORS.get("expression" if transposed else options.kind)
    return bool(rule and rule.fullmatch(name))


def is_id_name(name: str) -> bool:
    """Whether a column of this name says which row it is, and measures nothing."""
    camel_case = name.endswith(("ID", "Id")) and name[-3:-2].islower()
    return bool(_ID.fullmatch(name) or camel_case)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def resembles_number(cell: str) -> bool:
    """Whether a cell is a number in any convention, usable or not."""
    cell = cell.strip()
    if is_missing(cell) or is_date(cell):
        return False
    return bool(_DRESSED.fullmatch(cell)) or Numbers().read(cell.replace(",", ".")) is not None


@dataclass(frozen=True)
class Numbers:
    decimal: str = "."
    grouped: bool = False  # thousands marks are read only if the user named the decimal mark

    @classmethod
    def detect(cls, cells: Iterable[str], separator: str, decimal: str | None) -> "Numbers":
        if decimal:
            return cls(decimal, grouped=True)
        texts = [cell.strip() for cell in cells]
        marked = {m: [t for t in texts if rule.fullmatch(t)] for m, rule in _WITH_MARK.items()}
        mark = "," if len(marked[","]) > len(marked["."]) else "."
        unusual = (mark == ",") != (separator == ";")
        if unusual and marked[mark] and all(map(_THOUSANDS.fullmatch, marked[mark])):
            raise InputError(
                f"'{marked[mark][0]}' may be a fraction or thousands. "
                "Name the decimal mark with `decimal` (--decimal)."
            )
        return cls(mark)

    def read(self, cell: str) -> float | None:
        """The value, NaN if it is missing, or None if it is not a number."""
        text = cell.strip().replace("−", "-")
        if text.lower() in _WORDS:
            return _WORDS[text.lower()]
        if self.grouped and (found := _GROUPED.fullmatch(text)) and found[2] != self.decimal:
            text = text.replace(found[2], "")
        if self._is_foreign(text):
            return None
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return None

    def read_quickly(self, cells: Sequence[str]) -> Floats | None:
        """A row of plain numbers at once, or None if some cell needs a closer look."""
        text = "\0".join(cells)
        if self._is_foreign(text):
            return None
        try:
            return np.array(text.replace(",", ".").split("\0") if "," in text else cells, float)
        except ValueError:
            return None

    def _is_foreign(self, text: str) -> bool:
        # Python would read 1_2 as 12.
        return "_" in text or ("," if self.decimal == "." else ".") in text

"""Read cells of text as numbers."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from osil._core.errors import InputError
from osil._core.types import Floats

# --- Read cells as numbers, with either decimal mark and any thousands mark.


_ERRORS = "div/0! value! ref! num! name? null! wert! zahl! bezug! nv valeur! nombre!"
MISSING = frozenset(
    ("", "na", "nan", "n/a", "#n/a", "<na>", "null", *(f"#{x}" for x in _ERRORS.split()))
)
_BLANKS = (".", "-", "--", "–", "—", "?", "n.a.")  # gaps among numbers; among words, they are words
_WORDS = {"true": 1.0, "false": 0.0} | dict.fromkeys((*MISSING, *_BLANKS), math.nan)
_UNDETECTED = re.compile(r"n\.?d\.?|bdl|<\s?(lod|loq|m?dl)", re.IGNORECASE)
_WEATHER = {"T": 0.001, "Tr": 0.001, "M": math.nan}  # a trace is over 0, and under any reading
_WITH_MARK = {mark: re.compile(rf"[-+−]?\d*[{mark}]\d+([eE][-+]?\d+)?") for mark in ".,"}
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")  # a fraction or thousands
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
# A number with a unit or a sign of some kind: not usable, but not a name either.
_DRESSED = re.compile(
    r"[-+−(<>≤≥~'$€£\s]*\d[\d.,'’\s]*([eE][-+]?\d+|[dD][-+]\d+)?"
    r"(\s?[%$€£)*-]|\s[^\W\d]{1,3}|\s?°\w?|\s?(±|\+/-).*)?"
    r"|[-+]?\d+[.,]\d+[a-zµ]{1,2}"
)
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?i:{'|'.join(MONTHS)})[a-z]*\.?"
_DATE = re.compile(
    rf"(\d\d?[ -]{_MONTH}[ -]|{_MONTH} \d\d?, ?)\d\d(\d\d)?|"
    r"\d{4}[-/.]\d\d?([-/.]\d\d?([T ].*)?)|\d{4}-W?\d\d|\d\d?[-/.]\d\d?[-/.]\d{2,4}( \d\d?:.*)?"
)
_OTHER = {".": ",", ",": "."}


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_gap(cell: str) -> bool:
    """Among numbers."""
    return is_missing(cell) or cell.strip().lower() in _BLANKS


def resembles_number(cell: str) -> bool:
    """Whether a cell is a number in any convention, usable or not."""
    cell = cell.strip()
    if is_gap(cell) or is_date(cell) or len(cell) > 400:
        return False
    if _UNDETECTED.fullmatch(cell):  # among words, it may be North Dakota
        return False
    return bool(_DRESSED.fullmatch(cell)) or Numbers().read(cell.replace(",", ".")) is not None


def mostly_words(cells: Sequence[str]) -> bool:
    words = sum(not is_missing(cell) and not resembles_number(cell) for cell in cells)
    return 2 * words >= len(cells)


def fraction_shares(vectors: np.ndarray) -> np.ndarray:
    """For each row, the share of its values, zeros and gaps aside, that are not whole."""
    with np.errstate(invalid="ignore"):
        return (vectors % 1 > 0).sum(axis=1) / np.maximum((np.abs(vectors) > 0).sum(axis=1), 1)


def _ambiguous(cell: str) -> InputError:
    return InputError(
        f"'{cell}' may be a fraction or thousands. Name the decimal mark, with "
        "--decimal . or --decimal , (`decimal` in a study)."
    )


def _proves(cell: str) -> str | None:
    """The decimal mark, if the cell can be read in only one way."""
    if _EITHER.fullmatch(cell):
        return None
    grouped = _GROUPED.fullmatch(cell)
    if grouped:
        return grouped[2] or _OTHER.get(grouped[1])
    return next((mark for mark, rule in _WITH_MARK.items() if rule.fullmatch(cell)), None)


def decimal_mark(cells: Sequence[str], is_money: bool) -> str:
    """Of one column. Money has no three decimals; of other amounts, 1,234 is asked about."""
    votes = [*filter(None, map(_proves, cells))]
    if votes:
        return max(".,", key=votes.count)
    doubtful = next(filter(_EITHER.fullmatch, cells), None)
    if doubtful:
        if is_money:
            return _OTHER[doubtful[-4]]
        if "," in doubtful and not any(map(str.isdigit, cells)):
            raise _ambiguous(doubtful)
    return "."


@dataclass
class Numbers:
    decimal: str = "."
    grouped: bool = False  # whether 1,234 is known to be thousands
    proven: bool = True  # whether the user or some cell has shown the decimal mark
    met_groups: bool = False
    dated: bool = False  # so the letters of weather records are known
    codes: Mapping[str, float | str] = field(default_factory=dict)  # the user's: a number, or "gap"
    met: Counter[str] = field(default_factory=Counter)  # cells that were replaced, by what was done

    @classmethod
    def detect(
        cls, columns: Sequence[Sequence[str]], separator: str | None, decimal: str | None
    ) -> "Numbers":
        """From the first cells of each column. A sheet has no separator, and its dots are sure."""
        if decimal:
            return cls(decimal, grouped=True)
        marked = [[x.strip(" \t<≤") for x in cells if "." in x or "," in x] for cells in columns]
        either = [[x for x in cells if _EITHER.fullmatch(x)] for cells in marked]
        proofs = [[*filter(None, map(_proves, cells))] for cells in marked]
        doubtful = [cell for cells in either for cell in cells]
        votes = [mark for marks in proofs for mark in marks]
        if votes:
            mark = "," if votes.count(",") > votes.count(".") else "."
            other = _OTHER[mark]
            shown = any(other in x and _proves(x) == mark for cells in marked for x in cells)
            # Among fractions, a lone 1,234 may be a slip; in a column of whole numbers it is not.
            whole = (
                not proven
                for proven, cells in zip(proofs, either, strict=True)
                if other in "".join(cells)
            )
            return cls(mark, grouped=shown or (other in "".join(doubtful) and all(whole)))
        if not doubtful:
            return cls(proven=separator is None)
        mark = "," if "," in doubtful[0] else "."
        unusual = (mark == ",") != (separator == ";") or _OTHER[mark] in "".join(doubtful)
        if unusual or (separator and any(map(_mixes_like_thousands, columns, either))):
            raise _ambiguous(doubtful[0])
        return cls(mark, proven=separator is None)

    def check_thousands(self, values: Floats) -> None:
        """If no early cell proved the decimal mark, all the values get the same question."""
        for column in values.T if not self.proven else ():
            with np.errstate(invalid="ignore"):
                parts = column[column % 1 > 0]
            if len(parts) and (parts.min() < 1 or not np.allclose(parts, parts.round(3), 0, 1e-9)):
                return
        for column in values.T if not self.proven else ():
            with np.errstate(invalid="ignore"):
                parts, whole = column[column % 1 > 0], column[column % 1 == 0]
            long = (np.abs(parts - parts.round(2)) > 1e-9).sum()
            if long > 2 and len(whole) > len(parts) and 100 <= whole.max() < 1000:
                raise _ambiguous(f"{parts[0]:.3f}".replace(".", self.decimal))

    def read(self, cell: str, count: int = 1) -> float | None:
        """The value, NaN if it is missing, or None if it is not a number."""
        text = cell.strip().replace("−", "-")
        if text in self.codes:
            value = self.codes[text]
            self.met[f"'{text}' read as {'gaps' if value == 'gap' else f'{value:g}'}"] += count
            return math.nan if value == "gap" else float(value)
        if text.lower() in _WORDS:
            return _WORDS[text.lower()]
        if self.dated and text in _WEATHER:
            if text != "M":
                self.met["'T', a trace, read as 0.001"] += count
            return _WEATHER[text]
        if _UNDETECTED.fullmatch(text):
            self.met["such as 'ND', with no limit of detection, read as gaps"] += count
            return math.nan
        if text[0] in "<≤" and (limit := self.read(text[1:].lstrip("="))) and limit > 0:
            self.met["under a limit of detection read as half of it"] += count
            return limit / 2
        grouping = _GROUPED.fullmatch(text)
        if (
            grouping
            and grouping[1] != self.decimal
            and (self.grouped or not _EITHER.fullmatch(text))
        ):
            text, self.met_groups = text.replace(grouping[1], ""), True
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
        return "_" in text or _OTHER[self.decimal] in text


def _mixes_like_thousands(cells: Sequence[str], marked: Sequence[str]) -> bool:
    """As in 4.700, 530: a program that pads fractions with zeros would have written 530.000."""
    plain = [int(cell) for cell in map(str.strip, cells) if cell.isdecimal() and len(cell) < 4]
    if not marked or not any(plain):
        return False
    heads = [int(re.sub(r"\D", "", cell)[:-3]) for cell in marked]
    return any(cell.endswith("0") for cell in marked) or median(plain) > 10 * median(heads)


# --- Columns of text that hold numbers: $1,200, 76.9%, 42.6 mm, a scale's worded ends, and lists.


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
_CLOCK = re.compile(
    r"(?:[-/.\d]{6,10}[ T])?"  # any date
    r"(\d{1,3})[:h]([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?:\s*([aApP])\.?[mM]\.?)?"
)
_COMPASS = [
    *("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE"),
    *("S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"),
]
_HEAD = 200  # cells that show at little cost that a column is none of these


Reader = Callable[[list[str], str | None], Floats | None]  # of cells, with a decimal mark


def as_numbers(
    cells: Sequence[str], decimal: str | None = None, readers: Sequence[Reader] = ()
) -> Floats | None:
    """A row for each cell; None unless the whole column agrees. By default, as it is dressed."""
    readers = readers or DRESSED
    if _read(cells[:_HEAD], decimal, readers)[1] is None:
        return None
    written, numbers = _read(cells, decimal, readers)
    if numbers is None or not written:
        return None
    rows = dict(zip(written, range(len(written)), strict=True))
    padded = np.vstack([numbers, np.full(numbers.shape[1], np.nan)])
    return padded[[rows.get(cell, -1) for cell in cells]]


def _read(
    cells: Sequence[str], decimal: str | None, readers: Sequence[Reader]
) -> tuple[list[str], Floats | None]:
    """The different cells, and their numbers."""
    written = [cell for cell in dict.fromkeys(cells) if not is_gap(cell)]
    readings = (read(written, decimal) for read in readers)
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


DRESSED = _amounts, _scale, _vectors


def hours_of_day(cells: list[str], _: str | None) -> Floats | None:
    times = [match.groups() for match in map(_CLOCK.fullmatch, cells) if match]
    if len(times) < len(cells):
        return None
    hours = (
        (int(h) % 12 + 12 * (half in "pP") if half else int(h)) + int(m) / 60 + float(s or 0) / 3600
        for h, m, s, half in times
    )
    return np.fromiter(hours, float)[:, None]


def compass_points(cells: list[str], _: str | None) -> Floats | None:
    if not {cell.upper() for cell in cells} <= {*_COMPASS}:
        return None
    return np.array([22.5 * _COMPASS.index(cell.upper()) for cell in cells])[:, None]

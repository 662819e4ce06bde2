"""From a text file to rows of cells."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import chardet
import numpy as np
import pandas as pd

from osil._core.errors import InputError
from osil._core.machine import ensure_room
from osil._core.types import Floats, Ints
from osil._read.options import Source
from osil._read.text.numbers import MISSING, Numbers, is_missing, resembles_number

# --- Split a text file into rows of cells, whatever its encoding and separator.


_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_LONGEST_LINE = 2**27  # characters; a file without line ends must not fill the memory
# A few names among numbers cannot tell other code pages apart, so those need `encoding`.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_HEAD = 2**24  # bytes, from which the encoding is told
_DATED = re.compile(rb"\d{4}-\d\d-\d\d|(?i:date|datum|year|aaaamm|yyyymm)")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := cell.strip())]

    @property
    def is_comment(self) -> bool:
        first = next(filter(None, map(str.strip, self.cells)))
        return first.startswith("#") and not is_missing(first)

    @property
    def used_width(self) -> int:
        return next(j for j in range(len(self.cells), 0, -1) if self.cells[j - 1].strip())


def read_rows(source: Source, notes: list[str]) -> tuple[Iterator[Row], str]:
    """The rows that are not blank, and the separator."""
    lines = read_lines(source, notes)
    head = list(islice(lines, 100))
    separator = _separator(head, source.options.decimal)
    notes.append(f"{_SEPARATORS[separator]}-separated")
    return split(chain(head, lines), separator), separator


def first_lines(source: Source, count: int) -> list[str]:
    return list(islice(read_lines(source, []), count))


def read_lines(source: Source, notes: list[str]) -> Iterator[str]:
    options, encoding = source.options, encoding_of(source)
    # The slack is for titles and blank lines. Distances may be listed one to a line.
    # So may the values of a long table.
    listed = options.kind == "distances" or _DATED.search(source.start)
    if not listed and _count_lines(source.path, _stamp(source)) > options.max_samples + 1000:
        raise InputError(f"it has over {options.max_samples:,} rows, the limit (limits.samples).")
    if encoding == "cp1252" and not options.encoding:
        notes.append("not UTF-8, so names were read as Windows-1252 (see --encoding)")
    try:
        with source.path.open(encoding=encoding) as file:
            while line := file.readline(_LONGEST_LINE):
                if len(line) == _LONGEST_LINE:
                    raise InputError(
                        f"a line has over {_LONGEST_LINE:,} characters: it is no table."
                    )
                yield line.lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError:
        raise InputError(
            f"its text is not {encoding}. Name its code page, as "
            "--encoding cp1252 for Western Europe; others are cp1250, cp1251, gbk and shift_jis."
        ) from None


def chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(2**22):
            yield chunk


def encoding_of(source: Source) -> str:
    name = source.options.encoding or _detected(source.path, _stamp(source))
    if name is None:
        raise InputError("this is not a table, nor any other format that osil reads.")
    try:
        "".encode(name)  # which also refuses codecs such as zip
    except LookupError:
        raise InputError(f"'{name}' is not a known encoding, as cp1250 or gbk are.") from None
    return codecs.lookup(name).name


def _stamp(source: Source) -> tuple[bytes, int, int]:
    """Each format looks at a file's first lines, so what takes longer is kept until it changes."""
    info = source.path.stat()
    return source.start, info.st_size, info.st_mtime_ns


@lru_cache(maxsize=1)
def _detected(path: Path, stamp: object) -> str | None:
    with path.open("rb") as file:
        head = file.read(_HEAD)
    name = chardet.detect(head, max_bytes=_HEAD, include_encodings=_ENCODINGS)["encoding"]
    return "utf-8" if name == "ascii" else name  # the rest of the file may be more than ASCII


@lru_cache(maxsize=1)
def _count_lines(path: Path, stamp: object) -> int:
    return sum(chunk.count(b"\n") for chunk in chunks(path))


def _separator(head: list[str], decimal: str | None) -> str:
    lines = [line for line in head if line.strip()]
    lines = [line for line in lines if not line.lstrip().startswith("#")] or lines
    # Past any title, and without quoted text, which may hold any separator.
    body = ["".join(line.split('"')[::2]) for line in lines[len(lines) // 2 :]]
    common = [mark for mark in "\t;|," if sum(mark in line for line in body) > len(body) / 2]
    if "\t" in common and not all(",\t" in line or ";\t" in line for line in body):
        return "\t"
    if decimal == "," and not any('"' in line for line in lines[len(lines) // 2 :]):
        common = [mark for mark in common if mark != ","]

    def numbers(mark: str) -> int:
        return sum(map(resembles_number, body[-1].split(mark)[:200]))

    # A tie goes against the comma, which may be a decimal mark.
    return max((mark for mark in common if mark != "\t"), key=numbers, default=" ")


def split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    line = 1  # on which the next row starts
    # A stray quotation mark in a comment would swallow the lines after it.
    lines = (
        text.replace('"', "") if number == line and text.startswith("#") else text
        for number, text in enumerate(lines, 1)
    )
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}. Is a quotation mark left open?") from None


# --- Large, regular text files, through pandas' parser.
#
# It is several times as fast as the careful way, but forgives too much. So whatever is irregular is
# declined, and the careful way then reads it or names the line.


_LARGE = 2**22  # bytes
_FEW = 30  # columns of numbers


class Plan(NamedTuple):
    first_line: int
    width: int
    worded: list[int]
    numbers: Numbers
    row_names: set[str]  # of rows that the user named, in lower case


class Body(NamedTuple):
    values: Floats
    words: dict[int, list[str]]
    lines: Ints
    codes: dict[int, Ints] = {}  # equal where the words are


def read_in_bulk(source: Source, separator: str, plan: Plan) -> Body | None:
    if source.path.stat().st_size < _LARGE or plan.numbers.met_groups:
        return None
    encoding = encoding_of(source)
    if encoding.startswith(("utf-16", "utf-32")):
        return None
    lines = separators = 0
    for chunk in chunks(source.path):
        lines, separators = lines + chunk.count(b"\n"), separators + chunk.count(separator.encode())
    lines += not chunk.endswith(b"\n")
    ensure_room(lines * (16.0 * plan.width + 100), "the table", "Save it as sparse h5ad.")
    numeric = sorted(set(range(plan.width)) - set(plan.worded))
    gaps = [*MISSING, *map(str.upper, MISSING), "NaN"]
    settings: dict[str, Any] = {
        "sep": r"\s+" if separator == " " else separator,
        "encoding": encoding,
    }
    settings |= {"decimal": plan.numbers.decimal, "na_values": dict.fromkeys(numeric, gaps)}
    with source.path.open("rb") as file:
        above = [file.readline() for _ in range(plan.first_line - 1)]
        frame = _parsed(file, plan, numeric, settings)
    if frame is None or frame.shape != (lines - len(above), plan.width):
        return None
    values, words, codes = np.ascontiguousarray(frame[numeric].to_numpy(float)), {}, {}
    separators -= sum(line.count(separator.encode()) for line in above)
    empty = np.isnan(values)
    has_gaps = empty.any()
    for j in plan.worded:
        numbered, written = pd.factorize(frame[j], use_na_sentinel=False)
        texts = [text if isinstance(text, str) else "" for text in written]
        separators -= int(
            np.bincount(numbered) @ [text.count(separator) for text in texts]
        )  # in quotes
        merged, cells = pd.factorize(np.array([text.strip() for text in texts], object))
        if plan.row_names and plan.row_names & {cell.casefold() for cell in cells}:
            return None
        codes[j], has_gaps = merged[numbered], has_gaps or not all(cells)
        words[j] = cells[codes[j]].tolist()
    # pandas pads a short row, which then looks like gaps.
    if has_gaps and separators != len(frame) * (plan.width - 1):
        return None
    for i in np.flatnonzero(empty.all(axis=1)):  # a blank row or a comment is no sample
        if next((cells[i] for cells in words.values() if cells[i]), "#").startswith("#"):
            return None
    return Body(values, words, np.arange(len(frame)) + plan.first_line, codes)


def _parsed(file: BinaryIO, plan: Plan, numeric: list[int], settings: Any) -> pd.DataFrame | None:
    """If the numbers have marks among them, each different cell is read once, with care."""
    start, usual = file.tell(), {"header": None, "keep_default_na": False, "skipinitialspace": True}
    kinds: list[type] = [] if +plan.numbers.met else [float]
    if len(numeric) <= _FEW:
        kinds.append(object)
    # Not as categories, which pandas 3 turns into numbers by rules of its own.
    for kind in kinds:
        file.seek(start)
        plan.numbers.met.clear()
        types = dict.fromkeys(numeric, kind) | dict.fromkeys(plan.worded, object)
        try:
            frame = pd.read_csv(file, dtype=types, **usual, **settings)
        except ValueError:
            continue
        for j in numeric if kind is object else ():
            codes, cells = pd.factorize(frame[j])
            counts = np.bincount(codes + 1)[1:].tolist()
            read = [plan.numbers.read(*pair) for pair in zip(cells, counts, strict=True)]
            if None in read:
                return None
            frame[j] = np.array([*read, np.nan])[codes]
        return frame
    return None

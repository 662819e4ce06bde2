"""Split a text file into rows of cells, whatever its encoding and separator."""

import codecs
import csv
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from osil._errors import InputError
from osil._read.cells import resembles_number
from osil._read.table import Options

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_LONGEST_LINE = 2**27


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := cell.strip())]


def read_rows(path: Path, options: Options, notes: list[str]) -> tuple[Iterator[Row], str]:
    """The rows that are not blank, and the separator."""
    # Counting is a hundred times faster than parsing. The slack is for titles and blank lines.
    if sum(chunk.count(b"\n") for chunk in _chunks(path)) > options.max_samples + 1000:
        raise InputError(f"it has over {options.max_samples:,} rows, the limit (limits.samples).")
    encoding = _encoding(path)
    lines = _lines(path, encoding)
    head = list(islice(lines, 100))
    separator = _separator(head, options.decimal)
    notes.append(f"{_SEPARATORS[separator]}-separated")
    if encoding == "cp1252":
        notes.append("not UTF-8, so names were read as Windows-1252")
    return _split(chain(head, lines), separator), separator


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(2**22):
            yield chunk


def _encoding(path: Path) -> str:
    start = next(_chunks(path), b"")[:4096]
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for offset, name in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 3 > start[1 - offset :: 2].count(0):
            return name
    if 0 in start:
        raise InputError("this is not a table, nor any other format that osil reads.")
    try:
        for _ in codecs.iterdecode(_chunks(path), "utf-8"):
            pass
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding) as file:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise InputError(f"a line has over {_LONGEST_LINE:,} characters: it is no table.")
            yield line.lstrip("\ufeff").rstrip("\x1a")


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


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    # A stray quotation mark in a comment would swallow the lines after it.
    lines = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}. Is a quotation mark left open?") from None

"""Large, regular text files, through pandas' parser.

It is several times as fast as the careful way, but forgives too much. So whatever is irregular is
declined, and the careful way then reads it or names the line.
"""

from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pandas as pd

from osil._base.machine import ensure_room
from osil._base.types import Floats, Ints
from osil._read.options import Source
from osil._read.text.lines import chunks, encoding_of
from osil._read.text.numbers import MISSING, Numbers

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

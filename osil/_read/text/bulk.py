"""Large, regular text files, through pandas' parser.

It is several times as fast as the careful way, but forgives too much. So whatever is irregular is
declined, and the careful way then reads it or names the line.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._machine import ensure_room
from osil._read.options import Source
from osil._read.text.lines import chunks, encoding_of
from osil._read.text.numbers import MISSING, Numbers
from osil._types import Floats, Ints

_LARGE = 2**22  # bytes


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


def read_in_bulk(source: Source, separator: str, plan: Plan) -> Body | None:
    if source.path.stat().st_size < _LARGE or plan.numbers.met_groups:
        return None
    if (encoding := encoding_of(source)).startswith(("utf-16", "utf-32")):
        return None
    lines = separators = 0
    for chunk in chunks(source.path):
        lines, separators = lines + chunk.count(b"\n"), separators + chunk.count(separator.encode())
    lines += not chunk.endswith(b"\n")
    ensure_room(lines * (16.0 * plan.width + 100), "the table", "Save it as sparse h5ad.")
    numeric = sorted(set(range(plan.width)) - set(plan.worded))
    gaps = [*MISSING, *map(str.upper, MISSING), "NaN"]
    with source.path.open("rb") as file:
        above = [file.readline() for _ in range(plan.first_line - 1)]
        try:
            frame = pd.read_csv(
                file,
                sep=r"\s+" if separator == " " else separator,
                header=None,
                dtype=dict.fromkeys(numeric, float) | dict.fromkeys(plan.worded, object),
                keep_default_na=False,
                na_values=dict.fromkeys(numeric, gaps),
                decimal=plan.numbers.decimal,
                skipinitialspace=True,
                encoding=encoding,
            )
        except ValueError:
            return None
    if frame.shape != (lines - len(above), plan.width):
        return None
    values = np.ascontiguousarray(frame[numeric].to_numpy(float))
    words = {j: [cell.strip() for cell in frame[j].fillna("").tolist()] for j in plan.worded}
    if (empty := np.isnan(values)).any() or not all(all(cells) for cells in words.values()):
        # pandas pads a short row, which then looks like gaps.
        separators -= sum(line.count(separator.encode()) for line in above)
        if separators != len(frame) * (plan.width - 1) or empty.all(axis=1).any():
            return None
    if plan.row_names and plan.row_names & {
        x.casefold() for cells in words.values() for x in cells
    }:
        return None
    return Body(values, words, np.arange(len(frame)) + plan.first_line)

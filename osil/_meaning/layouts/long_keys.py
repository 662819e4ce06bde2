"""Whether a table is long, and which of its columns hold the samples, the times and the values."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from osil._base.errors import InputError
from osil._base.types import Ints
from osil._meaning import patterns, vocabulary
from osil._read.lookup import find, listed, matches
from osil._read.options import Options
from osil._read.table import Table, as_text
from osil._read.vocabulary import PLACE, RAIN, TIME, calendar, coordinates, is_id_name

_FEWEST_TIMES, _LEAST_FILLED = 8, 0.1  # for each sample; and of the wide table's cells
_HEAD = 1000  # rows, which mostly settle a question at little cost


def _a_row_each(codes: Ints) -> Ints:
    rows = np.zeros(codes.max() + 1, np.int64)
    rows[codes] = np.arange(len(codes))
    return rows


class Columns:
    """Numbers and words alike, by name. Each is numbered only if a rule asks."""

    def __init__(self, table: Table, options: Options) -> None:
        self.numbers = dict(zip(table.columns.names or (), table.values.T, strict=False))
        self.n = len(table.values)
        self.words = {field.name: field for field in table.fields}
        places = dict(zip(self.numbers, table.columns.places, strict=False))
        places |= {field.name: field.place for field in table.fields}
        self.names = [
            x
            for x in sorted(places, key=places.__getitem__)
            if x and not matches(x, options.ignore)
        ]
        self.free = [name for name in self.names if not matches(name, options.annotations)]
        self.coded = cache(self._coded)

    def _coded(self, *names: str) -> tuple[Ints, Ints]:
        """Each row's number, by first appearance, and a row for each number."""
        if names[1:]:
            (first, _), (last, rows) = self.coded(*names[:-1]), self.coded(names[-1])
            codes = pd.factorize(first * len(rows) + last)[0]
        elif field := self.words.get(names[0]):
            codes = pd.factorize(
                np.array(field.cells, object) if field.codes is None else field.codes
            )[0]
            # A no-break space makes no new species.
            spaced = [" ".join(field.cells[i].split()) for i in _a_row_each(codes)]
            codes = pd.factorize(np.array(spaced, object))[0][codes]
        else:
            codes = pd.factorize(self.numbers[names[0]], use_na_sentinel=False)[0]
        return codes, _a_row_each(codes)

    def count(self, *names: str) -> int:
        return len(self.coded(*names)[1])

    def texts(self, name: str, rows: Ints) -> list[str]:
        if name in self.words:
            return [self.words[name].cells[i] for i in rows]
        return [*map(as_text, self.numbers[name][rows].tolist())]

    def describes(self, name: str, sample: str) -> bool:
        """Whether it is the same in all of a sample's rows."""
        codes, rows = self.coded(sample)
        cells = self.numbers[name] if name in self.numbers else self.coded(name)[0]
        return all(
            np.array_equal(cells[part], cells[rows][codes[part]], True)
            for part in (slice(_HEAD), slice(None))
        )

    def times(self) -> list[str]:
        dates = [x for x in self.free if x in self.words and self.words[x].type == "date"]
        dates = [name for name in dates if self.words[name].cells[0]]
        fields = [
            x
            for x in self.free
            if x in self.numbers and patterns.is_named_calendar(x, self.numbers[x][:_HEAD])
        ]
        clock = [x for x in self.words if dates and x not in dates and TIME.fullmatch(x)]
        dated = dates or {"year", "date"} & set(map(calendar, fields))
        return [*dates[:1], *clock, *fields] if dated else []


def layout_of(columns: Columns, given: dict[str, Any]) -> dict[str, Any] | None:
    n = columns.n
    dates = [find(name, columns.names) for name in given.get("by", ())] or columns.times()
    if (dates and columns.count(*dates) == n) or (not dates and len(columns.numbers) > 3):
        return None
    words = [x for x in columns.free if x in columns.words and x not in dates]
    ids = [x for x in columns.free if x in columns.numbers and x not in dates]
    ids = [
        x for x in ids if is_id_name(x) or vocabulary.STATION.fullmatch(x) or x == columns.names[0]
    ]
    keys = [
        x
        for x in columns.free
        if x in words or (x in ids and patterns.is_whole(columns.numbers[x]))
    ]
    keys = [x for x in keys if not vocabulary.VARIABLE.fullmatch(x)]
    keys.sort(key=lambda name: not vocabulary.STATION.fullmatch(name))
    for sample in [find(given["sample"], columns.names)] if "sample" in given else keys[:3]:
        if not 3 <= columns.count(sample) <= n / 2:
            continue
        one_visit = all(columns.describes(date, sample) for date in dates)
        times = [] if one_visit else dates
        others = [
            x
            for x in columns.free
            if x != sample and x not in times and not vocabulary.FLAG.fullmatch(x)
        ]
        others = [x for x in others if not columns.describes(x, sample)]
        values = [x for x in others if x in columns.numbers and not PLACE.fullmatch(x)]
        by = times
        if "by" not in given and not (times and columns.count(sample, *times) > 0.95 * n):
            by = [*[x for x in others if x in words][:1], *times]
            if (
                by == times
                or columns.count(*by) == n  # it names the rows
                or len(values) > 1
                or columns.count(sample, *by) < n
                or _are_pairs(columns, sample, by[0])
            ):
                continue
        elif "by" not in given and n < _FEWEST_TIMES * columns.count(sample):
            continue
        filled = n >= _LEAST_FILLED * columns.count(sample) * columns.count(*by)
        of_stations = vocabulary.STATION.fullmatch(sample) or coordinates(columns.names)
        if given or (
            filled
            and (len(values) == 1 or (values and of_stations and n > 30 * columns.count(sample)))
        ):
            return {"sample": sample, "by": by, "value": _value(columns, values, given)}
    return None


def _are_pairs(columns: Columns, *names: str) -> bool:
    first, second = ({*columns.texts(name, columns.coded(name)[1])} for name in names)
    return 2 * len(first & second) > len(first)


def _value(columns: Columns, values: list[str], given: dict[str, Any]) -> str:
    if "value" in given:
        return find(given["value"], columns.numbers, "column of numbers")
    candidates = values if len(values) == 1 else [*filter(RAIN.fullmatch, values)]
    if len(candidates) != 1:
        raise InputError(
            f"it is a long table with several values, {listed(values, 12)}. Name one with --value "
            "(`long: {value: NAME}`), or give `--value none` to cluster its rows."
        )
    return candidates[0]

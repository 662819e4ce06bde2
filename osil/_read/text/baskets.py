"""Baskets: a line for each sample, which lists its items."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from osil._core.machine import ensure_room
from osil._read.decisions import Step
from osil._read.options import Options
from osil._read.table import Axis, Table
from osil._read.text.lines import Row
from osil._read.text.numbers import resembles_number

_FEWEST_LENGTHS = 3
_NEARLY_ALL = 0.8  # of the lines, or of the cells
_WANDERING = 0.5  # of the cells have an item that other lines have in another place


def are_baskets(head: list[Row], is_asked: bool) -> bool:
    """Lines of many lengths, whose items keep to no column. Numbers are items only if asked."""
    lines = [row for row in head[1:] if not row.is_comment]
    if len({len(row.filled) for row in lines}) < _FEWEST_LENGTHS:
        return False
    # Answers repeat within a line, and their gaps are not only at its end.
    if np.mean([len({*row.filled}) == row.used_width for row in lines]) < _NEARLY_ALL:
        return False
    cells = [pair for row in lines for pair in enumerate(row.filled) if pair[0]]
    if not is_asked and np.mean([not resembles_number(x) for _, x in cells]) < _NEARLY_ALL:
        return False
    places = Counter(item for _, item in {*cells})
    return bool(np.mean([places[item] > 1 for _, item in cells]) > _WANDERING)


def basket_table(rows: Iterable[Row], options: Options, notes: list[str]) -> Table:
    """A first line or a first cell that has no item of the others is a header, or a name."""
    lines, has_header = [row for row in rows if not row.is_comment], options.header
    if has_header is None:
        others = options.items or (x for row in lines[1:] for x in row.filled)
        has_header = {*lines[0].filled}.isdisjoint(others)
    lines = lines[has_header:]
    baskets, names = [row.filled for row in lines], None
    firsts = [basket[0] for basket in baskets]
    if len({*firsts} - {*(options.items or (x for xs in baskets for x in xs[1:]))}) == len(baskets):
        baskets, names = [basket[1:] for basket in baskets], firsts
    listed = [item for basket in baskets for item in basket]
    items = pd.Index(sorted({*listed, *options.items}), object)
    ensure_room(8.0 * len(baskets) * len(items), "the table of items", "Use fewer baskets.")
    values = np.zeros((len(baskets), len(items)))
    values[np.repeat(np.arange(len(baskets)), [*map(len, baskets)]), items.get_indexer(listed)] = 1
    said = "Each line was taken as a basket that lists its items."
    notes.append(Step("a basket of items in each line", said))
    axes = Axis(names, places=np.array([row.line for row in lines])), Axis(items.tolist())
    return Table(values, *axes, notes, "rows", kind="presence", layout="baskets")

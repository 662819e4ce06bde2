"""The evidence that a row or column is odd, though it may be data all the same."""

from collections.abc import Iterator

import numpy as np

from osil._meaning import patterns, vocabulary
from osil._meaning.profile import Profile
from osil._read import vocabulary as words

_ROWS = 1000  # that decide
_MANY_COLUMNS = 20  # fewer may each have a unit of their own


def odd_names(p: Profile) -> Iterator[int]:
    rules = [vocabulary.LABEL, words.SUMMARY]
    if p.options.kind == "series":
        rules.append(words.PLACE)
    if not p.axis:
        rules.append(vocabulary.HEADING)
    names, of_ids = p.names, p.axis and p.options.id_column is not False
    for j in patterns.edges(len(p), _ROWS):
        if (of_ids and words.is_id_name(names[j])) or any(x.fullmatch(names[j]) for x in rules):
            yield j


def unlike(p: Profile) -> list[int]:
    edges = p.edges if p.axis else patterns.edges(len(p), 2)
    return [j for j in edges if patterns.is_unlike(p.vectors, j)]


def calendar_runs(p: Profile) -> list[int]:
    dated = p.axis and p.options.kind != "expression"
    runs = [j for j in p.edges if dated and patterns.runs_like_a_calendar(p.vectors[j])]
    return runs if len(runs) <= min(4, len(p) // 3) else []


def calendar_names(p: Profile) -> Iterator[int]:
    for j in p.edges:
        name, head = p.names[j], p.vectors[j][:_ROWS]
        timed = patterns.runs_like_a_calendar(head) or words.TIME.fullmatch(name)
        if timed and patterns.is_named_calendar(name, head):
            yield j


def _some(p: Profile) -> np.ndarray:
    return p.vectors[:, :: p.vectors.shape[1] // _ROWS + 1].astype(float)


def totals(p: Profile) -> Iterator[int]:
    some = _some(p)
    if len(p) <= 3 or some.shape[1] <= 4:
        return
    for j, parts in ((len(p) - 1, some[:-1]), (0, some[1:])):
        varies = np.ptp(some[j]) > 0.1 * np.abs(some[j]).max()  # or it is near any mean
        is_mean = varies and patterns.is_sum(some[j] * len(parts), parts)
        if is_mean or patterns.is_sum(some[j], parts):
            yield j


def tallies(p: Profile) -> Iterator[int]:
    """The top of a table sorted by abundance tapers off; a counter stands alone."""
    depth = patterns.EDGE - 1
    if len(p) < (_MANY_COLUMNS if p.axis else 2 * patterns.EDGE):
        return
    some = _some(p)
    if not patterns.is_whole(some) or some.min() < 0:
        return
    means = some.mean(axis=1)
    for j in patterns.edges(len(p), depth):
        size = np.median(some[j])
        if size > 30 * max(means[depth:-depth].max(), means[means < size / 10].max(initial=1)):
            yield j


def numberings(p: Profile) -> Iterator[int]:
    """Columns of whole numbers that never repeat, where an id would stand or called like one."""
    table = p.table
    if not p.axis or p.options.id_column is False or len(table.values) < 10 or len(p) < 2:
        return
    varied = {
        j: whole for j in p.edges if (whole := p.whole(j)) and 2 * len(whole.levels) > whole.size
    }
    for j, whole in varied.items():
        before_names = table.fields and all(table.column_places[0] < x.place for x in table.fields)
        leads = j == 0 and (not table.rows.names or before_names)
        stands_out = leads and 2 * len(varied) <= len(p.edges)
        named = vocabulary.NUMBERING.fullmatch(p.names[j])
        if len(whole.levels) == len(table.values) and (named or stands_out):
            yield j

"""The rules that find rows and columns which are plainly odd, but may be data all the same."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from osil._read import number_patterns as patterns
from osil._read import vocabulary
from osil._read.decisions import Certainty, Finding, Role
from osil._read.options import Options
from osil._read.table import Table

_doubt = partial(Finding, role=Role.MEASUREMENT, certainty=Certainty.DOUBTFUL)


def suspects(table: Table, options: Options, axis: int) -> Iterator[Finding]:
    """`axis` is that of the samples."""
    odd = [vocabulary.LABEL, vocabulary.SUMMARY, *[vocabulary.PLACE] * (options.kind == "series")]
    for which, rules in ((1, odd), (0, [*odd, vocabulary.HEADING])):
        names = table.axis(which).names or []
        for i in range(len(names)) if len(names) < 2000 else patterns.edges(len(names), 20):
            as_id = which and vocabulary.is_id_name(names[i]) and options.id_column is not False
            if as_id or any(rule.fullmatch(names[i]) for rule in rules):
                yield _doubt(which, i, reason="")
    names = table.columns.names or []
    for name in vocabulary.cytometry_extras(names):
        yield _doubt(1, names.index(name), reason="is a cytometer's time or scatter")
    samples = table.values.T if axis else table.values
    for i in patterns.edges(len(samples), patterns.EDGE if axis else 2):
        if oddity := patterns.oddity(samples, i):
            yield _doubt(axis, i, reason=oddity)
    for j, reason in _odd_features(samples, table.axis(1 - axis).names):
        yield _doubt(1 - axis, j, reason=reason)
    if axis:
        edges = patterns.edges(len(samples))
        timed = [j for j in edges if patterns.runs_like_a_calendar(samples[j])]
        if len(timed) <= min(4, len(samples) // 3):
            yield from (_doubt(1, j, reason="runs like a calendar field") for j in timed)
    elif options.id_column is not False:
        yield from (_doubt(1, j, reason="looks like an id") for j in _numberings(table))


def _odd_features(samples: np.ndarray, names: list[str] | None) -> Iterator[tuple[int, str]]:
    head, width = samples[:: len(samples) // 1000 + 1].astype(float), samples.shape[1]
    for j in patterns.edges(width) if names else ():
        if (
            names
            and patterns.is_named_calendar(names[j], head[:, j])
            and (
                patterns.runs_like_a_calendar(samples[:1000, j])
                or vocabulary.TIME.fullmatch(names[j])
            )
        ):
            yield j, "looks like a calendar field"
    for j, parts in ((width - 1, head[:, :-1]), (0, head[:, 1:])):
        if width > 3 and len(head) > 4 and patterns.is_sum(head[:, j], parts.T):
            yield j, "is the sum of the others"
    if width >= 12 and patterns.is_whole(head) and head.min() >= 0:
        sizes = np.median(head, axis=0)
        inner = max(head[:, patterns.EDGE - 1 : 1 - patterns.EDGE].mean(axis=0).max(), 1)
        rest = np.sort(head.mean(axis=0))[::-1]
        for j in patterns.edges(width, patterns.EDGE - 1):
            # The top of a table sorted by abundance tapers off; a counter stands alone.
            below = rest[rest < sizes[j] / 10].max(initial=0)
            if sizes[j] > 30 * max(inner, below):
                yield j, "is far larger than the other counts, like a tally"


def _numberings(table: Table) -> Iterator[int]:
    """Columns of whole numbers that never repeat, where an id would stand or called like one."""
    values, places = table.values[:5000], table.columns.places
    if len(values) < 10 or values.shape[1] < 2:
        return
    looked_at = patterns.edges(values.shape[1])
    varied = [j for j in looked_at if 2 * len(np.unique(values[:, j])) > len(values)]
    whole = [j for j in varied if patterns.is_whole(values[:, j])]
    for j in (j for j in whole if patterns.is_whole_and_distinct(values[:, j])):
        before_names = places is not None and all(places[0] < x.place for x in table.fields)
        leads = j == 0 and (not table.rows.names or (before_names and bool(table.fields)))
        named = table.columns.names and vocabulary.NUMBERING.fullmatch(table.columns.names[j])
        column = values[:, j].astype(float)
        consecutive = np.ptp(column) < 1.5 * len(column) and column.min() >= 0
        stands_out = 2 * len(whole) <= len(looked_at) or (np.diff(column) > 0).all()
        if named or (leads and stands_out) or (consecutive and len(whole) == 1):
            yield j

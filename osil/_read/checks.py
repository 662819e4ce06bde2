"""Catch tables that parse well but are not what the user means to cluster.

These know no format. They refuse what is surely wrong, and warn only of what is plainly odd.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from osil._errors import InputError
from osil._read import patterns, vocabulary
from osil._read.gaps import check_codes
from osil._read.options import Options
from osil._read.pairs import pair_columns
from osil._read.table import Table

AS_DISTANCES = "Use `kind: distances` (--metric precomputed)."


def check(table: Table, options: Options, samples_in: str) -> None:
    """`table` holds the data alone, as the file has them."""
    dense = not sparse.issparse(table.values)
    if dense and table.samples_in is None:
        _check_shape(table, options)
        for doubt, reason in dict(_doubts(table, options, int(samples_in == "columns"))).items():
            warnings.warn(
                f"{doubt} is used as data{reason}. If it is not, `ignore` it (--ignore).",
                stacklevel=2,
            )
    _check_values(table, options)
    if dense and options.missing is None:
        check_codes(table, samples_in)


def check_not_pairs(table: Table, options: Options) -> None:
    """Before any column has a role, as the names may be numbers."""
    if not options.mixed and (found := pair_columns(table, complete=True)):
        raise InputError(
            f"columns {found[0]} and {found[1]} make it a list of pairs, not of samples. If "
            f"{found[2]} is a distance: {AS_DISTANCES} Otherwise, `ignore` one of the two."
        )


def _check_shape(table: Table, options: Options) -> None:
    values, names = table.values, table.rows.names
    if names and not names[-1] and all(names[:-1]):
        raise InputError("only the last row has no name. Name it, or remove it if it is a total.")
    if values.shape[1] == 1 and 0 < 2 * len(set(names or ())) <= len(names or ()):
        warnings.warn("Names repeat. If this is a long table, make it wide first.", stacklevel=2)
    if len(values) == values.shape[1] > 2:
        filled = np.nan_to_num(values.astype(float))
        lower, upper = np.tril(filled, -1), np.triu(filled, 1)
        symmetric = lower.any() and np.allclose(lower, upper.T, rtol=1e-3)
        if options.kind == "features" and not filled.diagonal().any():
            if symmetric or not (lower.any() and upper.any()):
                raise InputError(f"this looks like a distance matrix. {AS_DISTANCES}")
        elif symmetric:
            warnings.warn(
                "The table is square and symmetric, yet its columns are used as features. If it "
                "holds similarities, turn them into distances and use --metric precomputed.",
                stacklevel=2,
            )


def _doubts(table: Table, options: Options, axis: int) -> Iterator[tuple[str, str]]:
    """Rows and columns that may not be data, each with any reason beyond its name."""

    def called(which: int, position: int) -> str:
        return f"{('Row', 'Column')[which]} {table.axis(which).describe(position)}"

    odd = [vocabulary.LABEL, vocabulary.SUMMARY, *[vocabulary.PLACE] * (options.kind == "series")]
    for which, rules in ((1, odd), (0, [*odd, vocabulary.HEADING])):
        names = table.axis(which).names or []
        for i in range(len(names)) if len(names) < 2000 else patterns.edges(len(names), 20):
            as_id = which and vocabulary.is_id_name(names[i]) and options.id_column is not False
            if as_id or any(rule.fullmatch(names[i]) for rule in rules):
                yield called(which, i), ""
    samples = table.values.T if axis else table.values
    for i in patterns.edges(len(samples), patterns.EDGE if axis else 2):
        if oddity := patterns.oddity(samples, i):
            yield called(axis, i), f", but {oddity}"
    for j, reason in _odd_features(samples, table.axis(1 - axis).names):
        yield called(1 - axis, j), f", but {reason}"
    if axis:
        timed = (
            j for j in patterns.edges(len(samples)) if patterns.runs_like_a_calendar(samples[j])
        )
        if len(found := [*timed]) <= min(4, len(samples) // 3):
            yield from ((called(1, j), ", but runs like a calendar field") for j in found)
    elif options.id_column is not False:
        yield from ((called(1, j), ", but looks like an id") for j in _numberings(table))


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


def _check_values(table: Table, options: Options) -> None:
    values = table.values
    stored = values.data if sparse.issparse(values) else values
    bad = np.isinf(stored) if options.kind == "series" or options.mixed else ~np.isfinite(stored)
    problem = "is {}. Fill it in, or remove its row or column"
    if options.kind == "features" and not options.mixed and np.isnan(stored[bad][:1]).any():
        problem += "; Gower's distance (--metric gower) allows gaps"
    if not bad.any() and options.kind == "presence":
        bad, problem = (stored != 0) & (stored != 1), "is {}, but presence and absence are 1 and 0"
    if bad.any():
        if sparse.issparse(values):
            entries, first = values.tocoo(), int(bad.argmax())
            i, j = entries.row[first], entries.col[first]
        else:
            i, j = divmod(int(bad.argmax()), bad.shape[1])
        value = "empty or missing" if np.isnan(values[i, j]) else f"{values[i, j]:g}"
        raise InputError(f"{table.place(i, j)} {problem.format(value)}.")

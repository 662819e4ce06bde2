"""The one way from a file to samples in rows."""

from dataclasses import replace
from pathlib import Path

from scipy import sparse

from osil._errors import InputError, blaming
from osil._machine import ensure_room
from osil._read.checks import AS_DISTANCES, check, check_not_pairs
from osil._read.distances import as_distances
from osil._read.gaps import with_declared_gaps
from osil._read.options import Options
from osil._read.pairs import from_pairs
from osil._read.recognise import read_table
from osil._read.roles import decide_roles
from osil._read.table import Table

_COLUMNS = {"expression": "genes", "series": "times", "distances": "distances"}


def read_samples(path: Path, options: Options) -> Table:
    """Samples in rows. The first note gives the shape."""
    with blaming(path):
        table = with_declared_gaps(_numeric(read_table(path, options)), options)
        if table.holds_distances and options.kind != "distances":
            if not options.kind_is_assumed:
                raise InputError(f"it holds distances. {AS_DISTANCES}")
            options = replace(options, kind="distances")
        if options.kind == "distances":
            table = as_distances(decide_roles(from_pairs(table) or table, options)[0])
        else:
            table = _as_features(table, options)
        n, width = table.values.shape
        if not 3 <= n <= options.max_samples:
            raise InputError(f"it has {n:,} sample(s); osil takes 3 to {options.max_samples:,}.")
    table.encoding = options.encoding
    table.notes.insert(0, f"{n:,} samples × {width:,} {_COLUMNS.get(options.kind, 'features')}")
    return table


def _numeric(table: Table) -> Table:
    if table.values.dtype.kind not in "biuf" or table.values.ndim not in (1, 2):
        raise InputError("it is not a table of real numbers.")
    if table.values.ndim == 1:
        table.values = table.values[:, None]
    if not table.values.shape[0]:
        raise InputError("it has no rows of numbers.")
    return table


def _as_features(table: Table, options: Options) -> Table:
    if sparse.issparse(table.values) and options.kind != "expression":
        size = 8.0 * table.values.shape[0] * table.values.shape[1]
        ensure_room(size, "the dense matrix", "Use `kind: expression`, or select an obsm key.")
        table.values = table.values.toarray()
    if not options.ignore:
        check_not_pairs(table, options)
    table, samples_in = decide_roles(table, options)
    if not min(table.values.shape):
        hint = " Gower's distance (--metric gower) uses categories." * bool(table.fields[1:])
        raise InputError(f"it has no column of numbers to cluster.{hint}")
    check(table, options, samples_in)
    table.notes.append(f"samples in {samples_in}")
    return table.transposed() if samples_in == "columns" else table

"""Parse a file, or several, once."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from osil._base.errors import InputError, blaming
from osil._read.folders import read_several
from osil._read.options import Options
from osil._read.recognise import read_table
from osil._read.table import Table

# The rest is applied to the parsed table, or only spares the parser a question.
_FOR_PARSING = ("select", "header", "decimal", "encoding", "id_column", "ignore", "mixed")
_LIMITS = ("max_samples", "max_unpacked_gib")


def parsed(path: Path, options: Options) -> Table:
    if not options.cache:
        return _parsed(path, options)
    key = repr([getattr(options, name) for name in (*_FOR_PARSING, *_LIMITS)])
    return options.cache.table(key, partial(_parsed, path, options))


def _parsed(path: Path, options: Options) -> Table:
    if options.more_paths:
        table = read_several([path, *map(Path, options.more_paths)], options, read_table)
    with blaming(path):
        table = table if options.more_paths else read_table(path, options)
        if table.values.dtype.kind not in "biuf" or table.values.ndim not in (1, 2):
            raise InputError("it is not a table of real numbers.")
        if not table.values.shape[0]:
            raise InputError("it has no rows of numbers.")
    return replace(table, values=table.values[:, None]) if table.values.ndim == 1 else table

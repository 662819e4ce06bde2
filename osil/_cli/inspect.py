"""`osil inspect`: show how `osil report` would read a file, and cluster nothing."""

import warnings
from argparse import Namespace
from typing import Any

from osil._base.workers import Workers
from osil._cli.reading import given_keys, printable, with_metric
from osil._meaning.samples import read_samples
from osil._prepare.account import account
from osil._prepare.checks import sample_tallies
from osil._prepare.prepare import prepare, reading_options
from osil._prepare.recognise import recognise
from osil._read.cache import ReadCache
from osil._read.options import Options

_LIMITS = {"samples": Options.max_samples, "unpacked_gib": Options.max_unpacked_gib}
_WIDEST = 44  # letters in a column


def inspect(options: Namespace) -> None:
    path, *more = options.files
    with ReadCache() as cache:
        with warnings.catch_warnings(action="ignore"):  # the reading below repeats those that apply
            plan = recognise(options.files, given_keys(options), cache)
        study = _as_study(plan.keys) | {"more_paths": more}
        reading = reading_options(study, _LIMITS, cache.hand_over())
        table, shares = read_samples(path, reading), None
        if study["kind"] == "expression":  # its components would take long, and show no column
            sample_tallies(table, study)
        else:
            samples = prepare(table, path, study, reading, Workers())
            table, shares = samples.screened.table, samples.shares
    print(path, *plan.findings, *(f"A close call. {x}" for x in plan.close_calls), sep="\n")
    for rows in account(table, table.values.shape[1], study, shares).values():
        if rows[1:]:
            print(f"\n{_aligned(rows)}")


def _as_study(keys: dict[str, Any]) -> dict[str, Any]:
    named = {x: {"column": keys[x]} for x in ("labels", "clusters") if isinstance(keys.get(x), str)}
    return with_metric(keys | named)


def _aligned(rows: list[list[str]]) -> str:
    rows = [[*map(printable, row)] for row in rows]
    rows = [[*map(_shortened, row[:1]), *row[1:]] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines)


def _shortened(text: str) -> str:
    """A lineage's end says most."""
    half = _WIDEST // 2
    return text if len(text) <= _WIDEST else f"{text[: half // 2]}…{text[-half - half // 2 :]}"

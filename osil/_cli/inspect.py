"""`osil inspect`: show how `osil report` would read a file, and cluster nothing."""

from argparse import Namespace

from osil._cli.options import printable, unsaved_study
from osil._core.machine import Workers
from osil._prepare.account import account
from osil._prepare.prepare import inferred_table, prepare, sample_tallies

_WIDEST = 44  # letters in a column


def inspect(options: Namespace) -> None:
    source, shares = options.files[0], None
    with inferred_table(unsaved_study(options), source) as (plan, table, reading):
        if plan.keys["kind"] == "expression":  # its components would take long, and show no column
            sample_tallies(table, plan.keys)
        else:
            samples = prepare(table, source, plan.keys, reading, Workers())
            table, shares = samples.screened.table, samples.shares
    print(source, *plan.findings, *(f"A close call. {x}" for x in plan.close_calls), sep="\n")
    for rows in account(table, table.values.shape[1], plan.keys, shares).values():
        if rows[1:]:
            print(f"\n{_aligned(rows)}")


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

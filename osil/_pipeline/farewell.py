"""What a user must not miss, printed after Snakemake's own output."""

import sys
from collections.abc import Mapping
from pathlib import Path

from osil._pipeline.fetch import read_receipt


def report_missing(receipts: Mapping[str, Path]) -> None:
    for name, path in receipts.items():
        if (receipt := read_receipt(path)) and not receipt["available"]:
            print(f"NOT RUN: {name}: {receipt['reason']}. {receipt['remedy']}", file=sys.stderr)


def repeat_errors(logs: Path, since: float) -> None:
    """A job's message has scrolled far up by the time that the other jobs have stopped."""
    for log in sorted(logs.rglob("*.log")):
        if log.stat().st_mtime >= since:
            for line in log.read_text(errors="replace").splitlines():
                if line.startswith("CRITICAL "):
                    print(f"Error: {line.removeprefix('CRITICAL ')}", file=sys.stderr)

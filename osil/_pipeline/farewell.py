"""What a user must not miss, printed after Snakemake's own output."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from osil._pipeline.fetch import read_record


def farewell(folder: Path, studies: Iterable[str], start: float) -> None:
    print(*_lines(folder, list(studies), start), sep="\n", file=sys.stderr)


def _lines(folder: Path, studies: list[str], start: float) -> Iterator[str]:
    def is_new(path: Path) -> bool:
        return path.exists() and path.stat().st_mtime >= start

    for name in studies:
        if is_new(path := folder / f"data/processed/{name}/facts.json"):
            facts = read_record(path)
            yield f"Read {name}: {'; '.join(facts.get('notes', ()))}"
            yield from (f"Warning: {name}: {warning}" for warning in facts.get("warnings", ()))
    for page in ("reports/index.html", "reports/simulation/index.html"):
        if is_new(folder / page):
            yield f"Open {page}"
    for name in studies:
        receipt = read_record(folder / f"data/processed/{name}/receipt.json")
        if receipt and not receipt["available"]:
            yield f"NOT RUN: {name}: {receipt['reason']}. {receipt['remedy']}"
    # A job's message has scrolled far up by the time that the other jobs have stopped.
    for log in filter(is_new, sorted(folder.glob("reports/logs/**/*.log"))):
        for line in log.read_text(errors="replace").splitlines():
            if line.startswith("CRITICAL "):
                yield f"Error: {line.removeprefix('CRITICAL ')}"

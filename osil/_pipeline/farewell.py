"""What a user must not miss, printed after Snakemake's own output."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from osil._pipeline.catalogue import FAILED
from osil._pipeline.records import read_record
from osil._pipeline.studies import PAPER

_LOGS = Path("reports/logs")
_PAGES = ("index.html", "sensitivity.png", "comparison.html")  # of one study


class Failure(NamedTuple):
    study: str  # empty if the job belongs to none
    rule: str
    cause: str

    @classmethod
    def of(cls, rule: str, logs: list[str]) -> "Failure":
        found = [log for log in map(Path, logs) if log.is_relative_to(_LOGS)][:1]
        study = found[0].parent.name if found and found[0].parent.parent == _LOGS else ""
        lines = [
            x for log in found if log.exists() for x in log.read_text(errors="replace").splitlines()
        ]
        causes = (line.removeprefix("CRITICAL ") for line in lines if line.startswith("CRITICAL "))
        silent = "it stopped without a message; it may have run out of memory or time."
        if shutil.disk_usage(".").free < 2**20:
            silent = "No space left on device. Make room, and run again."
        return cls(study * (study != "simulation"), rule, next(causes, silent))

    def __str__(self) -> str:
        place = f"study {self.study}, " * bool(self.study) + f"step {self.rule}"
        return f"Error: {self.cause} ({place})"


def farewell(
    folder: Path, studies: list[str], failures: list[Failure], warnings: list[str], start: float
) -> None:
    for line in (*(f"Warning: {x}" for x in warnings), *_lines(folder, studies, failures, start)):
        print(line, file=sys.stderr)


def _lines(
    folder: Path, studies: list[str], failures: list[Failure], start: float
) -> Iterator[str]:
    def is_new(path: Path) -> bool:
        return path.exists() and path.stat().st_mtime >= start

    def record(study: str, name: str) -> dict[str, Any]:
        return read_record(folder / f"data/processed/{study}/{name}.json")

    for name in studies:
        if is_new(folder / f"data/processed/{name}/facts.json"):
            facts = record(name, "facts")
            yield f"Read {name}: {'; '.join(facts.get('notes', ()))}"
            yield from (f"Warning: {name}: {warning}" for warning in facts.get("warnings", ()))
    for name in studies:
        if name not in {failure.study for failure in failures}:
            yield from (
                f"{name}: {record(name, x).get('answer')}" for x in _results(folder, name)[:1]
            )
            if "answer" in _results(folder, name):
                doubts = record(name, "answer").get("warnings", ())
                yield from (f"Warning: {name}: {doubt}" for doubt in doubts)
            if "scores" in _results(folder, name):
                for method, reason in record(name, "scores").get("left_out", {}).items():
                    if reason.startswith(FAILED):
                        yield f"Warning: {name}: {method} {reason}."
            if is_new(sweep := folder / f"reports/{name}/sensitivity.tsv"):
                rows = sweep.read_text(encoding="utf-8").splitlines()[1:]
                if count := sum(FAILED in row for row in rows):
                    yield (
                        f"Warning: {name}: {count} of the {len(rows)} rows of sensitivity.tsv "
                        "failed; its column `note` says why."
                    )
    own = [f"{name}/{file}" for name in studies for file in _PAGES]
    pages = ["simulation/index.html", f"{PAPER}/index.html"]
    if is_new(folder / "reports/methods.tsv"):  # the index then leads to each study's pages
        pages = own * (len(studies) == 1) + pages + ["index.html"]
    else:
        pages = own + pages
    yield from (f"Open reports/{page}" for page in pages if is_new(folder / "reports" / page))
    for name in studies:
        if (receipt := record(name, "receipt")) and not receipt["available"]:
            yield f"NOT RUN: {name}: {receipt['reason']}. {receipt['remedy']}"
    yield from sorted({str(failure) for failure in failures})


def _results(folder: Path, study: str) -> list[str]:
    """The records that come from the study's present data: the comparison's first, if it is."""
    own = folder / "data/processed" / study

    def in_order(*names: str) -> bool:
        paths = [own / f"{name}.json" for name in ("receipt", "facts", *names)]
        times = [path.stat().st_mtime for path in paths if path.exists()]
        return len(times) == len(paths) and times == sorted(times)

    if not read_record(own / "receipt.json").get("available"):
        return []
    page, answer = folder / f"reports/{study}/comparison.html", own / "answer.json"
    overtaken = in_order("scores", "answer") and not (
        page.exists() and page.stat().st_mtime >= answer.stat().st_mtime
    )
    return ["scores"] * (in_order("scores") and not overtaken) + ["answer"] * in_order("answer")

"""What a user must not miss at the end of a run: how each file was read, and what was found."""

from collections.abc import Iterator
from pathlib import Path

from osil._pipeline.catalogue import FAILED
from osil._pipeline.stored import StoredStudy
from osil._pipeline.studies import PAPER, papers_studies

STOPPED = "Stopped. The same command goes on from here."


def results(names: list[str], compares: bool, simulates: bool) -> Iterator[str]:
    """For studies that have been run to their page, or with `compares` to their comparison."""
    studies = [StoredStudy(name) for name in names]
    ran = [study for study in studies if not study.no_data]
    for study in ran:
        facts = study.record("facts")
        yield f"Read {study.name}: {'; '.join(facts['notes'])}"
        yield from (f"Warning: {study.name}: {warning}" for warning in facts["warnings"])
    for study in ran:
        yield from _findings(study, compares and study.has_comparison)
    yield from (f"Open {page}" for page in _pages(ran, compares, simulates) if page.exists())
    yield from (f"NOT RUN: {study.name}: {study.no_data}" for study in studies if study.no_data)


def _findings(study: StoredStudy, is_compared: bool) -> Iterator[str]:
    answer = study.record("answer")
    scores = study.record("scores") if is_compared else {}
    page = study.record("page")
    lines = [(scores or answer)["answer"], page.get("named"), *page.get("findings", [])]
    yield from (f"{study.name}: {line}" for line in lines if line)
    warnings = list(page["warnings"] if "warnings" in page else answer["warnings"])
    for method, reason in scores.get("left_out", {}).items():
        if reason.startswith(FAILED):
            warnings.append(f"{method} {reason}.")
    if (sweep := study.reports / "sensitivity.tsv").exists():
        rows = sweep.read_text(encoding="utf-8").splitlines()[1:]
        if count := sum(FAILED in row for row in rows):
            warnings.append(
                f"{count} of the {len(rows)} rows of sensitivity.tsv failed; its column `note` "
                "says why."
            )
    yield from (f"Warning: {study.name}: {warning}" for warning in warnings)
    if study.outdated.exists():
        yield (
            f"Note: {study.name}: the comparison of methods was of earlier data or clusters, and "
            f"has been moved from {study.reports} to {study.outdated}."
        )


def _pages(studies: list[StoredStudy], compares: bool, simulates: bool) -> Iterator[Path]:
    if len(studies) == 1 or not compares:  # or else the index leads to them
        for study in studies:
            yield study.reports / "index.html"
            yield study.reports / "sensitivity.png"
            if compares:
                yield study.reports / "comparison.html"
    if simulates:
        yield Path("reports/simulation/index.html")
    if simulates or (compares and {study.name for study in studies} & {*papers_studies()}):
        yield Path("reports", PAPER, "index.html")
    if compares:
        yield Path("reports/index.html")

"""What a user must not miss at the end of a run: how each file was read, and what was found."""

from collections.abc import Iterator

from osil._pipeline.catalogue import FAILED
from osil._pipeline.stored import StoredStudy


def of_reading(study: StoredStudy) -> Iterator[str]:
    receipt = study.record("receipt")
    yield f"Read {study.name}: {'; '.join(receipt['notes'])}"
    yield from (f"{study.name}: a close call. {call}" for call in receipt["close_calls"])
    yield from (f"Warning: {study.name}: {warning}" for warning in receipt["warnings"])


def of_answer(study: StoredStudy) -> Iterator[str]:
    page = study.record("page")
    lines = [study.record("answer")["answer"], page["named"], *page["findings"]]
    yield from (f"{study.name}: {line}" for line in lines if line)
    yield from (f"Warning: {study.name}: {warning}" for warning in page["warnings"])
    if (study.outdated / "methods.tsv").exists() and not study.has_comparison:
        yield (
            f"Note: {study.name}: the comparison of methods was of earlier data or clusters, and "
            f"has been moved from {study.reports} to {study.outdated}."
        )


def of_comparison(study: StoredStudy) -> Iterator[str]:
    scores = study.record("scores")
    if scores["answer"] != study.record("answer")["answer"]:
        yield f"{study.name}: {scores['answer']}"
    for method, reason in scores["left_out"].items():
        if reason.startswith(FAILED):
            yield f"Warning: {study.name}: {method} {reason}."


def of_sweep(study: StoredStudy) -> Iterator[str]:
    rows = (study.reports / "sensitivity.tsv").read_text(encoding="utf-8").splitlines()[1:]
    failed = sum(FAILED in row for row in rows)
    if failed:
        yield (
            f"Warning: {study.name}: {failed} of the {len(rows)} rows of sensitivity.tsv failed; "
            "its column `note` says why."
        )

"""What a folder holds: each study's results, its table of names, and their summary."""

import re
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from osil._study.catalogue import FAILED
from osil._study.files import Files, digest, read_record, sha256
from osil._study.studies import is_study_name, sources_of, study_files, unchecked
from osil._study.yaml_files import Settings

# --- The results that a folder holds, whichever run made them.


# What the rules `score`, `comparison` and `over_seeds` write in a study's report.
SCORE_TABLES = (
    *("labels.tsv", "labels_by_k.tsv", "silhouette.tsv", "left_out.tsv"),
    *("methods.tsv", "asw_by_k.tsv", "cluster_distances.tsv", "null.tsv", "stability.tsv"),
    *("methods.tex", "asw_by_k.tex", "cluster_distances.tex", "null.tex", "stability.tex"),
)
# In figures/. Earlier releases also drew `levels` and `markers`, whose old copies must go.
COMPARISON_FIGURES = (
    *("embedding", "map", "asw_by_k", "null", "silhouette"),
    *("splits", "levels", "markers", "scree"),
)


@dataclass(frozen=True)
class StoredStudy:
    name: str
    root: Path = Path()

    @property
    def reports(self) -> Path:
        return self.root / "reports" / self.name

    @property
    def processed(self) -> Path:
        return self.root / "data/processed" / self.name

    @property
    def outdated(self) -> Path:
        return self.processed / "outdated"

    def record(self, name: str) -> Settings:
        return read_record(self.processed / f"{name}.json")

    @property
    def has_page(self) -> bool:
        return (self.reports / "clusters.tsv").exists()

    @property
    def has_comparison(self) -> bool:
        return (self.reports / "methods.tsv").exists()

    @property
    def is_unfinished(self) -> bool:
        """A run began to prepare it again, and failed or was stopped."""
        return bool(self.record("receipt")) and not (self.processed / "prepared.h5ad").exists()

    @property
    def is_compared(self) -> bool:
        return self.has_comparison and not self.is_unfinished

    def files(self) -> Files:
        """As a job would be handed them. Of two results of one method, the newer comes last."""
        clusters = sorted(self.processed.glob("clusters/*.npz"), key=lambda x: x.stat().st_mtime)
        return Files([*self.processed.glob("*.*"), *clusters, *self.reports.glob("*.tsv")], [])

    def stamp(self) -> str:
        """It changes when the study's results do."""
        files = *self.processed.glob("*.json"), self.reports / "methods.tsv"
        return digest({path.name: sha256(path) for path in files if path.exists()})

    def set_aside_comparison(self, made_from: str) -> None:
        """Move it out of the report, unless it is of this answer. The user's files stay."""
        if self.record("comparison").get("made_from") == made_from:
            return
        names = [*SCORE_TABLES, "comparison.html", "seeds.tsv"]
        names += [f"figures/{x}.{form}" for x in COMPARISON_FIGURES for form in ("png", "pdf")]
        if (self.processed / "variants").exists():
            names += ["sensitivity.tsv", "sensitivity.png", "sensitivity.pdf"]
        records = [self.processed / f"{name}.json" for name in ("scores", "trust", "comparison")]
        for path in (*(self.reports / name for name in names), *records):
            if path.exists():
                self.outdated.mkdir(exist_ok=True)
                shutil.move(path, self.outdated / path.name)


def stored_studies(root: Path = Path()) -> list[StoredStudy]:
    marks = "reports/*/clusters.tsv", "reports/*/methods.tsv"
    names = {path.parent.name for mark in marks for path in root.glob(mark)}
    return [StoredStudy(name, root) for name in sorted(names) if is_study_name(name)]


# --- Find a study's table of names, also after its study file was renamed.


_FIRST_NAME = re.compile(rb"(?m)^# .* studies=([\w-]+)")


def former_names(study: str) -> list[str]:
    """Those under which its file was written, or was run, and which no study has now."""
    files = study_files()
    if study not in files:
        return []
    names = [name.decode() for name in _FIRST_NAME.findall(files[study].read_bytes())]
    sources = sources_of(unchecked(files[study]))
    # One that was written under its name, or has a page of its own, only stood beside the others.
    if sources and study not in names and not StoredStudy(study).has_page:
        for other in stored_studies():
            if Path(other.record("receipt").get("path", "")).resolve() == sources[0].resolve():
                names.append(other.name)
    return [name for name in dict.fromkeys(names) if name not in files]


def names_table(study: str) -> Path:
    """It is the user's, and so no rule's output: Snakemake would delete it."""
    usual = _table(study)
    if usual.exists() or not any(usual.parent.glob("*.names.tsv")):
        return usual
    return next((_table(name) for name in former_names(study) if _table(name).exists()), usual)


def has_names(study: Settings) -> bool:
    return "names" in study or names_table(study["name"]).exists()


def table_version(stored: StoredStudy) -> str:
    """The step that applies the names adds to the table. Any other change makes a new version."""
    last, table = stored.record("named"), names_table(stored.name)
    checksum = sha256(table) if table.exists() else None
    return last["token"] if last and last["table"] == checksum else uuid.uuid4().hex


def adopt_names_table(study: str) -> tuple[Path, list[str]]:
    """Rename the table after its study. Also returns what to tell the user."""
    present, usual = names_table(study), _table(study)
    if present == usual:
        return usual, []
    present.rename(usual)
    return usual, [f"the study file was renamed, so {present} is now {usual.name}."]


def _table(study: str) -> Path:
    return Path(f"config/studies/{study}.names.tsv")


# --- What a user must not miss at the end of a run: how each file was read, and what was found.


def summary_of_reading(study: StoredStudy) -> Iterator[str]:
    receipt = study.record("receipt")
    yield f"Read {study.name}: {'; '.join(receipt['notes'])}"
    yield from (f"{study.name}: a close call. {call}" for call in receipt["close_calls"])
    yield from (f"Warning: {study.name}: {warning}" for warning in receipt["warnings"])


def summary_of_answer(study: StoredStudy) -> Iterator[str]:
    page = study.record("page")
    lines = [page["named"] or study.record("answer")["answer"], *page["findings"]]
    yield from (f"{study.name}: {line}" for line in lines)
    yield from (f"Warning: {study.name}: {warning}" for warning in page["warnings"])
    if (study.outdated / "methods.tsv").exists() and not study.has_comparison:
        yield (
            f"Note: {study.name}: the comparison of methods was of earlier data or clusters, and "
            f"has been moved from {study.reports} to {study.outdated}."
        )


def summary_of_comparison(study: StoredStudy) -> Iterator[str]:
    for method, reason in study.record("scores")["left_out"].items():
        if reason.startswith(FAILED):
            yield f"Warning: {study.name}: {method} {reason}."


def summary_of_sweep(study: StoredStudy) -> Iterator[str]:
    rows = (study.reports / "sensitivity.tsv").read_text(encoding="utf-8").splitlines()[1:]
    failed = sum(FAILED in row for row in rows)
    if failed:
        yield (
            f"Warning: {study.name}: {failed} of the {len(rows)} rows of sensitivity.tsv failed; "
            "its column `note` says why."
        )

"""The results that a folder holds, whichever run made them."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from osil._pipeline.files import Files
from osil._pipeline.records import digest, read_record, sha256
from osil._pipeline.schema import Settings
from osil._pipeline.studies import is_study_name

# What the rules `score`, `comparison` and `over_seeds` write in a study's report.
SCORE_TABLES = (
    *("labels.tsv", "labels_by_k.tsv", "silhouette.tsv", "left_out.tsv"),
    *("methods.tsv", "asw_by_k.tsv", "cluster_distances.tsv", "null.tsv", "stability.tsv"),
    *("methods.tex", "asw_by_k.tex", "cluster_distances.tex", "null.tex", "stability.tex"),
)
_FIGURES = (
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
        names += [f"figures/{name}.{form}" for name in _FIGURES for form in ("png", "pdf")]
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

"""The results that a folder holds, whichever run made them."""

from dataclasses import dataclass
from pathlib import Path

from osil._pipeline import paths
from osil._pipeline.files import Files
from osil._pipeline.records import digest, read_record, sha256
from osil._pipeline.schema import Settings
from osil._pipeline.studies import is_study_name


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
        return self.path(paths.OUTDATED)

    def path(self, pattern: str) -> Path:
        return self.root / pattern.format(study=self.name)

    def record(self, name: str) -> Settings:
        return read_record(self.processed / f"{name}.json")

    @property
    def no_data(self) -> str | None:
        """Why its last run found no data, and the remedy."""
        receipt = self.record("receipt")
        return None if receipt.get("available", True) else "{reason}. {remedy}".format(**receipt)

    @property
    def has_page(self) -> bool:
        return not self.no_data and (self.reports / "clusters.tsv").exists()

    @property
    def has_comparison(self) -> bool:
        return not self.no_data and (self.reports / "methods.tsv").exists()

    @property
    def is_unfinished(self) -> bool:
        """A run began to prepare it, and failed or was stopped."""
        return bool(self.record("receipt")) and not self.record("facts")

    @property
    def is_compared(self) -> bool:
        """False too if it has since been run on other data. Old folders have no record."""
        page, comparison = self.record("page"), self.record("comparison")
        same = all(page.get(key) == comparison.get(key) for key in ("preparation", "checksums"))
        return self.has_comparison and not self.is_unfinished and (same or not page)

    def files(self) -> Files:
        """As a job would be handed them. Of two results of one method, the newer comes last."""
        clusters = sorted(self.processed.glob("clusters/*.npz"), key=lambda x: x.stat().st_mtime)
        return Files([*self.processed.glob("*.*"), *clusters, *self.reports.glob("*.tsv")], [])

    def stamp(self) -> str:
        """It changes when the study's results do."""
        files = *self.processed.glob("*.json"), self.reports / "methods.tsv"
        return digest({path.name: sha256(path) for path in files if path.exists()})


def stored_studies(root: Path = Path()) -> list[StoredStudy]:
    marks = "reports/*/clusters.tsv", "reports/*/methods.tsv", "data/processed/*/receipt.json"
    names = {path.parent.name for mark in marks for path in root.glob(mark)}
    return [StoredStudy(name, root) for name in sorted(names) if is_study_name(name)]

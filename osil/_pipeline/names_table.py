"""Find a study's table of names, also after its study file was renamed."""

import re
import uuid
from pathlib import Path

from osil._pipeline.records import sha256
from osil._pipeline.schema import Settings
from osil._pipeline.stored import StoredStudy, stored_studies
from osil._pipeline.studies import sources_of, study_files, unchecked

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

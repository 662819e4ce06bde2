"""Find a study's table of names, also after its study file was renamed."""

import re
from pathlib import Path

from osil._pipeline.stored import StoredStudy, stored_studies
from osil._pipeline.studies import sources_of, study_files, unchecked

_FIRST_NAME = re.compile(rb"# Written by `osil report`.* studies=([\w-]+)")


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
    own = _table(study)
    if own.exists() or not any(own.parent.glob("*.names.tsv")):
        return own
    return next((_table(x) for x in former_names(study) if _table(x).exists()), own)


def adopt_names_table(study: str) -> tuple[Path, list[str]]:
    """Rename the table after its study. Also returns what to tell the user."""
    found, own = names_table(study), _table(study)
    if found == own:
        return own, []
    found.rename(own)
    return own, [f"the study file was renamed, so {found} is now {own.name}."]


def _table(study: str) -> Path:
    return Path(f"config/studies/{study}.names.tsv")

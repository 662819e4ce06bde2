"""What the commands share that start from a study that has been run."""

from osil._base.errors import InputError, suggest
from osil._cli.steps import run_study
from osil._pipeline.config import folder_config
from osil._pipeline.stored import StoredStudy, stored_studies
from osil._pipeline.studies import load_studies, study_files


def stored_study(name: str) -> StoredStudy:
    files = study_files()
    known = [study.name for study in stored_studies() if study.has_page and study.name in files]
    if name not in known:
        advice = suggest(name, known) if known else "Go to the folder in which you ran it."
        raise InputError(f"this folder has no study {name} with a page. {advice}")
    return StoredStudy(name)


def run_again(name: str) -> list[str]:
    """Up to its page. Returns what to say."""
    config = folder_config()
    return run_study(load_studies(config | {"studies": [name]})[name], config)

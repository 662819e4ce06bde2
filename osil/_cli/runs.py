"""What the commands share that run a study, or start from one that has been run."""

import signal
import subprocess
import sys

from osil._base.errors import InputError, suggest
from osil._pipeline.stored import StoredStudy, stored_studies
from osil._pipeline.studies import study_files

RUN = [sys.executable, "-m", "osil", "run"]


def only(name: str) -> list[str]:
    return ["--config", f"studies=['{name}']", "strict=true"]


def run_to_page(name: str, *flags: str) -> int:
    """Ctrl-C reaches the run too, and is left to it, so that it can stop its jobs."""
    before = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        return subprocess.call([*RUN, "answers", *flags, *only(name)], stdout=sys.__stderr__)
    finally:
        signal.signal(signal.SIGINT, before)


def stored_study(name: str) -> StoredStudy:
    known = {
        own.name: own for own in stored_studies() if own.has_page and own.name in study_files()
    }
    if name not in known:
        advice = suggest(name, known) if known else "Go to the folder in which you ran it."
        raise InputError(f"this folder has no study {name} with a page. {advice}")
    return known[name]

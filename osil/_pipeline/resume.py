"""Let a run start again after it was killed."""

import shutil
import socket
from base64 import urlsafe_b64decode
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock

_STATE = Path(".snakemake")
_OUTPUTS = ("data/processed", "reports")
_held: list[BaseFileLock] = []


def clear_killed_run() -> None:
    """Remove the lock and the unfinished outputs of a run that is no longer alive.

    The system releases our file lock when its process dies. Not every network file system shares
    such locks, so a run that was started on another host keeps Snakemake's own lock.
    """
    lock, owner = FileLock(_STATE / "osil.lock"), _STATE / "osil.host"
    try:
        lock.acquire(blocking=False)
    except TimeoutError:
        return
    except (NotImplementedError, OSError):  # a file system without locks
        owner.unlink(missing_ok=True)
    _held.append(lock)
    if owner.exists() and owner.read_text() == socket.gethostname():
        shutil.rmtree(_STATE / "locks", ignore_errors=True)
    if not any(_STATE.glob("locks/*")):
        owner.write_text(socket.gethostname())
        _remove_unfinished()


def _remove_unfinished() -> None:
    """Snakemake marks them, but does not look at its marks for jobs behind a checkpoint."""
    for mark in _STATE.glob("incomplete/*"):
        with suppress(ValueError):  # not a mark
            path = Path(urlsafe_b64decode(mark.name).decode())
            if any(path.is_relative_to(folder) for folder in _OUTPUTS):
                shutil.rmtree(path, ignore_errors=True)
                path.unlink(missing_ok=True)

"""Let a run start again after it was killed."""

import shutil
import socket
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

_held: list[BaseFileLock] = []


def claim_folder(state: Path = Path(".snakemake")) -> None:
    """If no other run is alive here, clear the lock that a killed one left.

    The system releases our file lock when its process dies. Not every network file system shares
    such locks, so a run that was started on another host keeps Snakemake's own lock.
    """
    lock, owner = FileLock(state / "osil.lock"), state / "osil.host"
    with suppress(Timeout, NotImplementedError):
        lock.acquire(blocking=False)
        _held.append(lock)
        if owner.exists() and owner.read_text() == socket.gethostname():
            shutil.rmtree(state / "locks", ignore_errors=True)
        if not any(state.glob("locks/*")):
            owner.write_text(socket.gethostname())

"""A lock for each study. Unlike Snakemake's, it ends with its run, and so needs no --unlock."""

import fcntl
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from osil._base.errors import InputError

_FOLDER = Path(".snakemake/osil/locks")


@contextmanager
def locked(name: str) -> Iterator[None]:
    _FOLDER.mkdir(parents=True, exist_ok=True)
    path, host = _FOLDER / name, platform.node()
    subject = "the tables that span studies" if name == "all" else f"'{name}'"
    with path.open("ab+", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            has_locks = True
        except BlockingIOError:
            raise InputError(
                f"another run is at work in this folder, so {subject} cannot be locked. Wait for "
                "it, or stop it."
            ) from None
        except OSError:
            has_locks = False
        # Not every network file system shares locks, so a run on another host counts as alive.
        holder = path.read_text()
        if holder and not (has_locks and holder == host):
            raise InputError(
                f"a run on {holder} may be at work in this folder, so {subject} cannot be locked. "
                f"If it has ended, delete {path}."
            )
        file.truncate(0)
        file.write(host.encode())
        try:
            yield
        finally:
            file.truncate(0)

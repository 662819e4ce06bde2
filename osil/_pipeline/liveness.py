"""Tell a run that was killed from one that is alive, so that only the former's lock is lifted."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_RUNS = Path(".snakemake/osil.runs")
# Where commit 3e360bf noted its one run.
_OLD_LOCK, _OLD_HOST = Path(".snakemake/osil.lock"), Path(".snakemake/osil.host")


def _own() -> Path:
    return _RUNS / f"{os.getpid()}@{socket.gethostname()}"


@contextmanager
def alive() -> Iterator[None]:
    """Hold a lock on a file of our own. The system releases it if the process dies."""
    _RUNS.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        mark = _own()
        try:
            stack.enter_context(FileLock(mark, blocking=False))
        except (NotImplementedError, OSError):  # no locks here, so nobody can tell if we live
            mark = mark.with_name(f"{mark.name}.unlocked")
            mark.touch()
        stack.callback(mark.unlink, missing_ok=True)
        yield


def bury_killed_runs() -> bool:
    """If there were other runs here and all are surely dead, forget them and say so.

    Not every network file system shares locks, so a run on another host counts as alive.
    """
    hosts = {mark: mark.name.partition("@")[2] for mark in _RUNS.iterdir() if mark != _own()}
    if _OLD_HOST.exists():
        hosts[_OLD_LOCK] = _OLD_HOST.read_text()
    if set(hosts.values()) != {socket.gethostname()}:
        return False
    with suppress(NotImplementedError, OSError), ExitStack() as stack:
        for mark in hosts:
            stack.enter_context(FileLock(mark, blocking=False))
        for path in (*hosts, _OLD_HOST):
            path.unlink(missing_ok=True)
        return True
    return False

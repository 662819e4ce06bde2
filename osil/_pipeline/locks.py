"""Our own locks, one for each study. Unlike Snakemake's, they end when a run dies.

A lock's file lists the outputs that are being made. A job can be killed after it has renamed them
and before Snakemake has noted its settings, and behind a checkpoint Snakemake never looks for such
outputs. So the next run removes them.
"""

import fcntl
import json
import shutil
import socket
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from osil._base.errors import InputError

_FOLDER = Path(".snakemake/osil.locks")


class Lock:
    def __init__(self, name: str) -> None:
        _FOLDER.mkdir(parents=True, exist_ok=True)
        self._path = _FOLDER / name
        self._file: TextIO = self._path.open("a+")
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._certain = True
        except BlockingIOError:
            raise InputError(f"'{name}' cannot be locked: another run is at work on it.") from None
        except OSError:  # this file system has no locks
            self._certain = False
        self._unfinished = self._left_by_another()

    def _left_by_another(self) -> list[str]:
        """Not every network file system shares locks, so a run on another host counts as alive."""
        self._file.seek(0)
        record = {}
        for line in self._file:
            with suppress(json.JSONDecodeError):  # it was killed as it wrote
                record = json.loads(line)
        if record and not (self._certain and record["host"] == socket.gethostname()):
            raise InputError(
                f"'{self._path.name}' cannot be locked: a run on {record['host']} may be at work "
                f"on it. If it has ended, delete {self._path}."
            )
        return record.get("outputs", [])

    def take_over(self) -> None:
        for path in map(Path, self._unfinished):
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)
        self.note([])

    def note(self, outputs: Iterable[str]) -> None:
        record = {"host": socket.gethostname(), "outputs": [*outputs]}
        print(f"\n{json.dumps(record)}", file=self._file, flush=True)

    def release(self) -> None:
        self._file.truncate(0)
        self._file.close()

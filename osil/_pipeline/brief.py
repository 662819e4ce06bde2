"""For `osil run` and `make`: show progress, and send the rest of Snakemake's output to a log.

What Snakemake says is held back until a real run begins, so other commands print as they always do.
"""

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, BinaryIO, TextIO

LOG = Path("reports/logs/snakemake.log")
_STEPS = {"prepare": "Preparing", "answer": "Finding the groups", "study_page": "Drawing the page"}


class _Progress:
    """On a terminal, one line that changes. In a file, a line for each tenth of the jobs."""

    def __init__(self, screen: TextIO, held: BinaryIO) -> None:
        self.screen, self.held, self._steps = screen, held, dict(_STEPS)
        self.begun, self.shown, self._tenths, self.start = False, False, -1, 0

    def begin(self) -> None:
        LOG.parent.mkdir(parents=True, exist_ok=True)
        with LOG.open("ab") as log:
            log.write(self.said())
            self.start = log.tell()
            os.dup2(log.fileno(), 2)  # so that the jobs' output goes there too
        print(f"Running; Snakemake's own output goes to {LOG}.", file=self.screen, flush=True)
        if self.screen.isatty():  # where downloads show their progress
            os.environ["OSIL_TERMINAL"] = os.ttyname(self.screen.fileno())
        self.begun = True

    def said(self) -> bytes:
        sys.stderr.flush()
        with LOG.open("rb") if self.begun else nullcontext(self.held) as file:
            file.seek(self.start if self.begun else 0)
            return file.read()

    def show(self, record: Any) -> None:
        if (step := self._steps.pop(getattr(record, "rule_name", ""), None)) is not None:
            self.screen.write("\r\033[K" * self.screen.isatty() + f"{step}…\n")
        if hasattr(record, "done") and hasattr(record, "total"):
            line, tenths = (
                f"{record.done} of {record.total} jobs done",
                10 * record.done // record.total,
            )
            if self.screen.isatty():
                self.screen.write(f"\r{line}\033[K")
            elif tenths > self._tenths or record.done % 200 == 0:
                self._tenths = tenths
                self.screen.write(f"{line}\n")
            self.shown = True
        self.screen.flush()


_active: list[_Progress] = []


def begin() -> None:
    for progress in _active:
        progress.begin()


def show(record: Any) -> None:
    for progress in _active:
        progress.show(record)


@contextmanager
def brief_output() -> Iterator[None]:
    sys.stderr.flush()
    with os.fdopen(os.dup(2), "w") as screen, tempfile.TemporaryFile() as held:
        _active.append(progress := _Progress(screen, held))
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            said = _active.pop().said().decode(errors="replace")
            os.dup2(screen.fileno(), 2)
            screen.write("\n" * (progress.shown and screen.isatty()))
            if progress.begun and "Nothing to be done" in said:
                print("Nothing to be done.", file=screen)
            elif not progress.begun or not re.search("Error in rule|\\(100%\\) done", said):
                screen.write(
                    said[-5000:] if progress.begun else said
                )  # no job has said why it ended

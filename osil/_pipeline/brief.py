"""For `osil run` and `make`: show progress, and send the rest of Snakemake's output to a log."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

LOG = Path("reports/logs/snakemake.log")
_STEPS = {"prepare": "Preparing", "answer": "Finding the groups", "study_page": "Drawing the page"}


class _Progress(logging.Handler):
    """On a terminal, one line that changes. In a file, a line for each tenth of the jobs."""

    def __init__(self, screen: TextIO) -> None:
        super().__init__()
        self._screen, self._tenths, self.shown = screen, -1, False
        self._steps = dict(_STEPS)

    def emit(self, record: logging.LogRecord) -> None:
        if (step := self._steps.pop(getattr(record, "rule_name", ""), None)) is not None:
            self._screen.write("\r\033[K" * self._screen.isatty() + f"{step}…\n")
            self._screen.flush()
        if not hasattr(record, "done") or not hasattr(record, "total"):
            return
        line, self.shown = f"{record.done} of {record.total} jobs done", True
        if self._screen.isatty():
            self._screen.write(f"\r{line}\033[K")
        elif (tenths := 10 * record.done // record.total) > self._tenths or record.done % 200 == 0:
            self._tenths = tenths
            self._screen.write(f"{line}\n")
        self._screen.flush()


@contextmanager
def brief_output() -> Iterator[None]:
    LOG.parent.mkdir(parents=True, exist_ok=True)
    sys.stderr.flush()
    logger = logging.getLogger("snakemake.logging")
    with os.fdopen(os.dup(2), "w") as screen, LOG.open("a") as log:
        print(f"Running; Snakemake's own output goes to {LOG}.", file=screen, flush=True)
        if screen.isatty():
            os.environ["OSIL_TERMINAL"] = os.ttyname(2)  # where downloads show their progress
        logger.addHandler(progress := _Progress(screen))
        os.dup2(log.fileno(), 2)  # so that the jobs' output goes there too
        try:
            yield
            if not progress.shown:
                print("Nothing to be done.", file=screen)
        finally:
            os.dup2(screen.fileno(), 2)
            logger.removeHandler(progress)
            screen.write("\n" * (progress.shown and screen.isatty()))

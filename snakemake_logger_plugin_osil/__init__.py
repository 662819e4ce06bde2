"""The logger of `osil run`: it shows progress, and keeps Snakemake's own output in a log.

Snakemake finds it by this package's name, and imports it for every workflow, ours or not.
"""

import logging
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

_LOG = Path("reports/logs/snakemake.log")


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._unwritten: list[str] = []
        self._errors: list[str] = []
        self._is_run = self._has_jobs = self._has_failed_job = False
        self._tenths: int | None = None  # of the jobs, when progress was last shown

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        self._is_run |= event == LogEvent.WORKFLOW_STARTED and not self.common_settings.dryrun
        self._has_jobs |= event in (LogEvent.JOB_INFO, LogEvent.GROUP_INFO)
        self._has_failed_job |= event in (LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR)
        self._unwritten.append(text := self.format(record))
        if record.levelno >= logging.ERROR:
            self._errors.append(text)
        if event == LogEvent.PROGRESS and self._is_run:
            self._show_progress(record.done, record.total)
        if self._has_jobs and self._is_run:  # a run that is refused must not write there
            with suppress(OSError):  # the jobs will say that the disk is full
                _LOG.parent.mkdir(parents=True, exist_ok=True)
                with _LOG.open("a", encoding="utf-8") as log:
                    print(*self._unwritten, sep="\n", file=log)
            self._unwritten.clear()

    def close(self) -> None:
        from osil._pipeline.run import Run

        if self._tenths is not None and sys.stderr.isatty():
            print(file=sys.stderr)
        if not self._is_run:  # it only looked, as with -n, or could not start
            stream = sys.stdout if self.common_settings.stdout else sys.stderr
            stream.writelines(f"{text}\n" for text in self._unwritten)
        elif self._errors and not Run.interrupted and not Run.explains_failure:
            # Of a failed job's many lines, the first say what is wrong.
            shown = self._errors[:2] if self._has_failed_job else self._errors
            print(*shown, sep="\n", file=sys.stderr)
        self.__post_init__()  # it is closed again at exit
        super().close()

    def _show_progress(self, done: int, total: int) -> None:
        """On a terminal, one line that changes. In a file, a line for each tenth of the jobs."""
        if self._tenths is None:
            print(f"Running; Snakemake's own output goes to {_LOG}.", file=sys.stderr)
        line, tenths = f"{done} of {total} jobs done", 10 * done // total
        if sys.stderr.isatty():
            print(f"\r{line}\033[K", end="", file=sys.stderr, flush=True)
        elif self._tenths is None or tenths > self._tenths or done % 200 == 0:
            print(line, file=sys.stderr)
        self._tenths = max(tenths, self._tenths or 0)

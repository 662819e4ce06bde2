"""What a real run adds to Snakemake's: it resumes after a kill, and outlasts a failed study.

It only listens to the events that Snakemake logs for logger plugins. `onstart` would come too late
for a lock, and not at all if there is nothing to do. profiles/default/ has the flags that it needs.
"""

import atexit
import logging
import re
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent

from osil._base.errors import InputError
from osil._pipeline import brief
from osil._pipeline.farewell import Failure, farewell
from osil._pipeline.host import forking_host
from osil._pipeline.job import INTERRUPTED
from osil._pipeline.locks import Lock

_OUTPUT = re.compile(r"(?:data/processed|reports)/([\w-]+)/[\w./-]+")


class Supervisor(logging.Handler):
    def __init__(self, workflow: Any, studies: Mapping[str, Any]) -> None:
        super().__init__()
        self._workflow, self._studies = workflow, studies
        self.warnings: list[str] = []  # for the end of the run
        self._locks: dict[str, Lock] = {}
        self._running: dict[int, list[str]] = {}
        self._failures: list[Failure] = []

    def listen(self) -> None:
        if self._workflow.is_main_process:
            logging.getLogger("snakemake.logging").addHandler(self)

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if event == LogEvent.WORKFLOW_STARTED and not self._workflow.output_settings.dryrun:
            self._start()
        elif not self._locks:
            return
        elif event == LogEvent.RESOURCES_INFO and hasattr(record, "cores"):  # so the jobs are local
            atexit.register((stack := ExitStack()).close)
            stack.enter_context(forking_host())
        elif event == LogEvent.JOB_INFO:
            self._running[record.jobid] = [*map(str, record.output)]
            self._note()
        elif event == LogEvent.JOB_FINISHED:
            self._running.pop(record.job_id, None)
            self._note()
        elif event == LogEvent.JOB_ERROR:
            self._failures.append(Failure.of(record.rule_name, [*map(str, record.log)]))
        brief.show(record)

    def _targets(self) -> set[str]:
        return {*map(str, self._workflow.dag_settings.targets)} or {"all"}

    def _start(self) -> None:
        targets, start = self._targets(), time.time() - 0.1
        names = [*self._studies] * (targets != {"simulation"})
        names += ["simulation"] * any("simulation" in target for target in targets)
        compares = any(study.get("compare", True) for study in self._studies.values())
        names += ["all"] * (compares and not targets <= {"answers", "simulation"})
        try:
            locks = {name: Lock(name) for name in names}
            for lock in locks.values():
                lock.take_over()
                atexit.register(lock.release)
            brief.begin()
        except InputError as error:
            sys.exit(f"Error: {error}")
        except OSError as error:
            sys.exit(f"Error: cannot write here: {error.strerror}. Make room, and run again.")
        self._locks = locks
        # At exit, so that it comes after Snakemake's last words.
        atexit.register(
            farewell, Path.cwd(), [*self._studies], self._failures, self.warnings, start
        )

    def _note(self) -> None:
        found = [x for paths in self._running.values() for x in map(_OUTPUT.match, paths) if x]
        for name, lock in self._locks.items():
            with suppress(OSError):  # the jobs will say that the disk is full
                lock.note(match[0] for match in found if match[1] == name)

    @contextmanager
    def last_step(self) -> Iterator[None]:
        """For `onsuccess` and `onerror`, whose errors would otherwise reach only the log."""
        try:
            yield
        except Exception as error:
            self._failures.append(Failure("", "overview", repr(error)))
            raise

    @property
    def compares(self) -> bool:
        return "all" in self._locks

    def failed_studies(self) -> dict[str, str]:
        """Each with its cause; or none, if the run stopped for another reason."""
        failed = {failure.study: failure.cause for failure in self._failures}
        return {} if "" in failed or INTERRUPTED in failed.values() else failed

"""What the Snakefile does when a run starts and ends: it takes the locks, and says the results."""

import shutil
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from osil._base.errors import InputError
from osil._pipeline import summary
from osil._pipeline.job import failure_note
from osil._pipeline.locks import locked
from osil._pipeline.schema import Settings

_LOGS = Path("reports/logs")
_WITH_COMPARISON = {"all", "seeds", "sensitivity"}  # targets


class Failure(NamedTuple):
    study: str  # empty if the job belongs to none
    step: str
    cause: str

    def __str__(self) -> str:
        place = f"study {self.study}, step {self.step}" if self.study else f"step {self.step}"
        return f"Error: {self.cause} ({place})"


class Run:
    interrupted = False  # by Ctrl-C, which Snakemake takes for one more failure
    explains_failure = False  # whether its last lines give the cause

    def __init__(self, workflow: Any, studies: Mapping[str, Settings]) -> None:
        self._workflow, self._selected, self._locks = workflow, studies, ExitStack()
        self._is_started, self._has_failed = False, False
        self._failures: list[Failure] = []
        self.warnings: list[str] = []  # for the end of the run

    @property
    def compares(self) -> bool:
        any_compared = any(study.get("compare", True) for study in self._selected.values())
        return any_compared and not self._targets <= {"answers", "simulation"}

    def start(self) -> None:
        try:
            for name in self._parts():
                self._locks.enter_context(locked(name))
        except InputError as error:
            sys.exit(f"Error: {error}")
        except OSError as error:
            sys.exit(f"Error: cannot write here: {error.strerror}. Make room, and run again.")
        for _, note in self._failure_notes():  # of earlier runs
            note.unlink()
        if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
            signal.signal(signal.SIGINT, _interrupt)
        self._is_started = True

    def fail(self) -> dict[str, str]:
        """The studies that failed, with the causes; or none, if the run as a whole did."""
        self._has_failed = True
        if not Run.interrupted:
            self._failures = [
                Failure(study, note.stem, note.read_text(encoding="utf-8") or _silent_cause())
                for study, note in self._failure_notes()
            ]
        Run.explains_failure = bool(self._failures)
        failed = {failure.study: failure.cause for failure in self._failures}
        return {} if "" in failed else failed

    def end(self) -> None:
        """Call it at exit: after Snakemake's last words, and also if it ran no job and no hook."""
        self._locks.close()
        if Run.interrupted:
            print(summary.STOPPED, file=sys.stderr)
        elif self._is_started or self._had_nothing_to_do():
            for line in self._last_lines():
                print(line, file=sys.stderr)

    @property
    def _targets(self) -> set[str]:
        """Snakemake knows them only once it has read the Snakefile."""
        return {*map(str, self._workflow.dag_settings.targets)} or {"all"}

    @property
    def _studies(self) -> list[str]:
        return [] if self._targets == {"simulation"} else [*self._selected]

    @property
    def _simulates(self) -> bool:
        return any("simulation" in target for target in self._targets)

    def _had_nothing_to_do(self) -> bool:
        workflow = self._workflow
        return workflow.scheduler is not None and not workflow.dryrun and not len(workflow.dag)

    def _last_lines(self) -> Iterator[str]:
        if not self._is_started:
            yield "Nothing to be done."
        yield from (f"Warning: {warning}" for warning in self.warnings)
        if self._gives_answers():
            failed = {failure.study for failure in self._failures}
            names = [name for name in self._studies if name not in failed]
            compares = self.compares and bool(self._targets & _WITH_COMPARISON)
            yield from summary.results(names, compares, self._simulates)
        yield from sorted({str(failure) for failure in self._failures})

    def _gives_answers(self) -> bool:
        """Whether each study that did not fail is sure to have been run to its end."""
        if self._has_failed and not (
            self._failures and self._workflow.execution_settings.keep_going
        ):
            return False
        return bool(self._targets & {*_WITH_COMPARISON, "answers"}) or not self._studies

    def _parts(self) -> list[str]:
        """The names of the locks, and of the folders of logs, that belong to this run."""
        names = [*self._studies]
        if self._simulates:
            names.append("simulation")
        if self.compares:
            names.append("all")
        return names

    def _failure_notes(self) -> Iterator[tuple[str, Path]]:
        for name in self._parts():
            folder = _LOGS if name == "all" else _LOGS / name
            for note in sorted(folder.glob(failure_note(Path("*.log")).name)):
                yield name if name in self._studies else "", note


def _interrupt(number: int, frame: FrameType | None) -> None:
    Run.interrupted = True
    raise KeyboardInterrupt


def _silent_cause() -> str:
    if shutil.disk_usage(".").free < 2**20:
        return "No space left on device. Make room, and run again."
    return "it ended without a message; the system may have stopped it for its memory or time."

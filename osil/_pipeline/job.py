"""Call a rule's function with its files, its settings and a log. Each rule runs this module."""

import argparse
import gc
import inspect
import json
import logging
import os
import pkgutil
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from osil._base.errors import InputError, MatrixTooLarge, why_no_room
from osil._pipeline.files import staged_files


def call_function(
    function: str, inputs: Iterable[str], outputs: Iterable[str], **settings: Any
) -> None:
    """Its outputs appear only if it succeeds."""
    with staged_files(map(Path, inputs), [*map(Path, outputs)]) as files:
        pkgutil.resolve_name(function)(files, **settings)


def run_job(
    function: str, inputs: list[str], outputs: list[str], log: Path, threads: int, **settings: Any
) -> None:
    """As `call_function`. Any failure is logged, and raised as an InputError with its cause."""
    try:
        with _logging_to(log):
            if "threads" in inspect.signature(pkgutil.resolve_name(function)).parameters:
                settings["threads"] = threads
            call_function(function, inputs, outputs, **settings)
    except Exception as error:
        raise InputError(_cause(error, Path(outputs[0]).parent, log)) from None


def failure_note(log: Path) -> Path:
    """It exists from a job's start until it succeeds, and holds the cause if the job knows it."""
    return log.with_suffix(".unfinished")


@contextmanager
def _logging_to(log: Path) -> Iterator[None]:
    log.parent.mkdir(parents=True, exist_ok=True)
    logging.raiseExceptions = False  # on a full disk, each line would print a traceback
    form = "%(levelname)s %(message)s"
    logging.basicConfig(filename=log, filemode="w", format=form, level="INFO", force=True)
    logging.getLogger("fontTools").setLevel("ERROR")
    logging.getLogger("anndata").disabled = True  # it prints each column that it makes categorical
    logging.captureWarnings(True)
    try:
        yield
    except InputError as error:
        logging.critical("%s", error, exc_info=error.__cause__)
        raise
    except Exception:
        logging.exception("The job failed.")
        raise
    finally:
        logging.captureWarnings(False)


def _cause(error: Exception, folder: Path, log: Path) -> str:
    if reason := why_no_room(error):
        return f"cannot write in {folder}: {reason}. Make room, and run again."
    if isinstance(error, MatrixTooLarge):
        return f"{error} To leave out what needs the matrix, lower `limits.matrix` in the config."
    if isinstance(error, InputError):
        return str(error)
    return "out of memory." if isinstance(error, MemoryError) else f"{error!r}; see {log}."


def leave_no_semaphore() -> None:
    """For a process that ends without cleaning up. Python 3.14 would report tqdm's as leaked."""
    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())


def _main() -> None:
    leave_no_semaphore()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # at once, and with no traceback
    gc.set_threshold(100_000)  # collecting what the imports make would be a sixth of a short job
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("function")
    parser.add_argument("--settings", type=json.loads)
    parser.add_argument("--input", nargs="*")
    parser.add_argument("--output", nargs="+")
    parser.add_argument("--log", type=Path)
    parser.add_argument("--threads", type=int)
    job = parser.parse_args()
    note = failure_note(job.log)
    with suppress(OSError):  # the job will say that the disk is full
        note.write_text("")
    try:
        run_job(job.function, job.input, job.output, job.log, job.threads, **job.settings)
    except InputError as error:
        try:
            note.write_text(str(error), encoding="utf-8")
        except OSError:
            sys.exit(f"Error: {error}")
        sys.exit(1)
    note.unlink(missing_ok=True)
    logging.shutdown()
    os._exit(0)  # the outputs are closed, and unloading the libraries would take a tenth of a job


if __name__ == "__main__":
    _main()

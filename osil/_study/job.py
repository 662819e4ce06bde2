"""What each script in workflow/scripts/ does around its one call."""

import gc
import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osil._core.errors import InputError, MatrixTooLarge, why_no_room
from osil._study.files import Files, staged_files

gc.set_threshold(1_000_000)  # collecting what the imports make would be a sixth of a short job


@contextmanager
def job(snakemake: Any) -> Iterator[Files]:
    """The rule's files. Its outputs appear only if the job succeeds."""
    inputs, outputs = [*map(Path, snakemake.input)], [*map(Path, snakemake.output)]
    if "numba" in sys.modules:
        from osil._core.jit import take_turns

        take_turns(Path(".snakemake/compiling.lock"))
    with logged(snakemake), staged_files(inputs, outputs) as files:
        yield files


@contextmanager
def logged(snakemake: Any) -> Iterator[None]:
    """Messages go to the rule's log. A failure ends the job with one line that gives its cause."""
    log = snakemake.log[0]
    logging.raiseExceptions = False  # on a full disk, each line would print a traceback
    logging.basicConfig(filename=log, format="%(levelname)s %(message)s", level="INFO", force=True)
    logging.getLogger("fontTools").setLevel("ERROR")
    logging.getLogger("anndata").disabled = True  # it prints each column that it makes categorical
    logging.captureWarnings(True)
    for number in (signal.SIGINT, signal.SIGTERM):  # clean up, and print no traceback
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        yield
    except Exception as error:
        logging.exception("The job failed.")
        cause = known_cause(error, Path(snakemake.output[0]).parent) or f"{error!r}; see {log}."
        study = snakemake.wildcards.get("study")
        place = f"study {study}, step {snakemake.rule}" if study else f"step {snakemake.rule}"
        sys.exit(f"Error: {cause} ({place})")
    gc.freeze()  # spares a last collection at exit


def known_cause(error: Exception, folder: Path) -> str | None:
    """In the user's words; or None for a fault of ours."""
    reason = why_no_room(error)
    if reason:
        return f"cannot write in {folder}: {reason}. Make room, and run again."
    if isinstance(error, MatrixTooLarge):
        return f"{error} To leave out what needs the matrix, lower `limits.matrix` in the config."
    if isinstance(error, InputError):
        return str(error)
    return "out of memory." if isinstance(error, MemoryError) else None

"""Call a rule's function. The words are: FUNCTION SETTINGS LOG THREADS OUTPUT... -- INPUT..."""

import errno
import inspect
import json
import logging
import os
import pkgutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from osil._base.errors import InputError
from osil._pipeline.files import Files, staged

INTERRUPTED = "it was interrupted."


def run_job(words: list[str]) -> str:
    """Returns why it failed, or nothing."""
    name, settings, log, threads, *paths = words
    form = "%(levelname)s %(message)s"
    logging.basicConfig(filename=log, filemode="w", format=form, level="INFO", force=True)
    logging.getLogger("fontTools").setLevel("ERROR")
    logging.getLogger("anndata").disabled = True  # it prints each column that it makes categorical
    logging.captureWarnings(True)
    cut = paths.index("--")
    outputs, inputs = [*map(Path, paths[:cut])], [*map(Path, paths[cut + 1 :])]
    try:
        function, arguments = pkgutil.resolve_name(name), json.loads(settings)
        if "threads" in inspect.signature(function).parameters:
            arguments["threads"] = int(threads)
        with staged(outputs) as unfinished:
            function(Files(inputs, unfinished), **arguments)
    except KeyboardInterrupt:
        logging.critical(INTERRUPTED)
        raise
    except Exception as error:
        message = _cause(error, outputs[0].parent, log)
        trace = error.__cause__ if isinstance(error, InputError) else error
        logging.critical("%s", message, exc_info=trace)
        return f"Error: {message}"
    return ""


def call_now(name: str, inputs: Iterable[str], outputs: Iterable[str], **arguments: Any) -> None:
    """Call a rule's function outside a job."""
    # A run that began later clears our unfinished files away, and then writes newer ones.
    with suppress(FileNotFoundError), staged([*map(Path, outputs)]) as unfinished:
        pkgutil.resolve_name(name)(Files([*map(Path, inputs)], unfinished), **arguments)


def _cause(error: Exception, folder: Path, log: str) -> str:
    """The line that the end of the run repeats."""
    for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        # HDF5 reports a full disk only in the text of its errors.
        if any(os.strerror(code) in str(link) for link in (error, error.__context__)):
            return f"cannot write in {folder}: {os.strerror(code)}. Make room, and run again."
    if isinstance(error, InputError):
        return str(error)
    return "out of memory." if isinstance(error, MemoryError) else f"{error!r}; see {log}."

"""Call a rule's function: call.py FUNCTION SETTINGS LOG THREADS OUTPUT... -- INPUT..."""

import errno
import gc
import inspect
import json
import logging
import os
import pkgutil
import sys
from pathlib import Path

from osil._errors import InputError
from osil._pipeline.files import Files, staged

# Most jobs are short, and collecting the objects of large imports would be a sixth of their time.
gc.set_threshold(100_000)


def cause(error: Exception, folder: Path) -> str:
    """The line that the end of the run repeats."""
    for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        # HDF5 reports a full disk only in the text of its errors.
        if any(os.strerror(code) in str(link) for link in (error, error.__context__)):
            return f"cannot write in {folder}: {os.strerror(code)}. Make room, and run again."
    if isinstance(error, InputError):
        return str(error)
    return "out of memory." if isinstance(error, MemoryError) else f"{error!r}; see {log}."


name, settings, log, threads, *paths = sys.argv[1:]
logging.basicConfig(filename=log, filemode="w", format="%(levelname)s %(message)s", level="INFO")
logging.getLogger("fontTools").setLevel("ERROR")
logging.captureWarnings(True)
cut = paths.index("--")
outputs, inputs = [*map(Path, paths[:cut])], [*map(Path, paths[cut + 1 :])]
try:
    function, arguments = pkgutil.resolve_name(name), json.loads(settings)
    if "threads" in inspect.signature(function).parameters:
        arguments["threads"] = int(threads)
    with staged(outputs) as unfinished:
        function(Files(inputs, unfinished), **arguments)
except Exception as error:
    message = cause(error, outputs[0].parent)
    trace = error.__cause__ if isinstance(error, InputError) else error
    logging.critical("%s", message, exc_info=trace)
    sys.exit(f"Error: {message}")
logging.shutdown()
os._exit(0)  # the outputs are closed, and unloading the libraries would take a tenth of a job

"""Call one library function for a rule: call.py FUNCTION SETTINGS LOG [name=path]..."""

import gc
import json
import logging
import pkgutil
import sys
from pathlib import Path

from osil._errors import InputError

# Most jobs are short, and collecting the objects of large imports would be a sixth of their time.
gc.set_threshold(100_000)

function, settings, log, *pairs = sys.argv[1:]
logging.basicConfig(filename=log, filemode="w", format="%(levelname)s %(message)s", level="INFO")
logging.getLogger("fontTools").setLevel("ERROR")
logging.captureWarnings(True)
given = (pair.split("=", 1) for pair in pairs)
arguments = {name: int(value) if name == "threads" else Path(value) for name, value in given}
try:
    pkgutil.resolve_name(function)(**json.loads(settings), **arguments)
except InputError as error:
    logging.critical("%s", error, exc_info=error.__cause__)
    sys.exit(f"Error: {error}")
except Exception:
    logging.exception("%s failed", function)
    raise
gc.freeze()  # spares a last collection at exit

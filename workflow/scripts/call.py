"""Call a rule's function: call.py FUNCTION SETTINGS LOG THREADS OUTPUT... -- INPUT..."""

import gc
import logging
import os
import sys

from osil._pipeline.host import run_here_or_on_host

# Most jobs are short, and collecting the objects of large imports would be a sixth of their time.
gc.set_threshold(100_000)

if failure := run_here_or_on_host(sys.argv[1:]):
    sys.exit(failure)
logging.shutdown()
os._exit(0)  # the outputs are closed, and unloading the libraries would take a tenth of a job

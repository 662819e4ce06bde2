"""Run a workflow's jobs in the process that started it.

Loading the libraries anew for each job would take most of a small study's time. Snakemake still
decides what runs: its jobs hand their words over a socket in a private folder, and wait.
"""

import json
import os
import select
import socket
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from importlib import import_module

from osil._pipeline.job import run_job

_HOST = "OSIL_HOST"
_LONGEST_ADDRESS = 100  # bytes that every system allows a socket


def hosted(command: Sequence[str], modules: Iterable[str]) -> int:
    """The command's exit code. The modules load while it starts."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as server:
        if len(os.fsencode(address := f"{folder}/jobs")) > _LONGEST_ADDRESS:
            return subprocess.call(command)
        server.bind(address)
        server.listen()
        # The socket closes first, so that no job waits for a host that has stopped.
        with subprocess.Popen(command, env=os.environ | {_HOST: address}) as run, server:
            for module in modules:
                import_module(module)
            while run.poll() is None:
                if select.select([server], [], [], 0.05)[0]:
                    with server.accept()[0] as job, job.makefile("rw") as line:
                        print(json.dumps(run_job(json.loads(line.readline()))), file=line)
        return run.returncode


def run_here_or_on_host(words: list[str]) -> str:
    if _HOST not in os.environ:
        return run_job(words)
    with socket.socket(socket.AF_UNIX) as host:
        host.connect(os.environ[_HOST])
        with host.makefile("rw") as line:
            print(json.dumps(words), file=line, flush=True)
            return json.loads(line.readline() or '"Error: osil report has stopped."')

"""Run a workflow's jobs where the libraries are already loaded.

Loading them anew for each job would take most of a small study's time. Snakemake still decides
what runs: its jobs hand their words over a socket in a private folder, and wait.
"""

import gc
import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, NoReturn

from osil._pipeline.job import run_job

_HOST = "OSIL_HOST"
_LONGEST_ADDRESS = 100  # bytes that every system allows a socket
# Jobs import these only when they need them, which most do.
_LATE = ("anndata", "igraph", "kmedoids", "scipy.cluster.hierarchy", "sklearn.cluster")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}  # safe to fork


@contextmanager
def _listening() -> Iterator[socket.socket | None]:
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as server:
        if fits := len(os.fsencode(address := f"{folder}/jobs")) <= _LONGEST_ADDRESS:
            server.bind(address)
            server.listen(socket.SOMAXCONN)
        yield server if fits else None


def hosted(command: Sequence[str], modules: Iterable[str]) -> int:
    """Run its jobs in this process, in turn; returns its exit code. The modules load meanwhile."""
    with _listening() as server:
        if server is None:
            return subprocess.call(command)
        # The socket closes first, so that no job waits for a host that has stopped.
        with (
            subprocess.Popen(command, env=os.environ | {_HOST: server.getsockname()}) as run,
            server,
        ):
            for module in modules:
                import_module(module)
            while run.poll() is None:
                if select.select([server], [], [], 0.05)[0]:
                    with server.accept()[0] as job, job.makefile("rw") as line:
                        print(json.dumps(run_job(json.loads(line.readline()))), file=line)
        return run.returncode


@contextmanager
def forking_host() -> Iterator[None]:
    """Jobs run side by side, in copies of one process; but only Linux makes those safely."""
    with _listening() as server:
        if server is None or sys.platform != "linux" or _HOST in os.environ:
            yield
            return
        command = [sys.executable, "-P", "-m", __name__, str(server.fileno())]
        settings: dict[str, Any] = {"pass_fds": [server.fileno()], "env": os.environ | _ONE_THREAD}
        with subprocess.Popen(command, stdin=subprocess.PIPE, **settings):
            os.environ[_HOST] = server.getsockname()
            server.close()
            yield


def _serve(server: socket.socket) -> None:
    """Until standard input closes, as it does however the run ends."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    while sys.stdin not in select.select([server, sys.stdin], [], [])[0]:
        with server.accept()[0] as job, job.makefile("rw") as line:
            if not (words := json.loads(line.readline() or "[]")):
                continue
            with suppress(Exception):  # the job meets it again, and says so
                _load(words[0].partition(":")[0])
            if not os.fork():
                server.close()
                _work(words, job)


def _work(words: list[str], job: socket.socket) -> NoReturn:
    """In a copy of the host. It ends with the process that Snakemake started for it."""

    def follow() -> None:
        with suppress(OSError):
            job.recv(1)
        os._exit(1)

    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=follow, daemon=True).start()
        job.sendall(f"{json.dumps(run_job(words))}\n".encode())
    finally:
        os._exit(0)


def _load(module: str) -> None:
    import_module(module)
    if "numba" in sys.modules:
        for name in _LATE:
            import_module(name)
        import_module("osil._base.jit").lesser(0.0, 1.0)  # numba sets itself up at its first call
    gc.freeze()


def run_here_or_on_host(words: list[str]) -> str:
    if _HOST not in os.environ:
        return run_job(words)
    with socket.socket(socket.AF_UNIX) as host:
        host.connect(os.environ[_HOST])
        with host.makefile("rw") as line:
            print(json.dumps(words), file=line, flush=True)
            return json.loads(line.readline() or '"Error: the job was stopped."')


if __name__ == "__main__":
    gc.set_threshold(100_000)
    _serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)

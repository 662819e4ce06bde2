"""The two jobs of a set. Both note a failure and succeed, so that the other sets are reported."""

import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from osil._core.errors import InputError
from osil._study.catalogue import FAILED, is_peer
from osil._study.fetch import fetch, main_file, verified_checksums, why_unavailable
from osil._study.files import Files, digest, read_record, staged
from osil._study.studies import only
from osil._study.yaml_files import Settings

PREPARING = "_set"  # the step before the methods, whose names start with a letter


def gather(files: Files, sources: list[Settings], config: Settings, root: Path, tries: int) -> None:
    """Fetch and check the set's files. This runs when the set has changed, so old results go."""
    shutil.rmtree(root / "data/processed" / sources[0]["name"] / "steps", ignore_errors=True)
    record: Settings = {"tries": tries}
    try:
        for source in sources:
            if "url" in source:
                fetch(source, main_file(source, root), config)
            verified_checksums(source, main_file(source, root))
    except InputError as error:
        record["failure"] = re.sub(rf"^{source['name']}( has no data)?: ", "", str(error))
        record["is_mistake"] = can_be_had([source], config, root)
        print(f"{source['name']}: {record['failure']}", file=sys.stderr)
    files.outputs[0].write_text(json.dumps(record))


def can_be_had(sources: list[Settings], config: Settings, root: Path) -> bool:
    """If so, a failure to get the files is a mistake in the table."""
    return not any(why_unavailable(x, config, root) for x in sources if "url" in x)


def run_set(files: Files, run: Settings, log: Path) -> None:
    """Take the steps that have no result yet. Each leaves a file, so a stopped run goes on."""
    gathered = files.input("files.json")
    record = {PREPARING: read_record(gathered)}
    if "failure" not in record[PREPARING]:
        steps = _Steps(gathered.parent / "steps", run)
        while pending := steps.pending():
            steps.take(pending, log)
        record = {step: steps.result(step) for step in steps.keys}
    files.outputs[0].write_text(json.dumps(record))


def save_result(folder: Path, step: str, result: Settings) -> None:
    with staged([folder / f"{step}.json"]) as (path,):
        path.write_text(json.dumps(result))


class _Steps:
    def __init__(self, folder: Path, run: Settings) -> None:
        self.folder, self.run = folder, run
        folder.mkdir(exist_ok=True)
        # For each step, a digest of what it depends on. `gather` watches the set itself.
        self.keys = {PREPARING: digest(run["limits"])} | {
            method: digest([run["limits"], run["seeds"], run["custom"].get(method)])
            for method in run["methods"]
        }

    def result(self, step: str) -> Settings:
        """Empty if it is outdated, or ran out of time under a shorter limit."""
        result = read_record(self.folder / f"{step}.json")
        had_time = result.get("time_limit", math.inf) >= self.run["time_limit"]
        return result if result.get("key") == self.keys[step] and had_time else {}

    def pending(self) -> list[str]:
        """Those for the next process. The user's code gets its own, as it may affect the others."""
        if "failure" in self.result(PREPARING):
            return []
        steps = [step for step in self.keys if not self.result(step)]
        users = {x for x, method in self.run["custom"].items() if not is_peer(method)}
        return [step for step in steps if step not in users] or steps[:1]

    def take(self, steps: list[str], log: Path) -> None:
        """If the process ends early, the step that it was at has failed."""
        order = self.run | {"folder": str(self.folder), "steps": only(self.keys, (*steps,))}
        code = _exit_code(["-P", "-m", "osil._collection.trials", json.dumps(order)], log)
        if -code in (signal.SIGINT, signal.SIGTERM):  # a scheduler stopped us, and no step failed
            sys.exit(128 - code)
        unfinished = [step for step in self.pending() if step in steps]
        if not unfinished:
            return
        result: Settings = {"failure": f"{FAILED}its process ended with code {code}"}
        if code == -signal.SIGALRM:
            limit = result["time_limit"] = self.run["time_limit"]
            result["failure"] = f"{FAILED}it ran past time_limit = {limit:g} seconds"
        with log.open("a") as output:
            print(unfinished[0], result["failure"], file=output)
        save_result(self.folder, unfinished[0], result | {"key": self.keys[unfinished[0]]})


def _exit_code(words: list[str], log: Path) -> int:
    with log.open("a") as output:
        streams: Settings = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        process = subprocess.Popen([sys.executable, *words], start_new_session=True, **streams)
        try:
            return process.wait()
        finally:  # with whatever a custom method has started
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)

"""`osil report`: write a study for a file, and run it."""

import os
import signal
import subprocess
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from osil._cli.reading import say
from osil._cli.study_file import choose_study, given_keys, write_study
from osil._pipeline import paths
from osil._pipeline.config import folder_config
from osil._pipeline.job import run_job
from osil._pipeline.job_settings import JobSettings
from osil._pipeline.locks import locked
from osil._pipeline.studies import load_studies, study_files

_THREADS = 4  # the most that a rule asks for


def report(options: Namespace) -> None:
    given = given_keys(options)
    name, is_new = choose_study(options, given)
    flags = []
    if is_new:
        made_with = _first_page(name, options, given)
        # Snakemake only has to record these results, unless the settings were edited meanwhile.
        if made_with == _settings(name):
            flags = ["--touch", "--forceall", "--quiet=progress"]
    run = [sys.executable, "-m", "osil", "run"]
    config = ["--config", f"studies=['{name}']", "strict=true"]
    if code := _wait_for([*run, "answers", *flags, *config]):
        sys.exit(code)
    if options.no_compare:
        return
    if not _settings(name).is_compared:
        path = study_files()[name]
        say(f"For the comparison with other methods, remove `compare: false` from {path}.")
        return
    say(
        f"reports/{name}/index.html is ready. The comparison with other methods follows; you need "
        "not wait for it. Ctrl-C stops it, and the same command resumes."
    )
    os.execv(sys.executable, [*run, *config])


def _settings(name: str) -> JobSettings:
    config = folder_config() | {"studies": [name], "strict": True}
    return JobSettings(load_studies(config)[name], config)


def _first_page(name: str, options: Namespace, given: dict[str, Any]) -> JobSettings:
    """Write the study, and take it to its page while the file that was recognised is in memory."""
    from osil._read.cache import ReadCache

    def step(rule: str, function: str, outputs: list[str], **arguments: Any) -> None:
        inputs = [paths.RECEIPT, paths.PREPARED, paths.ANSWER, paths.ANSWER_LABELS]
        inputs, outputs = ([path.format(study=name) for path in x] for x in (inputs, outputs))
        log = Path(f"reports/logs/{name}/{rule}.log")
        run_job(function, inputs, outputs, log, _THREADS, **arguments)
        done = Path(paths.DONE.format(study=name), rule)
        done.parent.mkdir(parents=True, exist_ok=True)
        done.touch()

    with locked(name):
        with ReadCache() as cache:
            write_study(name, options, given, cache)
            settings = _settings(name)
            step("fetch", "osil._pipeline.fetch:fetch", [paths.RECEIPT], **settings.fetch())
            say("Preparing…")
            cache.hand_over()
            prepare, outputs = "osil._prepare.write:write_prepared", [paths.PREPARED, paths.FACTS]
            step("prepare", prepare, outputs, cache=cache, **settings.prepare())
        say("Finding the groups…")
        outputs = [paths.ANSWER, paths.ANSWER_LABELS]
        step("answer", "osil._answer.find:answer_study", outputs, **settings.answer())
        say("Drawing the page…")
        outputs = [*paths.PAGE, paths.PAGE_DRAWINGS, paths.MARKERS]
        if not settings.is_compared:
            outputs.append(paths.LABELS)
        step("page", "osil._page.write:write_study_page", outputs, **settings.page())
    return settings


def _wait_for(command: list[str]) -> int:
    """Ctrl-C reaches the command too, and is left to it, so that it can stop its jobs."""
    before = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        return subprocess.call(command)
    finally:
        signal.signal(signal.SIGINT, before)

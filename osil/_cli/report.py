"""`osil report`: write a study for a file, and run it."""

import os
import sys
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from osil._cli.reading import given_keys, say
from osil._cli.runs import RUN, only, run_to_page
from osil._cli.study_file import choose_study, write_study
from osil._pipeline import paths
from osil._pipeline.config import folder_config
from osil._pipeline.job import leave_no_semaphore, run_job
from osil._pipeline.job_settings import JobSettings
from osil._pipeline.locks import locked
from osil._pipeline.studies import load_studies, study_files

if TYPE_CHECKING:
    from osil._read.cache import ReadCache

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
    if code := run_to_page(name, *flags):
        sys.exit(code)
    if options.no_compare or options.clusters:
        return
    if not _settings(name).is_compared:
        path = study_files()[name]
        say(f"For the comparison with other methods, remove `compare: false` from {path}.")
        return
    say(
        f"reports/{name}/index.html is ready. The comparison with other methods follows; you need "
        "not wait for it. Ctrl-C stops it, and the same command resumes."
    )
    os.execv(sys.executable, [*RUN, *only(name)])


def _settings(name: str) -> JobSettings:
    config = folder_config() | {"studies": [name], "strict": True}
    return JobSettings(load_studies(config)[name], config)


def _first_page(name: str, options: Namespace, given: dict[str, Any]) -> JobSettings:
    """Write the study, and take it to its page while the file that was recognised is in memory."""
    from osil._read.cache import ReadCache

    leave_no_semaphore()  # the comparison takes this process over
    with locked(name), ReadCache() as cache:
        write_study(name, options, given, cache)
        run_steps(name, settings := _settings(name), cache)
    return settings


def run_steps(name: str, settings: JobSettings, cache: "ReadCache | None" = None) -> None:
    def step(rule: str, function: str, outputs: list[str], **arguments: Any) -> None:
        inputs = [paths.RECEIPT, paths.PREPARED, paths.ANSWER, paths.ANSWER_LABELS]
        inputs += paths.NAMED * settings.has_names
        inputs, outputs = ([path.format(study=name) for path in x] for x in (inputs, outputs))
        log = Path(f"reports/logs/{name}/{rule}.log")
        run_job(function, inputs, outputs, log, _THREADS, **arguments)
        done = Path(paths.DONE.format(study=name), rule)
        done.parent.mkdir(parents=True, exist_ok=True)
        done.touch()

    step("fetch", "osil._pipeline.fetch:fetch", [paths.RECEIPT], **settings.fetch())
    say("Preparing…")
    with cache.hand_over() if cache else nullcontext():
        prepare, outputs = "osil._prepare.write:write_prepared", [paths.PREPARED, paths.FACTS]
        step("prepare", prepare, outputs, cache=cache, **settings.prepare())
    say("Finding the groups…")
    outputs = [paths.ANSWER, paths.ANSWER_LABELS]
    step("answer", "osil._answer.find:answer_study", outputs, **settings.answer())
    if settings.has_names:  # from an earlier study file of this name
        step("names", "osil._answer.names:check_names", paths.NAMED, **settings.names())
    say("Drawing the page…")
    outputs = [*paths.PAGE, paths.PAGE_DRAWINGS, paths.MARKERS]
    if not settings.is_compared:
        outputs.append(paths.LABELS)
    step("page", "osil._page.write:write_study_page", outputs, **settings.page())

"""What a real run adds to Snakemake's: it resumes after a kill, and outlasts a failed study.

Snakemake has hooks neither before it locks the folder nor for a run with nothing to do, so this
wraps `Workflow.execute`. Commands that only look never get past the first test in `execute`.
"""

import atexit
import errno
import json
import os
import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from snakemake.exceptions import LockException, WorkflowError

from osil._pipeline.brief import brief_output
from osil._pipeline.farewell import Failure, farewell
from osil._pipeline.liveness import alive, bury_killed_runs

_FAILED = "OSIL_FAILED_STUDIES"


def supervise(workflow: Any, studies: list[str]) -> dict[str, str]:
    """Returns a mapping that gets each study that fails, with the cause, for the page."""
    if not workflow.is_main_process:  # a job on a cluster
        return json.loads(os.environ.get(_FAILED, "{}"))
    failed: dict[str, str] = {}
    plain, leads = workflow.execute, workflow.modifier.is_main_snakefile()

    def execute(*args: Any, **options: Any) -> Any:
        run = partial(plain, *args, **options)
        if leads:  # a parent workflow keeps its own settings
            workflow.dag_settings.force_incomplete = True
        _look_for_unfinished_outputs_behind_checkpoints()
        if workflow.output_settings.dryrun:
            return run()
        try:
            with alive():
                return _lead(workflow, run, studies, failed) if leads else run()
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            raise WorkflowError(f"{error.strerror}. Make room, and run again.") from None

    workflow.execute = execute
    return failed


def _look_for_unfinished_outputs_behind_checkpoints() -> None:
    """Snakemake looks only before it has added those jobs.

    A job can be killed after its rename but before Snakemake has noted its settings. If that output
    were kept, a later change of the settings would go unnoticed.
    """
    from snakemake.dag import DAG  # it cannot be the first of Snakemake's modules to load

    plain = DAG.postprocess_after_update

    async def checked(dag: Any) -> None:
        await dag.check_incomplete()
        await plain(dag)

    DAG.postprocess_after_update = checked  # type: ignore[method-assign, assignment]


def _lead(workflow: Any, run: Callable[[], Any], studies: list[str], failed: dict[str, str]) -> Any:
    workflow.execution_settings.keep_going = True
    failures: list[Failure] = []
    start = time.time() - 0.1
    with brief_output() if os.environ.get("OSIL_BRIEF") else nullcontext():
        # At exit, so that it comes after Snakemake's last words.
        atexit.register(farewell, Path.cwd(), studies, failures, start)
        try:
            return _resuming(workflow, run)
        except WorkflowError:
            scheduler = workflow.scheduler
            failures += map(Failure.of, scheduler.failed if scheduler else ())
            if failures and all(f.study for f in failures) and not scheduler._user_kill:
                failed |= {failure.study: failure.cause for failure in failures}
                os.environ[_FAILED] = json.dumps(failed)
                if set(studies) - set(failed) and _wants_the_page(workflow):
                    workflow.dag_settings.forceall, workflow.dag_settings.forcerun = False, set()
                    run()
            raise


def _wants_the_page(workflow: Any) -> bool:
    return any(job.rule.name == "page" for job in workflow.dag.jobs)


def _resuming(workflow: Any, run: Callable[[], Any]) -> Any:
    try:
        return run()
    except LockException:
        if not bury_killed_runs():
            raise
    workflow.persistence.cleanup_locks()  # what --unlock does
    workflow.checkpoints.created_output.clear()
    return run()

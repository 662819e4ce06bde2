import json
import sys
from pathlib import Path

from osil._errors import InputError
from osil._methods.catalogue import METHODS, left_out
from osil._pipeline.fingerprint import fingerprint
from osil._pipeline.resume import claim_folder
from osil._pipeline.settings import checked_config, load_studies

try:
    SETTINGS = checked_config(config)
    STUDIES = load_studies(SETTINGS)
except InputError as error:
    sys.exit(f"Error: {error}")

# Not `script:`, which breaks on a space in the interpreter's path and starts more slowly.
CALL = [sys.executable, str(Path(workflow.basedir, "workflow/scripts/call.py"))]
KERNELS = "data/processed/kernels.compiled"
ALONE = workflow.is_main_process and claim_folder()
if workflow.dag_settings:
    workflow.dag_settings.force_incomplete = True  # redo what a killed run left half done


def call(function, arguments):
    """The command that calls a library function with the rule's settings and named paths."""
    return f"{{CALL:q}} osil.{function} {{params.settings:q}} {{log:q}} {arguments}"


def code(module):
    """As a parameter, this reruns a rule when the code behind it changes."""
    return fingerprint(f"osil.{module}")


def as_json(**settings):
    return json.dumps(settings, sort_keys=True)


rule compile:
    output:
        KERNELS,
    log:
        "reports/logs/compile.log",
    params:
        settings=as_json(),
        code=code("_methods.run"),
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        call("_methods.run:compile_kernels", "out={output:q}")

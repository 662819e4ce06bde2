import atexit
import time
from pathlib import Path

from snakemake.utils import min_version

from osil._pipeline.farewell import farewell

min_version("9.27")


# The defaults, then the working folder's own settings, which differ under `osil run`.
configfile: Path(workflow.basedir, "config/config.yaml")


if Path("config/config.yaml").exists():

    configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/fetch.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/cluster.smk"
include: "workflow/rules/summarise.smk"
include: "workflow/rules/render.smk"
include: "workflow/rules/simulation.smk"


STAGES = rules.prepare, rules.summarise, rules.trust, rules.figures
STUDY_OUTPUTS = [*CLUSTERINGS, *(str(path) for stage in STAGES for path in stage.output)]


# Every output is named here, as Snakemake would not remake a missing one in mid-chain.
rule all:
    default_target: True
    input:
        lambda w: expand(STUDY_OUTPUTS, study=available_studies()),
        rules.reproduction.output,
        rules.page.output,


# Not `onsuccess`, which is skipped when there is nothing to do.
if workflow.is_main_process:
    atexit.register(farewell, Path.cwd(), STUDIES, start=time.time() - 0.1)

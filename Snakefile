from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")


# The defaults, then the working folder's own settings if this is `osil run`.
configfile: Path(workflow.basedir, "config/config.yaml")


if Path("config/config.yaml").exists():

    configfile: "config/config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/simulation.smk"

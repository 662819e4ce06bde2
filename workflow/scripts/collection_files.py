from pathlib import Path

from osil._study.job import job
from osil._collection.jobs import gather
from osil._study.config import checked_config

# The mirrors are no params, as a change to them should rerun nothing.
params, config = snakemake.params, checked_config(snakemake.config)
with job(snakemake) as files:
    gather(files, params.sources, config, Path(params.root), params.tries)

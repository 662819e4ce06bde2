from pathlib import Path

from osil._study.job import job
from osil._collection.jobs import run_set

with job(snakemake) as files:
    run_set(files, snakemake.params.run, Path(snakemake.log[0]))

from pathlib import Path

from osil._answer.find import find
from osil._pipeline.job import job
from osil._pipeline.stored import StoredStudy

with job(snakemake) as files:
    made_from = find(files, snakemake.params.seed, snakemake.threads)
    StoredStudy(snakemake.wildcards.study, Path(snakemake.params.root)).set_aside_comparison(
        made_from
    )

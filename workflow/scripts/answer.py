from pathlib import Path

from osil._pipeline.job import job
from osil._answer.find import find
from osil._pipeline.stored import StoredStudy

study = StoredStudy(snakemake.wildcards.study, Path(snakemake.params.root))
with job(snakemake) as files:
    made_from = find(files, snakemake.params.seed, snakemake.threads)
    study.set_aside_comparison(made_from)

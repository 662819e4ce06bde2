from osil._paper.seeds import over_seeds
from osil._pipeline.job import job

with job(snakemake) as files:
    over_seeds(files, snakemake.params.study)

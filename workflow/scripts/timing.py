from osil._paper.simulation.experiments import timing
from osil._pipeline.job import job

with job(snakemake) as files:
    timing(files, snakemake.params.sizes, snakemake.params.seed)

from osil._pipeline.job import job
from osil._paper.simulation.experiments import timing

with job(snakemake) as files:
    timing(files, snakemake.params.sizes, snakemake.params.seed)

from osil._paper.simulation.experiments import outliers
from osil._pipeline.job import job

params = snakemake.params
with job(snakemake) as files:
    outliers(files, params.sizes, params.methods, params.seed, params.custom)

from osil._pipeline.job import job
from osil._paper.simulation.experiments import outliers

params = snakemake.params
with job(snakemake) as files:
    outliers(files, params.sizes, params.methods, params.seed, params.custom)

from osil._study.job import job
from osil._paper.simulation.runs import outliers

params = snakemake.params
with job(snakemake) as files:
    outliers(files, params.sizes, params.methods, params.seed, params.custom)

from osil._study.job import job
from osil._paper.simulation.runs import timing

with job(snakemake) as files:
    timing(files, snakemake.params.sizes, snakemake.params.seed)

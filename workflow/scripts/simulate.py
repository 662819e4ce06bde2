from osil._study.job import job
from osil._paper.simulation.runs import run_batch

params = snakemake.params
batch = {name: int(number) for name, number in snakemake.wildcards.items()}
with job(snakemake) as files:
    run_batch(files, **batch, methods=params.methods, custom=params.custom, seed=params.seed)

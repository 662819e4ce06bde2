from osil._study.job import job
from osil._compare.variant import run_variant

with job(snakemake) as files:
    run_variant(files, **snakemake.params, threads=snakemake.threads)

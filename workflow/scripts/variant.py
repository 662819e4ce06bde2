from osil._compare.variant import run_variant
from osil._pipeline.job import job

with job(snakemake) as files:
    run_variant(files, **snakemake.params, threads=snakemake.threads)

from osil._paper.reproduction import compare
from osil._pipeline.job import job

with job(snakemake) as files:
    compare(files, snakemake.params.root, snakemake.params.not_run)

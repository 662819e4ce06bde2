from osil._study.job import job
from osil._paper.reproduction import compare

with job(snakemake) as files:
    compare(files, snakemake.params.root, snakemake.params.not_run)

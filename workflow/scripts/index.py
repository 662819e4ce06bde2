from osil._study.job import job
from osil._compare.index import write_index

with job(snakemake) as files:
    write_index(files, snakemake.params.root, snakemake.params.not_run)

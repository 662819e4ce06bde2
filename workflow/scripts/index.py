from osil._pipeline.job import job
from osil._overview.index import write_index

with job(snakemake) as files:
    write_index(files, snakemake.params.root, snakemake.params.not_run)

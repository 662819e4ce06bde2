from osil._overview.methods import write_methods
from osil._pipeline.job import job

with job(snakemake) as files:
    write_methods(files, snakemake.params.root)

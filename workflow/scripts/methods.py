from osil._pipeline.job import job
from osil._overview.methods import write_methods

with job(snakemake) as files:
    write_methods(files, snakemake.params.root)

from osil._study.job import job
from osil._compare.stack import write_methods

with job(snakemake) as files:
    write_methods(files, snakemake.params.root)

from osil._study.job import job
from osil._compare.ranks import write_methods

with job(snakemake) as files:
    write_methods(files, snakemake.params.root)

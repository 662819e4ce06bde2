from osil._compare.sensitivity import write_sensitivity
from osil._pipeline.job import job

with job(snakemake) as files:
    write_sensitivity(files, snakemake.params.combinations)

from osil._study.job import job
from osil._compare.sensitivity import write_sensitivity

with job(snakemake) as files:
    write_sensitivity(files, snakemake.params.combinations)

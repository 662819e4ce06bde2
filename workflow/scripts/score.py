from osil._pipeline.job import job
from osil._compare.summarise import summarise
from osil._pipeline.studies import with_inferred

with job(snakemake) as files:
    params = dict(snakemake.params, study=with_inferred(files, snakemake.params.study))
    summarise(files, **params, threads=snakemake.threads)

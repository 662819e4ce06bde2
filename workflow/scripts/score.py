from osil._study.job import job
from osil._compare.scores import summarise
from osil._study.studies import with_inferred

with job(snakemake) as files:
    params = dict(snakemake.params, study=with_inferred(files, snakemake.params.study))
    summarise(files, **params, threads=snakemake.threads)

from osil._study.job import job
from osil._compare.cluster import cluster

with job(snakemake) as files:
    cluster(files, **snakemake.params, threads=snakemake.threads)

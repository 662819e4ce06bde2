from osil._compare.cluster import cluster
from osil._pipeline.job import job

with job(snakemake) as files:
    cluster(files, **snakemake.params, threads=snakemake.threads)

from osil._study.job import job
from osil._collection.page import write_collection

with job(snakemake) as files:
    write_collection(files, **snakemake.params)

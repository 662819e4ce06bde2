from osil._pipeline.job import job
from osil._paper.simulation.summary import write_summary

with job(snakemake) as files:
    write_summary(files)

from osil._study.job import job
from osil._paper.simulation.runs import write_summary

with job(snakemake) as files:
    write_summary(files)

from osil._paper.simulation.summary import write_summary
from osil._pipeline.job import job

with job(snakemake) as files:
    write_summary(files)

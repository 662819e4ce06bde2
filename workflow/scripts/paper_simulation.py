from osil._pipeline.job import job
from osil._paper.folder import write_papers_simulation

with job(snakemake) as files:
    write_papers_simulation(files)

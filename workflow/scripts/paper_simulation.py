from osil._paper.folder import write_papers_simulation
from osil._pipeline.job import job

with job(snakemake) as files:
    write_papers_simulation(files)

from osil._study.job import job
from osil._paper.page import write_papers_simulation

with job(snakemake) as files:
    write_papers_simulation(files)

from osil._study.job import job
from osil._paper.simulation.page import write_simulation

with job(snakemake) as files:
    write_simulation(files, snakemake.params.settings)

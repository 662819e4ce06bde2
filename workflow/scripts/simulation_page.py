from osil._paper.simulation.page import write_simulation
from osil._pipeline.job import job

with job(snakemake) as files:
    write_simulation(files, snakemake.params.settings)

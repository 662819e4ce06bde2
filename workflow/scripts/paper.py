from osil._study.job import job
from osil._paper.page import write_paper

with job(snakemake) as files:
    write_paper(files, snakemake.params.root, snakemake.params.not_run)

from osil._study.job import job
from osil._paper.seeds import over_seeds

with job(snakemake) as files:
    over_seeds(files, snakemake.params.study)

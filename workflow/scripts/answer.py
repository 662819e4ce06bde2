from pathlib import Path

from osil._study.job import job
from osil._report.answer import find
from osil._study.results import StoredStudy

params = snakemake.params
study = StoredStudy(snakemake.wildcards.study, Path(params.root))
with job(snakemake) as files:
    made_from = find(files, params.choice, params.limits, params.seed, snakemake.threads)
    study.set_aside_comparison(made_from)

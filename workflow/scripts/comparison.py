from osil._study.job import job
from osil._compare.page import write_comparison
from osil._study.studies import with_inferred

with job(snakemake) as files:
    study = with_inferred(files, snakemake.params.study)
    write_comparison(files, study, snakemake.params.provenance)

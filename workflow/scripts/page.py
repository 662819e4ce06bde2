from osil._study.job import job
from osil._report.write import write_study_page
from osil._study.studies import with_inferred

with job(snakemake) as files:
    study = with_inferred(files, snakemake.params.study)
    write_study_page(files, study, snakemake.params.provenance, snakemake.threads)

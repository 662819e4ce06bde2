from osil._pipeline.job import job
from osil._page.write import write_study_page
from osil._pipeline.studies import with_inferred

with job(snakemake) as files:
    study = with_inferred(files, snakemake.params.study)
    write_study_page(files, study, snakemake.params.provenance)

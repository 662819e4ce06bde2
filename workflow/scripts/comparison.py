from osil._pipeline.job import job
from osil._compare.page.write import write_comparison
from osil._pipeline.studies import with_inferred

with job(snakemake) as files:
    study = with_inferred(files, snakemake.params.study)
    write_comparison(files, study, snakemake.params.provenance)

from pathlib import Path

from osil._pipeline.job import job
from osil._answer.names import check_names
from osil._pipeline.stored import StoredStudy

params = snakemake.params
study = StoredStudy(snakemake.wildcards.study, Path(params.root))
with job(snakemake) as files:
    check_names(files, study, params.names, params.table_version, snakemake.threads)

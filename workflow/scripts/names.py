from pathlib import Path

from osil._study.job import job
from osil._report.names import check_names
from osil._study.results import StoredStudy

params = snakemake.params
study = StoredStudy(snakemake.wildcards.study, Path(params.root))
with job(snakemake) as files:
    check_names(files, study, params.names, params.table_version, snakemake.threads)

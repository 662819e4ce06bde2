from pathlib import Path

from osil._pipeline.job import job
from osil._pipeline.records import read_record
from osil._prepare.step import write_prepared

params, earlier = snakemake.params, read_record(Path(snakemake.output.receipt))
with job(snakemake) as files:
    write_prepared(files, files.inputs[0], params.study, params.limits, earlier, snakemake.threads)

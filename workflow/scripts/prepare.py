from pathlib import Path

from osil._study.job import job
from osil._prepare.write import write_prepared
from osil._study.fetch import main_file
from osil._study.files import read_record

params, earlier = snakemake.params, read_record(Path(snakemake.output.receipt))
source = main_file(params.study, Path(params.root))
with job(snakemake) as files:
    write_prepared(files, source, params.study, params.limits, earlier, snakemake.threads)

from pathlib import Path

from osil._study.job import logged
from osil._study.config import checked_config, settings_for
from osil._study.fetch import fetch

# The mirrors and the limit are no params, as a change to them should rerun nothing.
settings = settings_for(snakemake.wildcards.study, checked_config(snakemake.config))
with logged(snakemake):
    fetch(snakemake.params.study, Path(snakemake.output[0]), settings)

"""Snakemake finds `--logger osil` by this package's name."""

from osil._pipeline.progress import LogHandler

__all__ = ["LogHandler"]

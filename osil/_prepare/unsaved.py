"""Read, infer and prepare with no study file: `osil cluster`, `inspect`, `cluster_anndata`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osil._base.machine import serial_blas
from osil._base.workers import Workers
from osil._meaning.infer import infer
from osil._meaning.plan import Plan
from osil._meaning.samples import read_samples, reading_options
from osil._prepare.prepare import Samples, prepare
from osil._read.cache import ReadCache
from osil._read.options import Options
from osil._read.table import Table

_LIMITS = {"samples": Options.max_samples, "unpacked_gib": Options.max_unpacked_gib}


@contextmanager
def inferred_table(study: dict[str, Any], source: Path) -> Iterator[tuple[Plan, Table, Options]]:
    """The complete study, its table, and how that was read. Prepare it inside the block."""
    with serial_blas(), ReadCache() as cache:
        plan = infer(study, source, _LIMITS, cache)
        reading = reading_options(plan.keys, _LIMITS, cache.hand_over())
        yield plan, read_samples(source, reading), reading


def inferred_samples(study: dict[str, Any], source: Path, threads: int) -> tuple[Plan, Samples]:
    with inferred_table(study, source) as (plan, table, reading), Workers(threads) as workers:
        return plan, prepare(table, source, plan.keys, reading, workers)

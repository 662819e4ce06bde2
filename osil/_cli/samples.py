"""The samples of `osil cluster`: read and measured, with their values as they are."""

from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from osil._base.errors import blaming
from osil._base.types import Flags, Floats, Ints
from osil._cli.reading import custom, implied_kind, reading_keys, say
from osil._distances.metrics import DEFAULT_METRICS, METRICS, Metric
from osil._distances.space import Space
from osil._pipeline.custom_code import resolved_metric
from osil._prepare.gaps import with_enough
from osil._prepare.kinds import are_gene_counts
from osil._prepare.maxima import as_series
from osil._prepare.measure import as_points, check_rescaling, checked_space
from osil._read.annotations import read_labels
from osil._read.options import Options
from osil._read.samples import read_samples
from osil._read.table import Table


class Samples(NamedTuple):
    table: Table
    values: Floats
    metric: Metric
    space: Space
    truth: Ints  # -1 without a label
    names: list[str]  # of all in the file
    kept: Flags


def samples_of(options: Namespace) -> Samples:
    keys: dict[str, Any] = {"roles": {}} | reading_keys(options)
    assumed = "metric" not in keys and not options.maxima
    kind = implied_kind(keys)
    settings = {"kind": kind, "kind_is_assumed": assumed, "usually_in": "rows", "with_gaps": True}
    labels = [options.labels] if options.labels else []
    table = read_samples(options.file, Options.of(keys, annotations=labels, **settings))
    kind = table.kind if assumed and table.kind else kind
    keys = {"metric": DEFAULT_METRICS[kind]} | keys | {"kind": kind}
    truth = np.full(table.values.shape[0], -1)
    names = table.rows.names or [str(i + 1) for i in range(len(truth))]
    if labels:
        truth = pd.Categorical(read_labels(table, options.file, {"column": options.labels})).codes
    check_rescaling(keys, kind, options.file)
    raw_counts = kind == "features" and not options.transform and are_gene_counts(table)
    with blaming(options.file):
        table = as_series(table, options.maxima, keys["metric"])
        table, kept, *_ = with_enough(table, keys["metric"])
        values, name = as_points(table, keys)
    call = None if keys["metric"] in METRICS else custom("custom_metrics")[name]
    metric = resolved_metric(name, {"call": call} if call else None)
    say(f"{options.file}: {'; '.join(table.notes)}")
    if raw_counts:
        say(
            "Note: these are raw counts of genes, so the clusters may follow sequencing depth. "
            "`osil report` normalises them."
        )
    space = checked_space(values, metric, table)
    return Samples(table, values, metric, space, truth[kept], names, kept)

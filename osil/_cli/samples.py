"""The samples of `osil cluster`: its options are the keys of a study, and nothing is added."""

from argparse import Namespace
from typing import Any

from osil._base.workers import Workers
from osil._cli.reading import implied_kind, reading_keys, say, with_metric
from osil._meaning.kinds import are_gene_counts
from osil._meaning.samples import read_samples
from osil._prepare.measure import check_rescaling
from osil._prepare.prepare import Samples, prepare
from osil._read.options import Options


def samples_of(options: Namespace) -> Samples:
    keys: dict[str, Any] = {"roles": {}, "gaps": True} | reading_keys(options)
    kind, is_assumed = implied_kind(keys), "metric" not in keys and not options.maxima
    reading = Options.of(
        keys,
        kind=kind,
        kind_is_assumed=is_assumed,
        annotations=[options.labels] if options.labels else [],
        usually_in="rows",
        with_gaps=True,
    )
    table = read_samples(options.file, reading)
    if is_assumed and table.kind:
        kind = table.kind
    study = with_metric(keys | {"kind": kind})
    if options.labels:
        study["labels"] = {"column": options.labels}
    check_rescaling(study, kind, options.file)
    raw_counts = kind == "features" and not options.transform and are_gene_counts(table)
    samples = prepare(table, options.file, study, reading, Workers())
    say(f"{options.file}: {'; '.join(samples.screened.table.notes)}")
    if raw_counts:
        say(
            "Note: these are raw counts of genes, so the clusters may follow sequencing depth. "
            "`osil report` normalises them."
        )
    return samples

"""A file's samples as every route reads them: infer the study, then apply it to a fresh parse."""

from pathlib import Path

from osil._infer import samples
from osil._infer.infer import infer
from osil._prepare.write import build
from osil._read.options import ReadCache

LIMITS = {"samples": 5_000_000, "unpacked_gib": 50, "matrix": 10_000}


def inferred(path, /, limits=None, **keys):
    with ReadCache() as cache:
        return infer(keys, Path(path), LIMITS | (limits or {}), cache)


def read_samples(path, limits=None, **keys):
    study = inferred(path, limits, **keys).keys
    return samples.read_samples(Path(path), samples.reading_options(study, LIMITS, None))


def prepared(path, /, **keys):
    """The AnnData and its description, with the quick picture."""
    keys = {"k_min": 2, "k_max": 12, "min_cluster_size": 1, "embedding": "linear"} | keys
    return build(inferred(path, **keys).keys, LIMITS, Path(path))

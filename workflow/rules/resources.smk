# What a job asks for, by the size of its study. Snakemake asks again when the job is ready to run.

from osil._study.fetch import files_read
from osil._study.files import read_record


def size_of(wildcards):
    size = read_record(Path(PREFIX, ".snakemake/osil", wildcards.study, "size.json"))
    return size or {"n": 0, "width": 0, "has_matrix": False}


def megabytes(wildcards, matrices):
    """The libraries, the n × n matrices if they are allowed, and what grows with n alone."""
    size = size_of(wildcards)
    n = size["n"]
    is_allowed = size["has_matrix"] or n <= SETTINGS[wildcards.study]["limits"]["matrix"]
    square = n * n * matrices if is_allowed else 0
    return round(800 + 8 * (square + n * (4 * size["width"] + 400)) / 2**20)


def memory_mb(matrices):
    return lambda wildcards, input, attempt: attempt * megabytes(wildcards, matrices)


def prepare_mb(wildcards, input, attempt):
    """n is not known yet. Compressed counts grow about tenfold in memory."""
    study = STUDIES[wildcards.study]
    files = files_read(study, main_file(study, Path(PREFIX)))
    return attempt * round(2000 + 10 * sum(file.stat().st_size for file in files) / 2**20)


def answer_mb(wildcards, input, attempt):
    if STUDIES[wildcards.study].get("method", "autosil") != "autosil":
        return cluster_mb(wildcards, input, attempt)
    return attempt * megabytes(wildcards, 2 if size_of(wildcards)["has_matrix"] else 0)


def cluster_mb(wildcards, input, attempt):
    """Spectral clustering, the most demanding, runs only up to `limits.slow_methods`."""
    is_small = size_of(wildcards)["n"] <= SETTINGS[wildcards.study]["limits"]["slow_methods"]
    return attempt * megabytes(wildcards, 6 if is_small else 3)


def variant_mb(wildcards, input, attempt):
    return max(prepare_mb(wildcards, input, attempt), cluster_mb(wildcards, input, attempt))


def threads_by_size(wildcards):
    """Small studies gain more from running side by side, and a job of many threads starts late."""
    n = size_of(wildcards)["n"]
    return 1 if n <= 500 else 2 if n <= 1000 else 8


def cluster_minutes(wildcards, input, attempt):
    return attempt * min(30 + size_of(wildcards)["n"] // 25, 720)


def score_minutes(wildcards):
    """99 null draws at 500 samples take under a minute, and time grows with the square."""
    budget = SETTINGS[wildcards.study]["trust"]
    slower = 20 if "custom_metric" in STUDIES[wildcards.study] else 1  # Python measures each pair
    return 40 + slower * budget["null_draws"] * budget["max_samples"] ** 2 // 10**7

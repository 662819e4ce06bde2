# What a job asks for, by the size of its study. Snakemake asks again once the job's inputs exist.

from osil._pipeline.catalogue import METHODS


def facts_of(wildcards):
    return read_record(stored(paths.FACTS, wildcards.study))


def megabytes(wildcards, matrices):
    """The libraries, the n × n matrices if they are allowed, and what grows with n alone."""
    facts = facts_of(wildcards)
    n = facts["n"]
    is_allowed = facts["has_matrix"] or n <= SETTINGS[wildcards.study].run["limits"]["matrix"]
    square = n * n * matrices if is_allowed else 0
    return round(800 + 8 * (square + n * (4 * facts["width"] + 400)) / 2**20)


def memory_mb(matrices):
    return lambda wildcards, input, attempt: attempt * megabytes(wildcards, matrices)


def prepare_mb(wildcards, input, attempt):
    """n is not known yet. Compressed counts grow about tenfold in memory."""
    receipt = read_record(stored(paths.RECEIPT, wildcards.study))
    return attempt * round(2000 + 10 * receipt.get("bytes", 0) / 2**20)


def answer_mb(wildcards, input, attempt):
    matrices = 2 if facts_of(wildcards)["has_matrix"] else 0
    return attempt * megabytes(wildcards, matrices)


def cluster_mb(wildcards, input, attempt):
    return attempt * megabytes(wildcards, {"kmeans": 0, "spectral": 6}.get(wildcards.job, 3))


def variant_mb(wildcards, input, attempt):
    return max(prepare_mb(wildcards, input, attempt), attempt * megabytes(wildcards, 6))


def threads_by_size(wildcards):
    """Small studies gain more from running side by side, and a job of many threads starts late."""
    n = facts_of(wildcards).get("n", 0)
    return 1 if n <= 500 else 2 if n <= 1000 else 4


def cluster_threads(wildcards):
    """Methods that hold the matrix also claim threads, so that few run at once on a laptop."""
    alone = METHODS.get(wildcards.job)
    return 1 if alone and alone.coordinates else threads_by_size(wildcards)


def cluster_minutes(wildcards, input, attempt):
    return attempt * min(10 + facts_of(wildcards)["n"] // 100, 720)


def score_minutes(wildcards):
    """99 null draws at 500 samples take under a minute, and time grows with the square."""
    budget = SETTINGS[wildcards.study].run["trust"]
    slower = 20 if "custom_metric" in STUDIES[wildcards.study] else 1  # Python measures each pair
    return 40 + slower * budget["null_draws"] * budget["max_samples"] ** 2 // 10**7

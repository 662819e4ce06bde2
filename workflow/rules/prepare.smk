PREPARED = "data/processed/{study}/prepared.h5ad"
FACTS = "data/processed/{study}/facts.json"


def read(path):
    """Snakemake calls a resource's function again once this input exists."""
    return json.loads(Path(path).read_text())


def memory_mb(matrices):
    """A job's memory: the libraries, its n × n matrices, and what grows with n alone."""

    def estimate(wildcards, input, attempt):
        facts = read(input.facts)
        n = facts["n"]
        square = n * n * matrices(wildcards) * facts["has_matrix"]
        return attempt * round(800 + 8 * (square + n * (4 * facts["width"] + 400)) / 2**20)

    return estimate


def threads_by_size(wildcards, input):
    """Small studies gain more from running side by side."""
    return 4 if Path(input.facts).exists() and read(input.facts)["n"] > 1000 else 1


def prepare_mb(wildcards, input, attempt):
    """n is not known yet. Compressed counts grow about tenfold in memory."""
    return attempt * round(2000 + 10 * read(input.receipt)["bytes"] / 2**20)


rule prepare:
    input:
        receipt=RECEIPT,
    output:
        prepared=PREPARED,
        facts=FACTS,
    log:
        "reports/logs/{study}/prepare.log",
    resources:
        mem_mb=prepare_mb,
        runtime=lambda w, attempt: attempt * 30,
    params:
        settings=lambda w: as_json(
            study=study_settings(w.study, without=(*WORDING, "panels", "answer")),
            limits=limits("matrix", "samples", "unpacked_gib"),
        ),
        code=code("_study.prepare"),
    shell:
        call(
            "_study.prepare:prepare",
            "receipt={input.receipt:q} out={output.prepared:q} facts={output.facts:q}",
        )

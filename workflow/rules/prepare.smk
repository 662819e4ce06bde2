PREPARED = "data/processed/{study}/prepared.h5ad"
FACTS = "data/processed/{study}/facts.json"


def facts(name):
    return json.loads(Path(FACTS.format(study=name)).read_text())


def file_mb(receipt):
    return json.loads(Path(receipt).read_text())["bytes"] / 2**20


def memory_mb(matrices):
    """A job's memory: the libraries, its n × n matrices, and what grows with n alone."""

    def estimate(wildcards, input, attempt):
        n, width = itemgetter("n", "width")(facts(wildcards.study))
        square = n * n * matrices(wildcards) if n <= SETTINGS["limits"]["matrix"] else 0
        return attempt * round(800 + 8 * (square + n * (4 * width + 400)) / 2**20)

    return estimate


def threads_for(wildcards):
    """Small studies gain more from running side by side."""
    known = Path(FACTS.format(study=wildcards.study)).exists()
    return 4 if known and facts(wildcards.study)["n"] > 1000 else 1


# A checkpoint, because which methods apply depends on the data.
checkpoint prepare:
    input:
        RECEIPT,
        ancient(KERNELS),
    output:
        prepared=PREPARED,
        facts=FACTS,
    log:
        "reports/logs/{study}/prepare.log",
    resources:
        # n is not known yet. Compressed counts grow about tenfold in memory.
        mem_mb=lambda w, input, attempt: attempt * round(2000 + 10 * file_mb(input[0])),
        runtime=lambda w, attempt: attempt * 30,
    params:
        settings=lambda w: as_json(
            study=study_settings(
                w.study, without=("title", "unit", "notes", "citation", "panels")
            ),
            limits={key: SETTINGS["limits"][key] for key in ("matrix", "samples", "unpacked_gib")},
        ),
        code=code("_study.prepare"),
    shell:
        call(
            "_study.prepare:prepare",
            "receipt={input[0]:q} out={output.prepared:q} facts={output.facts:q}",
        )

from osil._pipeline.fetch import attempt, mirror_folders, read_record, source_of

RECEIPT = "data/processed/{study}/receipt.json"
MIRRORS = mirror_folders(SETTINGS["mirrors"])


@cache
def token(name):
    receipt = Path(RECEIPT.format(study=name))
    return attempt(receipt, source_of(STUDIES[name]), MIRRORS, SETTINGS["strict"])


def available_studies():
    """Known only once every fetch has finished."""
    receipts = [checkpoints.fetch.get(study=name).output[0] for name in STUDIES]
    return [name for name, path in zip(STUDIES, receipts) if read_record(Path(path))["available"]]


# Keep this the only checkpoint: behind two in a row, Snakemake misses changed parameters.
checkpoint fetch:
    output:
        RECEIPT,
    log:
        "reports/logs/{study}/fetch.log",
    localrule: True  # compute nodes often have no network
    params:
        # Taking `output` keeps Snakemake from tracking these; the token alone decides on a rerun.
        settings=lambda w, output: as_json(
            source=source_of(STUDIES[w.study]),
            mirrors=MIRRORS,
            strict=SETTINGS["strict"],
            limit_gib=SETTINGS["limits"]["download_gib"],
            token=token(w.study),
        ),
        token=lambda w: token(w.study),
    shell:
        call("_pipeline.fetch:fetch", "out={output:q}")

checkpoint fetch:
    output:
        RECEIPT,
    log:
        "reports/logs/{study}/fetch.log",
    localrule: True  # compute nodes often have no network
    params:
        call=interpreter,
        # Taking `output` keeps Snakemake from tracking these; the token alone decides on a rerun.
        settings=lambda w, output: as_json(
            source=source_of(STUDIES[w.study]),
            mirrors=MIRRORS,
            strict=SETTINGS["strict"],
            limit_gib=SETTINGS_OF[w.study]["limits"]["download_gib"],
            token=token(w.study),
        ),
        token=lambda w: token(w.study),
    shell:
        call("_pipeline.fetch:fetch")

# From a study's file to its page. These rules come before all others, as the user waits for them.

from osil._study.studies import FOR_THE_ANSWER, FOR_THE_PAGE, for_preparing


rule download:
    """Copy a study's file from a mirror, or download it, and check its checksum."""
    output:
        update("data/raw/{study}/{file}"),  # kept in a rerun, which may have no network
    log:
        "reports/logs/{study}/download-{file}.log",
    wildcard_constraints:
        study=one_of(DOWNLOADED),
        file=one_of(Path(download_of(STUDIES[name])).name for name in DOWNLOADED),
    priority: 3
    localrule: True  # compute nodes often have no network
    params:
        study=study_keys("name", "url", "scanpy_dataset", "sha256", "contested"),
    script:
        "../scripts/download.py"


rule prepare:
    """Read a study's data, infer the keys that it leaves open, and make points of the samples."""
    input:
        data_files,
    output:
        "data/processed/{study}/prepared.h5ad",
        # For resources.smk. A copy of the folder without Snakemake's records lacks it too, and so
        # is run afresh: its results could be of other settings.
        ".snakemake/osil/{study}/size.json",
        receipt=update("data/processed/{study}/receipt.json"),  # a rerun repeats its inference
    log:
        "reports/logs/{study}/prepare.log",
    priority: 3
    threads: 4
    resources:
        mem_mb=prepare_mb,
        runtime=lambda wildcards, attempt: attempt * 30,
    params:
        study=lambda wildcards: for_preparing(STUDIES[wildcards.study]),
        limits=limits("matrix", "samples", "unpacked_gib"),
        root=PREFIX,
        data_stamps=data_stamps,
        versions=provenance.versions(),  # an upgrade reruns everything
    script:
        "../scripts/prepare.py"


rule answer:
    """Find the clusters with the study's method and k, or judge those that it gives."""
    input:
        "data/processed/{study}/prepared.h5ad",
        "data/processed/{study}/receipt.json",
    output:
        "data/processed/{study}/answer.json",
        "data/processed/{study}/clusters/answer.npz",
    log:
        "reports/logs/{study}/answer.log",
    priority: 3
    threads: threads_by_size
    resources:
        mem_mb=answer_mb,
        runtime=cluster_minutes,
    params:
        choice=study_keys(*FOR_THE_ANSWER),
        limits=limits("matrix"),
        seed=setting("seed"),
        root=PREFIX,
    script:
        "../scripts/answer.py"


# Apart from `page`, as a new name refers to the old page, which Snakemake deletes to make the new.
rule names:
    """Apply the names that the user has given to samples, and measure the clusters they make."""
    input:
        "data/processed/{study}/prepared.h5ad",
        "data/processed/{study}/receipt.json",
        "data/processed/{study}/answer.json",
        "data/processed/{study}/clusters/answer.npz",
    output:
        "data/processed/{study}/named.json",
        "data/processed/{study}/named.npz",
    log:
        "reports/logs/{study}/names.log",
    priority: 3
    threads: threads_by_size
    resources:
        mem_mb=answer_mb,
        runtime=cluster_minutes,
    params:
        names=lambda wildcards: STUDIES[wildcards.study].get("names", {}),
        table_version=lambda wildcards: NAMES_VERSIONS[wildcards.study],
        root=PREFIX,
    script:
        "../scripts/names.py"


rule page:
    """Export the answer as tables and an AnnData, and draw the study's page."""
    input:
        "data/processed/{study}/prepared.h5ad",
        "data/processed/{study}/receipt.json",
        "data/processed/{study}/answer.json",
        "data/processed/{study}/clusters/answer.npz",
        branch(lambda wildcards: wildcards.study in NAMES_VERSIONS, then=rules.names.output),
    output:
        "data/processed/{study}/page.json",
        "reports/{study}/study.yaml",
        "reports/{study}/clustered.h5ad",
        "reports/{study}/plots/clusters.png",
        described(
            "reports/{study}/index.html",
            "reports/{study}/clusters.tsv",
            "reports/{study}/tree.tsv",
            "reports/{study}/borders.tsv",
            "reports/{study}/markers.tsv",
            "reports/{study}/profile.tsv",
            "reports/{study}/rules.tsv",
            "reports/{study}/composition.tsv",
            "reports/{study}/dropped.tsv",
        ),
        copies_of_figures("data/processed/{study}/page_drawings", "{study}/plots"),
    log:
        "reports/logs/{study}/page.log",
    priority: 4
    resources:
        mem_mb=memory_mb(matrices=0),
        runtime=30,
    params:
        study=study_keys(*FOR_THE_PAGE),
        provenance=lambda wildcards: provenance.of_answer(STUDIES[wildcards.study], CONFIG),
    script:
        "../scripts/page.py"

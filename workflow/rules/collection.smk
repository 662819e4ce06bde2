# Every method on each labelled set of a table, and the page that weighs the evidence.

from osil._collection.jobs import can_be_had
from osil._study.catalogue import PEERS
from osil._study.collection import FOLDER, load_collection


# A study of this name, as from collection.csv, keeps its folder.
ruleorder: page > collection_page


@cache
def collection():
    """The table is read only if it is needed."""
    if FOLDER in study_files():
        if is_target("collection"):
            sys.exit(f"Error: {study_files()[FOLDER]} has the collection's folder. Rename it.")
        return {}
    try:
        return load_collection(CONFIG, Path(PREFIX))
    except InputError as error:
        sys.exit(f"Error: {error}")


def gathered(name):
    return read_record(Path(PREFIX, "data/processed", FOLDER, name, "files.json"))


@cache
def tries(name):
    """It rises, and so reruns the job, if files that were not had could be had now."""
    record, sources = gathered(name), collection()[name]["sources"]
    is_due = "failure" in record and can_be_had(sources, CONFIG, Path(PREFIX))
    return record.get("tries", 0) + is_due


def set_stamps(wildcards):
    local = [x for x in collection()[wildcards.name]["sources"] if "path" in x]
    return [stamps(source, Path(source["path"])) for source in local]


@cache
def trial_settings():
    settings = settings_for("", CONFIG, joining=PEERS)
    return {
        "methods": settings["methods"],
        "custom": provenance.with_code(settings["custom_methods"], settings["methods"]),
        "limits": only(settings["limits"], ("matrix", "slow_methods", "samples", "unpacked_gib")),
        "seeds": [settings["seed"] + step for step in range(settings["seeds"])],
        "time_limit": settings["time_limit"],
    }


def set_run(wildcards):
    study = collection()[wildcards.name]["study"]
    return trial_settings() | {"study": study, "source": str(main_file(study, Path(PREFIX)))}


def set_mb(wildcards, input, attempt):
    """Enough for the matrix of 10,000 samples. Compressed counts grow about tenfold in memory."""
    study = collection()[wildcards.name]["study"]
    size = sum(file.stat().st_size for file in files_read(study, main_file(study, Path(PREFIX))))
    matrix = 12 * CONFIG["limits"]["matrix"] ** 2
    return attempt * round(650 + max(matrix, 10 * size) / 2**20)


def set_results(wildcards):
    return expand("data/processed/collection/{name}/scores.json", name=collection())


def collection_outputs(wildcards):
    """With each set's scores, as Snakemake would not remake a missing file in mid-chain."""
    if not is_target("collection"):
        return []
    return set_results(wildcards) + outputs_of(rules.collection_page)


def collection_lines():
    """What is printed at the end. A mistake in the table makes the run fail."""
    yield from Path(PREFIX, "data/processed/collection/summary.txt").read_text().splitlines()
    for name, entry in collection().items():
        record = gathered(name)
        if "failure" in record:
            is_error = record["is_mistake"] or CONFIG["strict"]
            yield f"{'Error' if is_error else 'NOT RUN'}: {entry['place']}: {record['failure']}"


rule collection_files:
    """Fetch a set's files, and check their checksums."""
    output:
        "data/processed/collection/{name}/files.json",
    log:
        "reports/logs/collection/{name}-files.log",
    priority: 1  # so that a mistake in the table shows at once
    localrule: True  # compute nodes often have no network
    params:
        # Another set's file of the same name alters these, and should rerun nothing. Snakemake
        # does not watch a parameter that asks for the output.
        sources=lambda wildcards, output: collection()[wildcards.name]["sources"],
        addresses=lambda w: [only(x, ("url", "sha256")) for x in collection()[w.name]["sources"]],
        tries=lambda wildcards: tries(wildcards.name),
        root=PREFIX,
        study=lambda wildcards: collection()[wildcards.name]["study"],
        stamps=set_stamps,
        versions=provenance.versions(),  # an upgrade reruns everything
    script:
        "../scripts/collection_files.py"


rule collection_set:
    """Prepare a set, and run and score the methods that it has no result of."""
    input:
        "data/processed/collection/{name}/files.json",
    output:
        "data/processed/collection/{name}/scores.json",
    log:
        "reports/logs/collection/{name}.log",
    resources:
        mem_mb=set_mb,
        runtime=lambda wildcards, attempt: attempt * (60 + int(CONFIG["time_limit"] // 10)),
    params:
        run=set_run,
    script:
        "../scripts/collection_set.py"


rule collection_page:
    """Gather the scores, test the differences, and draw the page."""
    input:
        set_results,
    output:
        described(
            "reports/collection/index.html",
            "reports/collection/scores.tsv",
            "reports/collection/summary.tsv",
            "reports/collection/pairs.tsv",
            "reports/collection/pairs_true_k.tsv",
            "reports/collection/seeds.tsv",
            "reports/collection/timing.tsv",
            "reports/collection/sets.tsv",
            "reports/collection/left_out.tsv",
            category="Collection",
        ),
        "reports/collection/summary.tex",
        "reports/collection/figures/intervals.png",
        "data/processed/collection/summary.txt",
        copies_of_figures("data/processed/collection/.drawings", "collection/figures", "Collection"),
    log:
        "reports/logs/collection/page.log",
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        sets=lambda wildcards: [entry["about"] for entry in collection().values()],
        settings=lambda wildcards: trial_settings(),
        is_ours=CONFIG["collection"] is None,
    script:
        "../scripts/collection_page.py"

"""One combination of a study's `vary`, through the same steps as the study itself."""

import json
import logging
import tempfile
from pathlib import Path

from osil._compare.cluster import cluster
from osil._compare.results import Results
from osil._compare.scores import scored, usable
from osil._core.errors import InputError, without_folders
from osil._core.silhouette import points_to_report
from osil._prepare.prepared import Prepared
from osil._prepare.write import write_prepared
from osil._report.answer import find
from osil._study.catalogue import FAILED
from osil._study.files import Files, read_record
from osil._study.studies import only
from osil._study.sweeps import check_effect
from osil._study.yaml_files import Settings

# These are inferred from each other, so varying one would change the others too.
_TREATMENT = ("metric", "transform", "transform_columns", "scale")
_SEARCH = ("seed", "k_min", "k_max", "min_cluster_size", "subtypes", "weights")


def run_variant(files: Files, study: Settings, run: Settings, threads: int) -> None:
    """Choices that the data do not allow are a result too."""
    receipt = read_record(files.input("receipt.json"))
    source = Path(receipt["path"])
    if {*run["varied"]} <= {*_TREATMENT, *_SEARCH}:  # or else the table itself may differ
        study = only(receipt["study"], _TREATMENT) | study
    with tempfile.TemporaryDirectory(dir=files.outputs[0].parent) as scratch:
        try:
            record = _scores(_clustered(source, Path(scratch), study, run, threads), run, threads)
        except InputError as error:
            logging.warning("%s", error)
            cause = str(error).removeprefix(f"{source}: ")  # a path differs between folders
            note = {"note": FAILED + without_folders(cause)}
            record = {"samples": [], "methods": dict.fromkeys(run["methods"], note)}
    files.outputs[0].write_text(json.dumps(record))


def sample_keys(data: Prepared) -> list[str]:
    """Choices may drop other samples, and names may repeat."""
    return [f"{row} {name}" for row, name in data.obs["sample"].items()]


def _clustered(source: Path, folder: Path, study: Settings, run: Settings, threads: int) -> Results:
    prepared = [folder / x for x in ("prepared.h5ad", "receipt.json", "size.json", "study.yaml")]
    undrawn = study | {"embedding": "linear"}  # a UMAP would take longer than the clustering
    write_prepared(Files([], prepared), source, undrawn, run["limits"], {}, threads)
    complete = read_record(prepared[1])["study"]
    check_effect(complete, run["varied"], study["name"])
    labels = [folder / "methods.npz"]
    methods = [name for name in run["methods"] if name != "autosil"]
    cluster(Files(prepared, labels), methods, run["custom"], run["limits"], run["seed"], threads)
    if "autosil" in run["methods"]:
        labels += [folder / "answer.npz", folder / "answer.json"]
        find(Files(prepared, labels), run["seed"], threads)
    return Results(complete, Files(prepared + labels, []))


def _scores(results: Results, run: Settings, threads: int) -> Settings:
    clusterings, omitted = usable(results, run["methods"], run["custom"], run["limits"])
    points = points_to_report(results.data.n, run["seed"])
    methods: Settings = {name: {"note": reason} for name, reason in omitted.items()}
    for name, scores in scored(results, clusterings, points, threads)[0].items():
        k = scores.estimated_k
        labels = clusterings[name].labels_by_k[k].tolist()
        methods[name] = {"k": k, "asw": scores.asw[k], "ari": scores.ari[k], "labels": labels}
    in_order = {name: methods[name] for name in run["methods"]}
    return {"samples": sample_keys(results.data), "methods": in_order}

"""One combination of a study's `vary`, through the same steps as the study itself."""

import json
import logging
import tempfile
from pathlib import Path

from osil._answer.find import find
from osil._base.errors import InputError
from osil._base.paths import without_folders
from osil._compare.cluster import cluster
from osil._compare.results import Results
from osil._compare.summarise import scored, usable
from osil._pipeline.catalogue import FAILED, left_out
from osil._pipeline.files import Files
from osil._pipeline.records import read_record
from osil._pipeline.schema import Settings
from osil._prepare.prepared import Prepared
from osil._prepare.write import write_prepared
from osil._silhouette.widths import points_to_report


def run_variant(files: Files, study: Settings, run: Settings, threads: int) -> None:
    """Choices that the data do not allow are a result too."""
    with tempfile.TemporaryDirectory(dir=files.outputs[0].parent) as scratch:
        try:
            record = _scores(_clustered(files, Path(scratch), study, run, threads), run, threads)
        except InputError as error:
            logging.warning("%s", error)
            cause = str(error).removeprefix(f"{_source(files)}: ")  # a path differs between folders
            record = {
                "samples": [],
                "methods": dict.fromkeys(run["methods"], {"note": FAILED + without_folders(cause)}),
            }
    files.outputs[0].write_text(json.dumps(record))


def sample_keys(data: Prepared) -> list[str]:
    """Choices may drop other samples, and names may repeat."""
    return [f"{row} {name}" for row, name in data.obs["sample"].items()]


def _source(files: Files) -> str:
    return read_record(files.input("receipt.json"))["path"]


def _clustered(files: Files, folder: Path, study: Settings, run: Settings, threads: int) -> Results:
    prepared = [folder / "prepared.h5ad", folder / "facts.json"]
    undrawn = study | {"embedding": "linear"}  # a UMAP would take longer than the clustering
    write_prepared(Files(files.inputs, prepared), undrawn, run["limits"], threads)
    data = Prepared(prepared[0])
    omitted = left_out(
        run["methods"], data.n, data.info.has_coordinates, run["limits"], run["custom"]
    )
    search: Settings = {
        key: study.get(key) for key in ("min_cluster_size", "k_cap", "custom_metric")
    }
    search |= {"seed": run["seed"], "threads": threads}
    found = [folder / "together.npz"]
    methods = [name for name in run["methods"] if name not in (*omitted, "autosil")]
    cluster(Files(prepared, found), methods, run["custom"], **search)
    if "autosil" in run["methods"]:
        found += [folder / "answer.npz", folder / "answer.json"]
        find(Files(prepared, found), **search)
    return Results(study, Files(prepared + found, []))


def _scores(results: Results, run: Settings, threads: int) -> Settings:
    found, omitted = usable(results, run["methods"], run["custom"], run["limits"])
    scores, _ = scored(results, found, points_to_report(results.data.n, run["seed"]), threads)
    methods: Settings = {name: {"note": reason} for name, reason in omitted.items()}
    for name, own in scores.items():
        k = own.estimated_k
        labels = found[name].labels_by_k[k].tolist()
        methods[name] = {"k": k, "asw": own.asw[k], "ari": own.ari[k], "labels": labels}
    in_order = {name: methods[name] for name in run["methods"]}
    return {"samples": sample_keys(results.data), "methods": in_order}

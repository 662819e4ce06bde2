"""One combination of a study's `vary`, through the same steps as the study itself."""

import json
import logging
import tempfile
from pathlib import Path

from osil._compare.cluster import cluster
from osil._compare.results import Results
from osil._compare.scores import scored, usable
from osil._core.errors import InputError, without_folders
from osil._core.machine import Workers, thread_count
from osil._core.silhouette import points_to_report
from osil._prepare.prepared import Prepared
from osil._prepare.write import write_prepared
from osil._report.answer import agreement, solved, space_of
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
            prepared = _prepared(source, Path(scratch), study, run, threads)
            record = (_compared if run["methods"] else _answered)(prepared, run, threads)
            samples = sample_keys(Prepared(prepared[0]))
        except InputError as error:
            logging.warning("%s", error)
            cause = str(error).removeprefix(f"{source}: ")  # a path differs between folders
            methods = run["methods"] or [run["answer"].get("method", "autosil")]
            samples, record = [], dict.fromkeys(methods, {"note": FAILED + without_folders(cause)})
    files.outputs[0].write_text(json.dumps({"samples": samples, "methods": record}))


def sample_keys(data: Prepared) -> list[str]:
    """Choices may drop other samples, and names may repeat."""
    return [f"{row} {name}" for row, name in data.obs["sample"].items()]


def _prepared(
    source: Path, folder: Path, study: Settings, run: Settings, threads: int
) -> list[Path]:
    prepared = [folder / name for name in ("prepared.h5ad", "receipt.json", "size.json")]
    undrawn = study | {"embedding": "linear"}  # a UMAP would take longer than the clustering
    write_prepared(Files([], prepared), source, undrawn, run["limits"], {}, threads)
    check_effect(read_record(prepared[1])["study"], run["varied"], study["name"])
    return prepared


def _answered(prepared: list[Path], run: Settings, threads: int) -> Settings:
    study = read_record(prepared[1])["study"] | run["answer"]
    data = Prepared(prepared[0], study.get("custom_metric"))
    with Workers(thread_count(threads)) as workers:
        space = space_of(data, "custom_metric" in study)
        solution = solved(data, space, study, run["limits"], run["seed"], workers, with_steps=False)
    k, labels = solution.k, solution.labels
    scores = {"k": k, "asw": solution.scores[k].asw, "ari": agreement(data, labels)}
    return {study.get("method", "autosil"): scores | {"labels": labels.tolist()}}


def _compared(prepared: list[Path], run: Settings, threads: int) -> Settings:
    stored = [prepared[0].with_name("methods.npz")]
    settings = run["methods"], run["custom"], run["limits"]
    cluster(Files(prepared, stored), *settings, run["seed"], threads)
    results = Results(read_record(prepared[1])["study"], Files(prepared + stored, []))
    clusterings, omitted = usable(results, *settings)
    points = points_to_report(results.data.n, run["seed"])
    methods: Settings = {name: {"note": reason} for name, reason in omitted.items()}
    for name, scores in scored(results, clusterings, points, threads)[0].items():
        k = scores.estimated_k
        labels = clusterings[name].labels_by_k[k].tolist()
        methods[name] = {"k": k, "asw": scores.asw[k], "ari": scores.ari[k], "labels": labels}
    return {name: methods[name] for name in run["methods"]}

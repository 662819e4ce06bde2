"""`osil report --no-compare` in this process, without Snakemake or the page."""

import json
import sys
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

from commands import call, table

from osil._answer.export import export
from osil._answer.find import find
from osil._cli.main import _parser
from osil._cli.report import write_study
from osil._pipeline.config import checked_config
from osil._pipeline.studies import load_study
from osil._prepare.prepare import prepare

CONFIG = checked_config({})
TABLES = ("clusters", "tree", "dropped", "labels", "markers")


def new_study(folder, *words):
    with chdir(folder):
        name = write_study(_parser().parse_args(["report", *map(str, words)]))
        return load_study(folder / f"config/studies/{name}.yaml", CONFIG)


def run_study(folder, study):
    """Its tables and records. What the command would say of them goes to standard error."""
    with chdir(folder):
        Path("receipt.json").write_text(json.dumps({"path": study["path"]}))
        prepared, found = ["prepared.h5ad", "facts.json"], ["answer.npz", "answer.json"]
        call(prepare, ["receipt.json"], prepared, study=study, limits=CONFIG["limits"], threads=1)
        call(find, prepared, found, seed=0, min_cluster_size=1, k_cap=None, threads=1)
        outputs = [*(f"{name}.tsv" for name in TABLES), "clustered.h5ad"]
        call(export, prepared + found, outputs, names={})
        facts, answer = (json.loads(Path(f"{x}.json").read_text()) for x in ("facts", "answer"))
        tables = {name: table(f"{name}.tsv", dtype={"sample": str, "path": str}) for name in TABLES}
    warnings = facts["warnings"] + answer["warnings"]
    print("; ".join(facts["notes"]), answer["answer"], *warnings, sep="\n", file=sys.stderr)
    return SimpleNamespace(study=study, warnings=warnings, ari=answer["ari"], **tables)


def report(folder, *words):
    return run_study(folder, new_study(folder, *words))

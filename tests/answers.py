"""`osil report --no-compare` in this process, without Snakemake or the page."""

import json
import sys
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

from commands import call, table

from osil._answer.clustered import write_clustered
from osil._answer.export import export
from osil._answer.find import find
from osil._answer.stored import Answer
from osil._cli.main import _parser
from osil._cli.reading import given_keys
from osil._cli.study_file import choose_study, write_study
from osil._page.colours import many_colours
from osil._pipeline.config import checked_config
from osil._pipeline.files import Files
from osil._pipeline.studies import load_study
from osil._prepare.write import write_prepared
from osil._read.cache import ReadCache

CONFIG = checked_config({})
TABLES = ("clusters", "tree", "dropped", "labels", "markers", "borders")


def new_study(folder, *words):
    options = _parser().parse_args(["report", *map(str, words)])
    with chdir(folder), ReadCache() as cache:
        given = given_keys(options)
        name, is_new = choose_study(options, given)
        if is_new:
            write_study(name, options, given, cache)
        return load_study(folder / f"config/studies/{name}.yaml", CONFIG)


def run_study(folder, study):
    """Its tables and records. What the command would say of them goes to standard error."""
    with chdir(folder):
        Path("receipt.json").write_text(json.dumps({"path": study["path"]}))
        prepared, found = ["prepared.h5ad", "facts.json"], ["answer.npz", "answer.json"]
        limits = CONFIG["limits"]
        call(write_prepared, ["receipt.json"], prepared, study=study, limits=limits, threads=1)
        call(find, prepared, found, seed=0, min_cluster_size=1, k_cap=None, threads=1)
        files = Files([*map(Path, prepared + found)], [Path(f"{name}.tsv") for name in TABLES])
        export(stored := Answer(files), files)
        colours = many_colours(stored.k)
        write_clustered(stored, study, colours, Path(prepared[0]), Path("clustered.h5ad"))
        facts, answer = (json.loads(Path(f"{x}.json").read_text()) for x in ("facts", "answer"))
        tables = {name: table(f"{name}.tsv", dtype={"sample": str, "path": str}) for name in TABLES}
    warnings = facts["warnings"] + answer["warnings"]
    print("; ".join(facts["notes"]), answer["answer"], *warnings, sep="\n", file=sys.stderr)
    return SimpleNamespace(study=study, warnings=warnings, ari=answer["ari"], **tables)


def report(folder, *words):
    return run_study(folder, new_study(folder, *words))

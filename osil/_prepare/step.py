"""Read a study's files, infer its absent keys, apply them, and keep a record."""

import json
import textwrap
import warnings
from dataclasses import replace
from pathlib import Path

import anndata
import yaml

from osil._base.machine import serial_blas, thread_count
from osil._base.paths import portable
from osil._base.workers import Workers
from osil._meaning.infer import infer
from osil._pipeline.fetch import verified_checksums
from osil._pipeline.files import Files
from osil._pipeline.provenance import versions
from osil._pipeline.records import digest
from osil._pipeline.schema import Settings, schema_of
from osil._prepare.write import build
from osil._read.cache import ReadCache

_INFERENCE = ("study", "reasons", "findings", "close_calls")
_PREAMBLE = (
    "# The complete study: your keys, and those that were inferred, each with its reason.\n"
    "# To overrule one, write it in config/studies/{}.yaml. An edit here changes nothing.\n"
)


def made_from(study: Settings, source: Path, limits: Settings) -> str:
    """A digest of all that the prepared data depend on."""
    return digest([study, verified_checksums(study, source), limits, versions()])


def write_prepared(
    files: Files, source: Path, study: Settings, limits: Settings, earlier: Settings, threads: int
) -> None:
    """`earlier` is the last run's receipt. The same keys and data repeat its inference."""
    checksums = verified_checksums(study, source)
    receipt: Settings = {"path": str(source), "checksums": checksums, "given": digest(study)}
    with ReadCache() as cache, serial_blas(), Workers(thread_count(threads)) as workers:
        if receipt.items() <= earlier.items():
            receipt |= {key: earlier[key] for key in _INFERENCE}
        else:
            plan = infer(study, source, limits, cache)
            receipt |= {"study": plan.keys, "reasons": plan.reasons}
            receipt |= {"findings": plan.findings, "close_calls": plan.close_calls}
        complete = receipt["study"]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            adata, info = build(complete, limits, source, workers, cache.hand_over())
    ours = [w for w in caught if w.category is UserWarning and "osil" in Path(w.filename).parts]
    info = replace(info, warnings=[*dict.fromkeys(str(warning.message) for warning in ours)])
    adata.uns["osil"] = info.to_json()
    with anndata.settings.override(allow_write_nullable_strings=True):
        adata.write_h5ad(files.output("prepared.h5ad"))
    receipt |= {"n": info.n, "notes": info.notes, "made_from": made_from(study, source, limits)}
    receipt["warnings"] = info.warnings + _changed_inference(earlier, receipt)
    receipt["part"] = _part_read(complete)
    files.output("receipt.json").write_text(json.dumps(receipt, indent=1))
    size = {"n": info.n, "width": info.width, "has_matrix": info.has_matrix}
    files.output("size.json").write_text(json.dumps(size))
    text = _PREAMBLE.format(study["name"]) + _as_yaml(complete, receipt["reasons"])
    files.output("study.yaml").write_text(text, encoding="utf-8")


def _part_read(study: Settings) -> str | None:
    """With the file's checksum, it fixes which sample has which row number."""
    keys = {key: study[key] for key in ("select", "header", "long") if key in study}
    if keys.get("long") is False:
        del keys["long"]
    return digest(keys) if keys else None


def _changed_inference(earlier: Settings, receipt: Settings) -> list[str]:
    if earlier.get("given") != receipt["given"]:
        return []
    then, now = earlier["study"], receipt["study"]
    keys = [key for key in then | now if key not in ("evidence", "close_calls")]
    changed = ", ".join(f"`{key}`" for key in keys if then.get(key) != now.get(key))
    if not changed:
        return []
    return [f"the data have changed, and so has what is inferred for {changed}; see study.yaml."]


def _as_yaml(study: Settings, reasons: dict[str, str]) -> str:
    """In the form of a study file."""
    keys = study | {"k_max": study["k_cap"]}
    if "more_paths" in study:
        keys["path"] = [study["path"], *study["more_paths"]]
    lines = []
    for key in schema_of("study")["properties"]:
        if keys.get(key) is not None:
            # A column's name may hold anything, and must not end the comment.
            reason = "".join(x if x.isprintable() else " " for x in reasons.get(key, ""))
            lines += [f"# {line}\n" for line in textwrap.wrap(reason, 98)]
            value = portable(keys[key])
            lines.append(yaml.safe_dump({key: value}, sort_keys=False, allow_unicode=True))
    return "".join(lines)

"""The last step of a study: its tables, clustered.h5ad, figures and page."""

from typing import Any

from osil._core.tables import write_tsv
from osil._report.exports import composition, export, write_clustered
from osil._report.stored import Answer
from osil._report.text import Groups, findings
from osil._study.files import Files
from osil._study.provenance import write_provenance


def write_study_page(
    files: Files, study: dict[str, Any], provenance: dict[str, Any], draw: bool = True
) -> None:
    """With `draw=False`, there are no figures and no HTML, and matplotlib is not loaded."""
    answer = Answer(files)
    groups = Groups(answer, study)
    summary = {
        "named": answer.record["answer"] if answer.is_edited else None,
        "names": answer.clusters["name"][answer.clusters["is_named"]].tolist(),
        "findings": [*findings(answer)] if answer.is_users else [],
        "warnings": _warnings(groups, study["unit"]),
    }
    write_exports(groups, study, files)
    if draw:
        from osil._report.page import draw_page

        draw_page(groups, study, summary, files)
    write_provenance(files, files.output("page.json"), provenance | summary)


def write_exports(groups: Groups, study: dict[str, Any], files: Files) -> None:
    answer, sums = groups.answer, groups.pseudobulk
    export(answer, files)
    write_tsv(composition(answer, groups.categories), files.output("composition.tsv"))
    prepared, clustered = files.input("prepared.h5ad"), files.output("clustered.h5ad")
    write_clustered(answer, study, groups.colours, prepared, clustered)
    optional = {
        "pseudobulk.tsv": sums.counts if sums else None,
        "pseudobulk_samples.tsv": sums.samples if sums else None,
        "moved.tsv": answer.moved if len(answer.moved) else None,
    }
    for name, table in optional.items():
        path = clustered.with_name(name)
        files.may_lack(path)
        if table is not None:
            write_tsv(table, path)


def _warnings(groups: Groups, unit: str) -> list[str]:
    answer = groups.answer
    warnings = [*answer.record.get("of_names", ()), *groups.warnings, *answer.record["warnings"]]
    if len(answer.moved):
        warnings.append(
            f"{len(answer.moved):,} of the {answer.data.n:,} {unit} have new values and now lie in "
            "another group, whose name they take. moved.tsv lists them."
        )
    return warnings

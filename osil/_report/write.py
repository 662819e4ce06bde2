"""The last step of a study: its tables, workbook, clustered.h5ad, figures and page."""

from typing import Any

import numpy as np
import pandas as pd

from osil._core.machine import Workers, thread_count
from osil._core.tables import write_tsv
from osil._report.exports import composition, export, rows_table, write_clustered
from osil._report.profile import Columns, Profile, feature_columns, profile_of, profile_table
from osil._report.rules import rules_table
from osil._report.stored import Answer
from osil._report.text import Groups, findings
from osil._report.workbook import write_workbook
from osil._study.files import Files, read_record
from osil._study.provenance import write_provenance
from osil._study.studies import FOR_THE_ANSWER, as_study_file, only


def write_study_page(
    files: Files, study: dict[str, Any], provenance: dict[str, Any], threads: int, draw: bool = True
) -> None:
    """With `draw=False`, there are no figures and no HTML, and matplotlib is not loaded."""
    answer = Answer(files)
    groups = Groups(answer, study)
    summary = {
        "choice": answer.record["choice"],
        "named": answer.record["answer"] if answer.is_edited else None,
        "names": answer.clusters["name"][answer.clusters["is_named"]].tolist(),
        "findings": _remarks(answer),
        "warnings": _warnings(groups, study["unit"]),
    }
    write_exports(groups, study, files)
    profile, rules = write_descriptions(groups, files, threads)
    receipt = read_record(files.input("receipt.json"))
    complete = as_study_file(receipt["study"] | only(study, FOR_THE_ANSWER), receipt["reasons"])
    files.output("study.yaml").write_text(complete, encoding="utf-8")
    if draw:
        from osil._report.page import draw_page

        draw_page(groups, profile, rules, study, summary["warnings"], files)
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
        "rows.tsv": rows_table(answer),
        "moved.tsv": answer.moved if len(answer.moved) else None,
    }
    for name, table in optional.items():
        path = clustered.with_name(name)
        files.may_lack(path)
        if table is not None:
            write_tsv(table, path)


def write_descriptions(groups: Groups, files: Files, threads: int) -> tuple[Profile, pd.DataFrame]:
    """The profile and the rules; and for a table, the workbook."""
    answer, data, columns = groups.answer, groups.data, feature_columns(groups)
    profile = profile_of(groups, columns)
    write_tsv(profile_table(profile, groups), files.output("profile.tsv"), "%.10g")
    if groups.goes_by_distances:  # no one time tells a region, but its place does
        names = ["lon", "lat"] if "lon" in data.obs else []
        columns = Columns(names, data.obs[names].to_numpy(float), np.zeros(len(names), bool))
    with Workers(thread_count(threads)) as workers:
        rules = rules_table(columns, answer.labels, answer.record["seed"], workers)
    rules = answer.clusters[["cluster", "name"]].join(rules)
    write_tsv(rules, files.output("rules.tsv"))
    workbook, rows = files.output("rules.tsv").with_name("clusters.xlsx"), data.frame("uns/rows")
    files.may_lack(workbook)
    if rows is not None:
        write_workbook(answer, rows, profile, rules, workbook)
    return profile, rules


def _remarks(answer: Answer) -> list[str]:
    """For the terminal."""
    if answer.is_users:
        return [*findings(answer)]
    if answer.is_chosen or answer.well_separated:
        return [*filter(None, [answer.record["passed_over"]])]
    return ["For so many segments or regions as you need, give -k, or step through k in the page."]


def _warnings(groups: Groups, unit: str) -> list[str]:
    answer = groups.answer
    warnings = [*answer.record.get("of_names", ()), *groups.warnings, *answer.record["warnings"]]
    if len(answer.moved):
        warnings.append(
            f"{len(answer.moved):,} of the {answer.data.n:,} {unit} have new values and now lie in "
            "another group, whose name they take. moved.tsv lists them."
        )
    return warnings

"""Stack the folder's compared studies, and rank the methods over them."""

from pathlib import Path

import pandas as pd

from osil._compare.index import mixed_methods
from osil._compare.ranking import Ranking
from osil._compare.ranking_figures import intervals
from osil._core.tables import read_tsv, write_latex, write_tsv
from osil._report.style import save
from osil._study.files import Files
from osil._study.results import StoredStudy, stored_studies

_COLUMNS = {"study": str, "method": str, "asw_estimated_k": float, "ari_estimated_k": float}
_COLUMNS |= {"estimated_k": int, "asw_true_k": float, "ari_true_k": float, "ari_mean_over_k": float}


def write_methods(files: Files, root: str) -> None:
    studies = [x for x in stored_studies(Path(root)) if x.is_compared]
    tables = [
        read_tsv(study.reports / "methods.tsv", dtype=_COLUMNS).assign(study=study.name)
        for study in studies
    ]
    stack = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    stack = stack.reindex(columns=[*_COLUMNS]).astype(_COLUMNS)
    scores = stack.rename(columns={"ari_estimated_k": "ari"}).dropna(subset="ari")
    data = {study.name: _data_of(study) for study in studies}
    ranking = Ranking(scores.assign(version_of=scores["study"].map(data)))
    write_tsv(stack, files.output("methods.tsv"))
    write_latex(
        tables, files.output("methods.tex"), notes=[ranking.verdict, *mixed_methods(studies)]
    )
    write_tsv(ranking.summary, files.output("method_ranks.tsv"))
    files.output("method_ranks.txt").write_text(f"{ranking.verdict}\n", encoding="utf-8")
    figure = intervals({"The folder's studies": ranking})
    save(figure, files.output("method_ranks.png"), files.output("method_ranks.pdf"))


def _data_of(study: StoredStudy) -> str:
    """The same for two studies of one file, as under two distances."""
    receipt = study.record("receipt")
    checksums, select = receipt.get("checksums"), receipt.get("study", {}).get("select")
    return f"{checksums[0][1]} {select}" if checksums else study.name

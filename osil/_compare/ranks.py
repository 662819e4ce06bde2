"""Stack the compared studies, and rank the methods over them."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from osil._compare.index import mixed_methods, ranking_sentence
from osil._core.tables import read_tsv, write_latex, write_tsv
from osil._report.formatting import colour
from osil._report.style import canvas, save
from osil._study.files import Files
from osil._study.results import stored_studies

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
    ranks = ranked(stack)
    summary = summarised(ranks)
    notes = [ranking_sentence(summary.to_dict("records")), *mixed_methods(studies)]
    write_tsv(stack, files.output("methods.tsv"))
    write_latex(tables, files.output("methods.tex"), notes=notes)
    write_tsv(summary, files.output("method_ranks.tsv"))
    figure = _figure(ranks, summary)
    save(figure, files.output("method_ranks.png"), files.output("method_ranks.pdf"))


def ranked(stack: pd.DataFrame) -> pd.DataFrame:
    """Within each study that has labels, by the ARI at the method's own k, as it is printed."""
    labelled = stack.dropna(subset="ari_estimated_k")
    printed = labelled["ari_estimated_k"].round(3)
    by_study = printed.groupby(labelled["study"])
    return labelled.assign(
        rank=by_study.rank(ascending=False), best=printed == by_study.transform("max")
    )


def summarised(ranks: pd.DataFrame) -> pd.DataFrame:
    summary = ranks.groupby("method", sort=False).agg(
        studies=("rank", "size"),
        mean_rank=("rank", "mean"),
        best_ari=("best", "sum"),
        mean_ari=("ari_estimated_k", "mean"),
    )
    return summary.sort_values(["studies", "mean_rank"], ascending=[False, True]).reset_index()


def _figure(ranks: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    figure, (ax,) = canvas(6.2, 1.3 + 0.23 * len(summary))
    if summary.empty:
        ax.text(0.5, 0.5, ranking_sentence([]), ha="center", va="center")
        ax.set_axis_off()
        return figure
    y = ranks["method"].map({name: place for place, name in enumerate(summary["method"])})
    ax.plot(ranks["rank"], y, "o", ms=3.5, color="#888888", alpha=0.4, mew=0, label="one study")
    for fewer, means in summary.groupby(summary["studies"] < ranks["study"].nunique()):
        label, face = ("mean of fewer studies", "white") if fewer else ("mean", colour(0))
        ax.plot(means["mean_rank"], means.index, "D", ms=5, color=colour(0), mfc=face, label=label)
    ax.set_yticks(summary.index, summary["method"])
    ax.set(
        xlabel="Rank by the ARI at the method's own k; 1 is best", ylim=(len(summary) - 0.4, -0.6)
    )
    ax.locator_params(axis="x", integer=True)
    ax.grid(axis="y", color="#EEEEEE")
    right = ax.secondary_yaxis("right")
    counts = [f"best in {row.best_ari} of {row.studies}" for row in summary.itertuples()]
    right.set_yticks(summary.index, counts, fontsize=8)
    right.spines["right"].set_visible(False)
    right.tick_params(length=0)
    figure.legend(loc="outside upper center", ncols=3)
    return figure

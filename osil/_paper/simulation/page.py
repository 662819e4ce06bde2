"""reports/simulation/index.html and its figures."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from osil._base.tables import cell_text, read_tsv
from osil._page.html import joined
from osil._page.report import write_page
from osil._page.style import publish
from osil._paper.simulation import figures as draw
from osil._paper.simulation.experiments import OUTCOMES
from osil._paper.simulation.generators import INFERRED, simulate
from osil._paper.simulation.runs import MEASURES
from osil._pipeline.catalogue import AS_PUBLISHED
from osil._pipeline.files import Files

_TABLES = ("summary", "comparison", "contrasts", "failures", "outliers", "timing")


def write_simulation(files: Files, settings: dict[str, Any]) -> None:
    files.output("settings.json").write_text(json.dumps(settings))
    tables = {name: read_tsv(files.input(f"{name}.tsv")) for name in _TABLES}
    figures = {
        "examples": draw.examples(
            {d: simulate(d, random_state=settings["seed"]) for d in range(1, 10)}
        ),
        "recovery": draw.recovery(tables["summary"], read_tsv(files.input("simulation.tsv"))),
        "outliers": draw.outliers(tables["outliers"], OUTCOMES),
        "timing": draw.timing(tables["timing"]),
    }
    folder = files.output("examples.png").parent
    drawings = publish(figures.items(), folder, files.output("drawings"))
    comparison, contrasts = tables["comparison"], tables["contrasts"]
    as_published = comparison["method"].isin(AS_PUBLISHED.values())
    write_page(
        Path(__file__).parents[1] / "templates/simulation.html",
        files.output("index.html"),
        settings=settings,
        tables=tables,
        figures=drawings,
        inferred=INFERRED,
        counts=comparison["verdict"][~as_published].value_counts().to_dict(),
        counts_once=comparison["verdict"][as_published].value_counts().to_dict(),
        differences=comparison[comparison["verdict"] == "differs"].groupby("method", sort=False),
        variants=[
            (finding(rows), _with_errors(rows.drop(columns=["method", "against"])))
            for _, rows in contrasts.groupby("method", sort=False)
        ],
        processes=[
            (
                dgp,
                rows[["method", *MEASURES, "percent_true_k"]]
                .round({"percent_true_k": 0})
                .astype({"percent_true_k": int}),
            )
            for dgp, rows in tables["summary"].groupby("dgp")
        ],
    )


def finding(contrasts: pd.DataFrame) -> str:
    """Where a variant is clearly, by two standard errors and 0.001, above or below its original."""

    def changes(measure: str, up: str, down: str) -> str:
        gain, error = contrasts[f"gain_{measure}"], contrasts[f"gain_{measure}_se"]
        clear = gain.abs() > (2 * error).clip(lower=0.001)
        dgps_by_word = {
            up: contrasts["dgp"][clear & (gain > 0)],
            down: contrasts["dgp"][clear & (gain < 0)],
        }
        parts = [
            f"{word} in DGP {joined(dgps)}" for word, dgps in dgps_by_word.items() if len(dgps)
        ]
        return ", and ".join(parts) or "not clearly different in any process"

    return (
        f"Against {contrasts['against'].iloc[0]}, the ASW of {contrasts['method'].iloc[0]} at the "
        f"estimated k is {changes('asw_estimated_k', 'higher', 'lower')}. Its recovery there is "
        f"{changes('ari_estimated_k', 'better', 'worse')}. At the true k, recovery is "
        f"{changes('ari_true_k', 'better', 'worse')}."
    )


def _with_errors(table: pd.DataFrame) -> pd.DataFrame:
    shown = table[["dgp"]].copy()
    for name in (f"gain_{measure}" for measure in MEASURES):
        shown[name] = table[name].map(cell_text) + " ± " + table[f"{name}_se"].map(cell_text)
    return shown

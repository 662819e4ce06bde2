"""From single runs to the tables of the simulation study."""

import numpy as np
import pandas as pd

from osil._base.tables import read_tsv, write_table, write_tsv
from osil._paper.simulation.generators import INFERRED
from osil._paper.simulation.runs import MEASURES
from osil._pipeline.catalogue import AS_PUBLISHED
from osil._pipeline.files import Files

KEYS = ["dgp", "method"]
PUBLISHED_RUNS = 500
CLOSE = 0.015  # a figure is close if it misses three standard errors by at most this
_ROUNDING = 0.0005  # of a published figure
# Each new method, and the paper's method that it varies.
VARIANTS = {"osil-deep": "osil", "fosil-sequential": "fosil", "fosil-full": "fosil"}
_INFERRED_NOTE = "The definitions of DGPs 6 and 9 were inferred from the published ASW."


def write_summary(files: Files) -> None:
    runs = pd.concat([read_tsv(path) for path in files.inputs if path.name.startswith("dgp")])
    runs = runs.sort_values(["dgp", "run"], kind="stable", ignore_index=True)
    summary, failures = (
        summarise(runs),
        runs.dropna(subset="error")[["dgp", "run", "method", "error"]],
    )
    count = runs["run"].nunique()
    notes = [f"{count} runs of each process; {len(failures)} fits failed.", _INFERRED_NOTE]
    write_table(summary, files.output("summary.tsv"), within="dgp", notes=notes)
    write_tsv(failures, files.output("failures.tsv"))
    write_tsv(
        compare(summary, read_tsv(files.input("simulation.tsv")), count),
        files.output("comparison.tsv"),
    )
    write_tsv(contrasts(runs), files.output("contrasts.tsv"))


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """Means skip what is undefined; a failed run counts as one that missed the true k."""
    groups = runs.assign(is_right=runs["estimated_k"] == runs["true_k"]).groupby(KEYS, sort=False)
    columns: dict[str, pd.Series] = {}
    for measure in MEASURES:
        columns |= {measure: groups[measure].mean(), f"{measure}_se": groups[measure].sem()}
    return pd.DataFrame(columns | {"percent_true_k": 100 * groups["is_right"].mean()}).reset_index()


def compare(summary: pd.DataFrame, published: pd.DataFrame, runs: int) -> pd.DataFrame:
    twins = published.assign(method=published["method"].map(AS_PUBLISHED)).dropna(subset="method")
    published = pd.concat([published, twins])
    both, parts = summary.merge(published, on=KEYS, suffixes=("", "_published")), []
    for quantity in (*MEASURES, "percent_true_k"):
        ours, theirs = both[quantity], both[f"{quantity}_published"]
        if quantity in MEASURES:
            scale, errors = 1, (both[f"{quantity}_se"], both[f"{quantity}_se_published"])
        else:  # binomial, at the rate of both studies together
            rate = (runs * ours + PUBLISHED_RUNS * theirs) / (runs + PUBLISHED_RUNS)
            spread = np.sqrt(rate * (100 - rate))
            scale, errors = 100, (spread / np.sqrt(runs), spread / np.sqrt(PUBLISHED_RUNS))
        excess = (ours - theirs).abs() - 3 * np.hypot(*errors)
        cases = [excess.isna(), excess <= _ROUNDING * scale, excess <= CLOSE * scale]
        part = both[KEYS].assign(quantity=quantity, published=theirs, published_se=errors[1])
        part = part.assign(ours=ours, ours_se=errors[0])
        part["verdict"] = np.select(cases, ["undefined", "matches", "close"], "differs")
        parts.append(part.dropna(subset="published"))
    table = pd.concat(parts).sort_index(kind="stable")
    return table.assign(note=np.where(table["dgp"].isin(INFERRED), "inferred definition", ""))


def contrasts(runs: pd.DataFrame) -> pd.DataFrame:
    """Each variant less its original, paired on the same data sets."""
    rows = []
    wide = runs.pivot(index=["dgp", "run"], columns="method", values=list(MEASURES))
    for variant, original in VARIANTS.items():
        if {variant, original} <= set(runs["method"]):
            gains = wide.xs(variant, axis=1, level=1) - wide.xs(original, axis=1, level=1)
            for dgp, gain in gains.groupby("dgp"):
                values = [x for name in MEASURES for x in (gain[name].mean(), gain[name].sem())]
                rows.append((variant, original, dgp, *values))
    names = [f"gain_{name}{end}" for name in MEASURES for end in ("", "_se")]
    return pd.DataFrame(rows, columns=["method", "against", "dgp", *names])

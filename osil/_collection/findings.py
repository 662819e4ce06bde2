"""The paper's questions, answered in sentences from a collection's scores."""

import warnings
from typing import NamedTuple

import pandas as pd

from osil._collection.tables import Tables
from osil._compare.ranking import Ranking, interval, p_text
from osil._report.html import joined
from osil._study.catalogue import lead_method
from osil._study.collection import ALL

_OF_THE_PAPER = {"osil": "OSil", "pamsil": "PAMSil"}
_FEWEST_METHODS = 4  # for a correlation over them
_FEWEST_STUDIES = 5  # for a bootstrap interval to bear a yes or a no


class Finding(NamedTuple):
    question: str
    answer: str
    evidence: list[tuple[str, str]]  # what each sentence is about, and the sentence


def findings(tables: Tables) -> list[Finding]:
    if tables.scores.empty:
        return []
    asked = (_optimisers, _best, _asw_and_ari, _choice_of_k)
    return [finding for ask in asked if (finding := ask(tables))]


def _optimisers(tables: Tables) -> Finding | None:
    methods = [x for x in _OF_THE_PAPER if x in tables.rankings[ALL].methods]
    evidence, wins, losses = [], [], []
    for family, ranking in tables.shown.items():
        for method in (x for x in methods if x in ranking.methods):
            # The two are not asked to beat each other.
            pairs = ranking.against(method).drop(index=methods, errors="ignore")
            won, lost = (pairs[pairs["differ"] & (pairs["gain"] * x > 0)] for x in (1, -1))
            name, where = _OF_THE_PAPER[method], "over all" if family == ALL else f"in {family}"
            wins += [f"{name} {where}"] if 0 < len(won) == len(pairs) else []
            losses += [where] if len(lost) else []
            evidence.append((f"{name}, {family}", _record(ranking, method, won, lost, len(pairs))))
    if not evidence:
        return None
    names = [_OF_THE_PAPER[method] for method in methods]
    if wins:
        answer = f"{joined(wins)} beat{'s' if len(wins) == 1 else ''} every other method."
    elif tables.rankings[ALL].studies < tables.rankings[ALL].needed:
        answer = "These studies are too few to tell."
    else:
        answer = f"In no family does {' or '.join(names)} beat all the other methods."
    if losses:
        answer += f" Another method beats {' or '.join(names)} {joined(dict.fromkeys(losses))}."
    question = f"{'Do' if names[1:] else 'Does'} {joined(names)} beat the others?"
    return Finding(question, answer, evidence)


def _record(ranking: Ranking, method: str, won: pd.DataFrame, lost: pd.DataFrame, of: int) -> str:
    def named(pairs: pd.DataFrame) -> str:
        rows = pairs.itertuples()
        return joined(f"{x.Index} (by {abs(x.gain):.2f}, {p_text(x.p_value)})" for x in rows)

    row = ranking.summary.set_index("method").loc[method]
    mean = _with_ends(row.mean_ari, row.low, row.high)
    said = f"Its mean ARI is {mean} in {_studies(row.studies)}."
    if ranking.studies < ranking.needed:
        return f"{said} They are too few for a test."
    if len(won):
        said += f" It beats {named(won)}."
    if len(lost):
        said += f" It loses to {named(lost)}."
    if rest := of - len(won) - len(lost):
        said += f" No test tells it from {'any' if rest == of else rest} of the {of} others."
    return said


def _best(tables: Tables) -> Finding:
    (_, answer), *families = ((name, x.verdict) for name, x in tables.shown.items())
    return Finding("Is any method best?", answer, families)


def _asw_and_ari(tables: Tables) -> Finding | None:
    scores, sets = tables.scores, tables.sets.set_index("study")
    own = _correlations(scores, "asw", "ari")
    at_true_k = _correlations(scores, "asw_true_k", "ari_true_k")
    by_family = {name: _of(own, sets, name) for name in tables.shown}
    if not len(own):
        return None
    signs = {name: _sign(values) for name, values in by_family.items()}
    answer = {
        1: "On average it does.",
        -1: "No: on average, it means a lower one.",
        0: "These sets do not show that it does.",
    }[signs[next(iter(signs))]]
    answer += (
        " Within a set, the rank correlation of the methods' ASW with their ARI is on average "
        f"{_mean(by_family[next(iter(signs))])}."
    )
    said = {1: "goes with a higher ARI", -1: "goes with a lower ARI", 0: "shows no clear link"}
    evidence = [
        (
            name,
            f"A higher ASW {said[signs[name]]}: the correlation is {_mean(values)} in "
            f"{_studies(len(values))}, and {_mean(_of(at_true_k, sets, name))} at the true k.",
        )
        for name, values in by_family.items()
        if len(values)
    ]
    highest = scores.groupby("study")["asw_true_k"].max()
    gain = (highest - sets["asw_of_classes"]).dropna()
    if len(gain):
        evidence.append(
            (
                "The classes",
                f"In {(gain > 0.001).sum()} of the {len(gain)} sets in which every sample has a "
                "class, a method finds another partition at the true k whose ASW is higher by over "
                "0.001. There, even a perfect search for the highest ASW would miss the classes.",
            )
        )
    return Finding("Does a higher ASW mean a higher ARI?", answer, evidence)


def _correlations(scores: pd.DataFrame, asw: str, ari: str) -> pd.Series:
    """Spearman's, for each set in which the methods differ."""
    sets = scores.dropna(subset=[asw, ari]).groupby("study")
    with warnings.catch_warnings(action="ignore"):
        values = {
            name: x[asw].corr(x[ari], "spearman") for name, x in sets if len(x) >= _FEWEST_METHODS
        }
    return pd.Series(values, dtype=float).dropna()


def _choice_of_k(tables: Tables) -> Finding | None:
    method = "osil" if "osil" in tables.methods else lead_method(tables.methods)
    runs = tables.runs[tables.runs["method"] == method]
    if runs.empty or method not in ("osil", "osil-deep", "pamsil", "fosil"):
        return None
    sets = tables.sets.set_index("study")
    miss = runs["k"] - runs["study"].map(sets["true_k"]).astype(int)
    outcomes = {"true": miss == 0, "fewer": miss < 0, "more": miss > 0}
    outcomes["outliers"] = runs["only_outliers"]
    shares = pd.DataFrame(outcomes).groupby(runs["study"]).mean()
    sentences = []
    for family in tables.shown:
        x = _of(shares, sets, family)
        if len(x):
            sentences.append(
                (
                    family,
                    f"The highest ASW of {method} is at the true k in {_share(x['true'])} of "
                    f"{_studies(len(x))}; it has fewer clusters in {x['fewer'].mean():.0%}, and "
                    f"more in {x['more'].mean():.0%}. It only splits off outliers in "
                    f"{_share(x['outliers'])}.",
                )
            )
    question = "How often does the ASW choose the true k, or a split of outliers?"
    return Finding(question, sentences[0][1], sentences[1:])


def _of(by_set: pd.Series, sets: pd.DataFrame, family: str) -> pd.Series:
    """A mean for each study of the family."""
    kept = by_set if family == ALL else by_set[sets["family"][by_set.index] == family]
    return kept.groupby(sets["version_of"][kept.index]).mean()


def _sign(values: pd.Series) -> int:
    low, high = interval(values)
    return (low > 0) - (high < 0) if len(values) >= _FEWEST_STUDIES else 0


def _mean(values: pd.Series) -> str:
    return _with_ends(values.mean(), *interval(values)) if len(values) else "unknown"


def _share(values: pd.Series) -> str:
    low, high = interval(values)
    # If all studies agree, the bootstrap has nothing to vary.
    return f"{values.mean():.0%}" + (f" ({low:.0%} to {high:.0%})" if low < high else "")


def _with_ends(mean: float, low: float, high: float) -> str:
    return f"{mean:.2f}" + (f" ({low:.2f} to {high:.2f})" if low < high else "")


def _studies(count: float) -> str:
    return f"{count:.0f} {'study' if count == 1 else 'studies'}"

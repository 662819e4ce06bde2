"""The paper's questions, answered in sentences from a collection's scores."""

import warnings
from typing import NamedTuple

import pandas as pd

from osil._collection.tables import Tables
from osil._compare.ranking import Ranking, interval, p_text, studies
from osil._report.html import joined
from osil._study.collection import ALL

_OF_THE_PAPER = {"osil": "OSil", "pamsil": "PAMSil"}
_OPTIMISERS = ("osil", "osil-deep", "pamsil", "fosil")  # the first that ran stands for the ASW
_FEWEST_METHODS = 4  # for a correlation over them
_FEWEST_STUDIES = 5  # for a bootstrap interval to bear a yes or a no


class Finding(NamedTuple):
    question: str
    answer: str
    evidence: list[tuple[str, str]]  # what each sentence is about, and the sentence


def findings(tables: Tables) -> list[Finding]:
    if tables.scores.empty:
        return []
    asked = [_against_the_rest(tables, {name: name}) for name in tables.users_methods]
    asked += [_against_the_rest(tables, _OF_THE_PAPER), _best(tables)]
    return [*filter(None, [*asked, _asw_and_ari(tables), _choice_of_k(tables)])]


def _against_the_rest(tables: Tables, called: dict[str, str]) -> Finding | None:
    """These methods are not asked to beat each other."""
    whole = tables.rankings[ALL]
    methods = [x for x in called if x in whole.methods]
    if not methods or len(methods) == len(whole.methods):
        return None
    evidence, wins, losses = [], [], []
    for where, ranking in _rankings(tables).items():
        for method in (x for x in methods if x in ranking.methods):
            pairs = ranking.against(method).drop(index=methods, errors="ignore")
            won, lost = (pairs[pairs["differ"] & (pairs["gain"] * x > 0)] for x in (1, -1))
            if 0 < len(won) == len(pairs):
                wins.append(f"{called[method]} beats every other method {where}.")
            losses += [where] if len(lost) else []
            record = _record(ranking, method, won, lost, len(pairs))
            evidence.append((f"{called[method]} {where}", record))
    names = [called[method] for method in methods]
    either = joined(names, "or")
    if whole.is_too_small:
        answer = ["These studies are too few to tell."]
    else:
        answer = wins or [f"Nowhere do the tests show that {either} beats all the others."]
        if losses:
            answer.append(f"Some method beats {either} {joined(dict.fromkeys(losses))}.")
        if small := [name for name, ranking in tables.families.items() if ranking.is_too_small]:
            answer.append(f"In {joined(small)}, the studies are too few to tell.")
    ran = whole.ari[methods].notna().all(axis=1).sum()
    if ran < len(whole.ari):
        answer.append(f"This is from the {ran} of {len(whole.ari)} sets that {joined(names)} ran.")
    question = f"{'Do' if names[1:] else 'Does'} {joined(names)} beat the others?"
    return Finding(question, " ".join(answer), evidence)


def _rankings(tables: Tables) -> dict[str, Ranking]:
    """By the words for where they hold."""
    families = {f"in {name}": ranking for name, ranking in tables.families.items()}
    whole, given = tables.rankings[ALL], tables.at_true_k[ALL]
    return {"over all": whole, **families, "given the true k": given}


def _record(ranking: Ranking, method: str, won: pd.DataFrame, lost: pd.DataFrame, of: int) -> str:
    def named(pairs: pd.DataFrame) -> str:
        rows = pairs.itertuples()
        return joined(f"{x.Index} (by {abs(x.gain):.2f}, {p_text(x.p_value)})" for x in rows)

    row = ranking.summary.set_index("method").loc[method]
    mean = _with_ends(row.mean_ari, row.low, row.high)
    said = f"its mean ARI is {mean} in {studies(row.studies)}."
    if row.studies < ranking.needed:
        return f"{said} That is too few for a test."
    if len(won):
        said += f" It beats {named(won)}."
    if len(lost):
        said += f" It loses to {named(lost)}."
    if rest := of - len(won) - len(lost):
        said += f" No test tells it from {'any' if rest == of else rest} of the {of} others."
    return said


def _best(tables: Tables) -> Finding:
    (_, whole), *others = _rankings(tables).items()
    evidence = [(where[0].upper() + where[1:], ranking.verdict) for where, ranking in others]
    return Finding("Is any method best?", whole.verdict, evidence)


def _asw_and_ari(tables: Tables) -> Finding | None:
    scores, sets = tables.scores, tables.sets.set_index("study")
    own = _correlations(scores, "asw", "ari")
    at_true_k = _correlations(scores, "asw_true_k", "ari_true_k")
    if not len(own):
        return None

    def both(family: str) -> str:
        values, fixed = _of(own, sets, family), _of(at_true_k, sets, family)
        return f"{_mean(values)} in {studies(len(values))}, and {_mean(fixed)} at the true k."

    answer = {
        1: "On average, it does.",
        -1: "No, on average it goes with a lower one.",
        0: "These sets do not show that it does.",
    }[_sign(_of(own, sets, ALL))]
    answer += f" Over the methods, a set's rank correlation of ASW and ARI averages {both(ALL)}"
    evidence = [
        (f"In {name}", f"it averages {both(name)}")
        for name in tables.families
        if len(_of(own, sets, name))
    ]
    gain = (scores.groupby("study")["asw_true_k"].max() - sets["asw_of_classes"]).dropna()
    if len(gain):
        said = (
            f"in {(gain > 0.001).sum()} of the {len(gain)} sets in which every sample has a class, "
            "a partition at the true k beats their ASW by over 0.001. There, even a perfect search "
            "for the highest ASW would not return the classes."
        )
        evidence.append(("The classes themselves", said))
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
    method = next((x for x in _OPTIMISERS if x in tables.methods), None)
    runs = tables.runs[tables.runs["method"] == method]
    if runs.empty:
        return None
    sets = tables.sets.set_index("study")
    miss = runs["k"] - runs["study"].map(sets["true_k"]).astype(int)
    outcomes = {"true": miss == 0, "fewer": miss < 0, "more": miss > 0}
    outcomes["outliers"] = runs["only_outliers"]
    shares = pd.DataFrame(outcomes).groupby(runs["study"]).mean()
    sentences = [
        (
            f"In {family}",
            f"{method} chooses the true k in {_share(x['true'])} of {studies(len(x))}, fewer "
            f"clusters in {x['fewer'].mean():.0%}, and more in {x['more'].mean():.0%}. Its highest "
            f"ASW only splits off outliers in {_share(x['outliers'])}.",
        )
        for family in (ALL, *tables.families)
        if len(x := _of(shares, sets, family))
    ]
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
    return f"{mean:z.2f}" + (f" ({low:z.2f} to {high:z.2f})" if low < high else "")

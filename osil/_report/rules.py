"""A short rule for each cluster, from a decision tree, and how well such a rule holds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.tree import DecisionTreeClassifier

from osil._autosil.samples import subsample
from osil._core.machine import Workers
from osil._core.types import Flags, Floats, Ints
from osil._report.profile import Columns

WORKS = 0.6  # of the cluster caught, and of the catch right
_CONDITIONS, _FOLDS = 3, 5
_PRICE = 0.02  # of a condition, in the harmonic mean of those two shares
_FITTED = 500, 1500  # members and others that a tree sees; a rule is tested on all the rest
_OFFERED = 30  # columns; of more, a tree sees those in which the cluster stands out most
_ROUNDED = 0.02  # of the cluster's size: the samples that a rounder threshold may move


class Condition(NamedTuple):
    column: int
    is_over: bool
    threshold: float

    def holds(self, values: Floats) -> Flags:
        """Just as it is worded, and so never of a gap."""
        column = values[:, self.column]
        return column > self.threshold if self.is_over else column < self.threshold


def rules_table(columns: Columns, labels: Ints, seed: int, workers: Workers) -> pd.DataFrame:
    """rule, share_caught and share_right, for each cluster."""
    folds = np.empty(len(labels), np.int64)
    order = np.random.default_rng(seed).permutation(len(labels))
    folds[order[np.argsort(labels[order], kind="stable")]] = np.arange(len(labels)) % _FOLDS

    def row(cluster: int) -> tuple[str, float, float]:
        inside = labels == cluster
        if not columns.names:
            return "no rule, as there are no columns to make one from", math.nan, math.nan
        if min(inside.sum(), (~inside).sum()) < _FOLDS:
            return "no rule, as there are too few samples to test one", math.nan, math.nan
        caught = np.zeros(len(labels), bool)
        for fold in range(_FOLDS):
            rule = _rule(columns.values, inside, folds != fold)
            caught |= _catch(rule, columns.values) & (folds == fold)
        hits = (caught & inside).sum()
        shares = hits / inside.sum(), hits / max(caught.sum(), 1)
        rule = _rule(columns.values, inside, np.ones(len(labels), bool))
        works = rule and min(shares) >= WORKS
        return _worded(rule, columns) if works else "no short rule works", *shares

    rows = workers.map(row, range(labels.max() + 1))
    return pd.DataFrame(rows, columns=["rule", "share_caught", "share_right"])


def _catch(rule: list[Condition], values: Floats) -> Flags:
    holds = [condition.holds(values) for condition in rule]
    return np.logical_and.reduce(holds) if rule else np.zeros(len(values), bool)


def _rule(values: Floats, inside: Flags, known: Flags) -> list[Condition]:
    """The path to the best node of a tree that sets the cluster against all others."""
    sides = np.flatnonzero(inside & known), np.flatnonzero(~inside & known)
    drawn = [subsample(side, most) for side, most in zip(sides, _FITTED, strict=True)]
    rows, counts = np.concatenate(drawn), [*map(len, drawn)]
    weights = np.repeat(np.divide([*map(len, sides)], counts), counts)
    X, y = values[rows].astype(float), inside[rows]

    def worth(rule: list[Condition]) -> float:
        catch = _catch(rule, X)
        harmonic = 2 * weights[catch & y].sum() / (weights[catch].sum() + weights[y].sum())
        return float(round(harmonic - _PRICE * len(rule), 9))

    best = max(_paths(X, y, weights), key=worth, default=[])
    return [_rounded(condition, X, weights, _ROUNDED * weights[y].sum()) for condition in best]


def _paths(X: Floats, y: Flags, weights: Floats) -> Iterator[list[Condition]]:
    """To each node. Of two conditions on one side of a column, the later says it all."""
    # Trees work in single precision, whatever the units are.
    known = ~np.isnan(X)
    counts = np.maximum(known.sum(axis=0), 1)
    means = np.nansum(X, axis=0) / counts
    spreads = np.sqrt(np.nansum((X - means) ** 2, axis=0) / counts)
    scores = (X - means) / np.where(spreads > 0, spreads, 1)
    offered = np.argsort(-np.abs(np.nansum(scores[y], axis=0)).round(9), kind="stable")[:_OFFERED]
    with config_context(skip_parameter_validation=True):
        model = DecisionTreeClassifier(max_depth=_CONDITIONS, random_state=0)
        tree = model.fit(scores[:, offered], y, weights).tree_
    pending: list[tuple[int, list[Condition]]] = [(0, [])]
    while pending:
        node, path = pending.pop(0)
        if tree.children_left[node] < 0 or not np.isfinite(tree.threshold[node]):
            continue  # a leaf, or a split of the gaps from the values
        column = int(offered[tree.feature[node]])
        threshold = float(means[column] + spreads[column] * tree.threshold[node])
        for is_over, children in ((False, tree.children_left), (True, tree.children_right)):
            others = [x for x in path if (x.column, x.is_over) != (column, is_over)]
            pending.append((children[node], [*others, Condition(column, is_over, threshold)]))
            yield pending[-1][1]


def _rounded(condition: Condition, X: Floats, weights: Floats, most: float) -> Condition:
    """With the roundest threshold that moves few samples."""
    exact, size = condition.holds(X), np.nanmax(np.abs(X[:, condition.column]))
    coarsest = -math.floor(math.log10(size))
    for decimals in range(coarsest, coarsest + 15):
        scaled = condition.threshold * 10.0**decimals
        for whole in sorted({math.floor(scaled), math.ceil(scaled)}, key=lambda x: abs(x - scaled)):
            rounded = condition._replace(threshold=round(whole / 10.0**decimals, decimals))
            if weights[rounded.holds(X) != exact].sum() <= most:
                return rounded
    return condition


def _worded(rule: list[Condition], columns: Columns) -> str:
    def words(condition: Condition) -> str:
        name, is_over = columns.names[condition.column], condition.is_over
        if not columns.is_mark[condition.column]:
            return f"{name} {'over' if is_over else 'under'} {condition.threshold + 0:,.15g}"
        category, is_level, level = name.partition(" = ")
        if is_level:
            return f"{category} is {level}" if is_over else f"{category} is not {level}"
        return f"{name} present" if is_over else f"{name} absent"

    return " and ".join(map(words, rule))

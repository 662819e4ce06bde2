"""Everything known about a finished study, for the stages that present it."""

import json
import math
from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from osil._compare.cluster import read_clusterings
from osil._core.partitions import best_local_maximum, local_maxima, only_splits_off_outliers
from osil._core.tables import read_tsv
from osil._core.types import Ints, LabelsByK
from osil._methods.task import Clusterings, Scores
from osil._prepare.prepared import Prepared
from osil._report.formatting import matched
from osil._study.catalogue import NOISE_NOTE, lead_method
from osil._study.files import Files, read_record


def by_k(stored: dict[str, float]) -> dict[int, float]:
    """JSON turns keys into text."""
    return {int(k): value for k, value in stored.items()}


ANSWER = "answer"  # stands for a method in the tables


class Choice(NamedTuple):
    method: str
    k: int


class Results:
    def __init__(self, study: dict[str, Any], files: Files) -> None:
        self.study, self.name, self.files = study, study["name"], files
        self.data = Prepared(self.files.input("prepared.h5ad"), study.get("custom_metric"))

    @cached_property
    def summary(self) -> dict[str, Any]:
        return json.loads(self.files.input("scores.json").read_text())

    @cached_property
    def trust(self) -> dict[str, Any]:
        return json.loads(self.files.input("trust.json").read_text())

    def table(self, name: str, **options: Any) -> pd.DataFrame:
        return read_tsv(self.files.input(f"{name}.tsv"), **options)

    @cached_property
    def clusterings(self) -> dict[str, Clusterings]:
        return read_clusterings(self.files)

    @cached_property
    def _answer(self) -> tuple[str, Ints] | None:
        """Its method and labels. The results of earlier releases have none."""
        has_record = self.files.has_input("answer.json")
        record = read_record(self.files.input("answer.json")) if has_record else {}
        if "method" not in record:
            return None
        with np.load(self.files.input("answer.npz")) as stored:
            return record["method"], stored["labels"].astype(np.int64)

    @cached_property
    def scores(self) -> dict[str, Scores]:
        return {
            method: Scores(by_k(asw), by_k(ari), *rest)
            for method, (asw, ari, *rest) in self.summary["scores"].items()
        }

    def labels(self, method: str) -> LabelsByK:
        if method == ANSWER and self._answer:
            return {int(self._answer[1].max()) + 1: self._answer[1]}
        return self.clusterings[method].labels_by_k

    def colours(self, method: str, k: int) -> Ints:
        """Each cluster's colour. All figures match theirs to the labels, or else to the answer."""
        reference = self.truth if self.classes else self.labels(self.answer.method)[self.answer.k]
        return matched(reference, self.labels(method)[k])

    @property
    def classes(self) -> list[str]:
        return self.data.classes

    @property
    def truth(self) -> Ints:
        return self.data.truth

    @property
    def lead(self) -> str:
        """The method that stands for the ASW's optimum."""
        return lead_method(self.scores)

    @property
    def k(self) -> int:
        return self.scores[self.lead].estimated_k

    @property
    def only_splits_off_outliers(self) -> bool:
        return only_splits_off_outliers(self.labels(self.lead)[self.k])

    @cached_property
    def other_maxima(self) -> list[int]:
        """The lead method's other local maxima, highest first."""
        asw = self.scores[self.lead].asw
        return sorted(set(local_maxima(asw)) - {self.k}, key=lambda k: (-asw[k], k))

    @cached_property
    def alternative(self) -> int | None:
        """If the best k only splits off outliers, the best local maximum that does more."""
        k = best_local_maximum(self.scores[self.lead].asw, self.labels(self.lead))
        return k if k in self.other_maxima else None

    @property
    def featured_ks(self) -> list[int]:
        return [self.k, self.alternative] if self.alternative else [self.k]

    @property
    def optimum(self) -> Choice:
        """The highest ASW, or its alternative if it has one."""
        return Choice(self.lead, self.featured_ks[-1])

    @cached_property
    def answer(self) -> Choice:
        """The study's own, under its method's name if the comparison has the same clusters."""
        if self._answer is None:
            return self.optimum
        method, labels = self._answer
        k = int(labels.max()) + 1
        compared = self.labels(method).get(k, ()) if method in self.scores else ()
        return Choice(method if np.array_equal(compared, labels) else ANSWER, k)

    @property
    def featured(self) -> list[Choice]:
        """The optimum, then the answer if that is another."""
        return list(dict.fromkeys([*(Choice(self.lead, k) for k in self.featured_ks), self.answer]))

    @cached_property
    def panels(self) -> list[tuple[str, int]]:
        """The clusterings to draw and tabulate: those asked for that exist, or the featured."""
        asked = [(panel["method"], panel["k"]) for panel in self.study["panels"]]
        existing = [(m, k) for m, k in asked if m in self.scores and k in self.scores[m].asw]
        return existing or [*self.featured]

    def methods_table(self) -> pd.DataFrame:
        rows = [
            {"study": self.name, "method": method, **scores.summary(len(self.classes))}
            for method, scores in self.scores.items()
        ]
        table = pd.DataFrame(rows)
        if self.classes:
            return table
        return table[["study", "method", "asw_estimated_k", "estimated_k"]]

    def table_notes(self) -> list[str]:
        """What a reader of the methods table must know."""
        by_reason = defaultdict(list)
        for method, reason in self.summary["left_out"].items():
            by_reason[reason].append(method)
        notes = [f"Left out: {', '.join(names)} ({reason})." for reason, names in by_reason.items()]
        for method in self.summary.get("noise", ()):
            notes.append(NOISE_NOTE.format(method))
        if self.classes:
            labelled = int((self.truth >= 0).sum())
            if labelled < self.data.n:
                notes.append(f"The ARI uses the {labelled:,} samples that have a label.")
            if len(self.classes) not in self.data.info.ks:
                notes.append(f"The true k, {len(self.classes)}, is outside the range searched.")
            if self.study["labels"].get("caveat"):
                notes.append(self.study["labels"]["caveat"])
        scored = self.summary["scored"]
        if scored < self.data.n:
            notes.append(
                f"The ASW and the mean distances are estimated from {scored:,} samples; the ASW's "
                f"standard error is at most {1 / math.sqrt(scored):.3f}."
            )
        return notes

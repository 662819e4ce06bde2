"""A study's answer, as the stages that present it read it."""

import json
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from osil._answer.names import group_names
from osil._base.partitions import groups_under
from osil._base.types import Flags
from osil._pipeline.files import Files
from osil._prepare.prepared import Prepared


class Answer:
    def __init__(self, files: Files, names: dict[str, str]) -> None:
        self.data = Prepared(files.input("prepared.h5ad"))
        self.record: dict[str, Any] = json.loads(files.input("answer.json").read_text())
        with np.load(files.input("answer.npz")) as stored:
            ks = stored["autosil.ks"].tolist()
            self.levels = dict(zip(ks, stored["autosil.labels"], strict=True))
            self.k, self.outliers = int(stored["autosil.own_k"]), stored["autosil.outliers"]
            self.structure = stored_structure(stored, "autosil.")
            self.well_separated = self.structure == "groups"
            self.leaf_of, self.silhouette = stored["leaf"], stored["silhouette"]
        self.labels, self.tree = self.levels[self.k], pd.DataFrame(self.record["tree"])
        self.central = self.tree.pop("central").tolist()
        self.tree["name"] = group_names(self.record["tree"], names)
        self.clusters = self.tree[self.tree["is_cluster"]].sort_values("cluster")

    @cached_property
    def held(self) -> Flags:
        """groups × leaves."""
        return groups_under(self.tree["group"], self.record["leaves"])

    @property
    def runner_up(self) -> list[str]:
        """The groups of the level that nearly won, if there is one."""
        if not (k := self.record.get("runner_up")):
            return []
        of_leaf = self.levels[k][np.unique(self.leaf_of, return_index=True)[1]]
        rows = [(self.held == (of_leaf == own)).all(axis=1).argmax() for own in range(k)]
        return self.tree["name"].iloc[rows].tolist()

    @property
    def everything(self) -> Flags:
        return np.ones(len(self.record["leaves"]), bool)

    @property
    def paths(self) -> pd.Categorical:
        return pd.Categorical.from_codes(self.leaf_of, self.record["leaves"])

    @property
    def named_labels(self) -> pd.Categorical:
        """Clusters that were given one name are one category."""
        codes, names = pd.factorize(self.clusters["name"])
        return pd.Categorical.from_codes(codes[self.labels], names)


def stored_structure(stored: Mapping[str, Any], prefix: str) -> str:
    """Earlier releases stored only whether there are groups."""
    known = "groups" if stored.get(f"{prefix}well_separated", True) else "cloud"
    return str(stored.get(f"{prefix}structure", known))

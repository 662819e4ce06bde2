"""A quick part of `make bench ONLY=recovery`, against the figures that the docs give."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from benchmarks.labelled import from_folder
from osil import AutoSil
from osil._study import ROOT

pytestmark = pytest.mark.full
ALLOWANCE = 0.015  # another seed moves a family's mean by up to 0.01


def documented(family):
    lines = (ROOT / "docs/methods.md").read_text().splitlines()
    head, row = (
        next(line for line in lines if line.startswith(start)).strip("| ").split(" | ")
        for start in ("| Score | points", "| ARI: AutoSil |")
    )
    return float(row[head.index(family)])


@pytest.fixture(scope="module")
def labelled(benchmark_sets):
    return [*from_folder(benchmark_sets)]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.xdist_group("recovery")
@pytest.mark.parametrize("family", ["points", "tables", "cells", "bulk"])
def test_autosil_recovers_the_classes_as_the_docs_say(labelled, family):
    aris = [
        adjusted_rand_score(classes[classes >= 0], AutoSil().fit(X).labels_[classes >= 0])
        for its_family, _, X, classes in labelled
        if its_family == family
    ]
    assert len(aris) >= 8 and np.mean(aris) >= documented(family) - ALLOWANCE

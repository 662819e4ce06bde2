"""A part of `make collection`, from the mirror, against the results that others have published."""

import os

import numpy as np
import pytest
from commands import table, workflow
from scipy.cluster.hierarchy import cut_tree, linkage
from sklearn.metrics import adjusted_rand_score

from osil import OSil
from osil._study.collection import OURS

pytestmark = pytest.mark.full
OF_GAGOLEWSKI = ["hepta", "flame", "zigzag_noisy", "iris", "wine"]
PART = [*OF_GAGOLEWSKI, "khan-2001", "golub-1999-v2", "lapointe-2004-v1", "biase", "yan"]


@pytest.fixture(scope="module")
def others(suites):
    others = table(suites / "others.tsv")
    return others.set_index(others["set"].str.split("/").str[1])


def points(suites, name):
    return [np.loadtxt(suites / f"files/{name}.{part}.gz") for part in ("data", "labels0")]


def test_a_part_of_our_collection(suites, mirror, others, tmp_path):
    head, *rows = OURS.read_text().splitlines()
    (tmp_path / "part.tsv").write_text(
        "\n".join([head, *(x for x in rows if x.split()[0] in PART)])
    )
    mirrors = {"OSIL_MIRROR": f"{suites / 'files'}{os.pathsep}{mirror}"}
    workflow(tmp_path, "collection=part.tsv", "seeds=2", flags=["collection"], env=mirrors)
    assert table(tmp_path / "reports/collection/left_out.tsv").empty
    scores = table(tmp_path / "reports/collection/scores.tsv")
    assert len(scores) == 17 * len(PART)
    at_true_k = scores.pivot(index="study", columns="method", values="ari_true_k")
    for method in ("ward", "genie"):
        theirs = others.loc[OF_GAGOLEWSKI, f"ari_{method}"]
        assert at_true_k.loc[OF_GAGOLEWSKI, method].tolist() == pytest.approx([*theirs], abs=1e-5)
    sets = table(tmp_path / "reports/collection/sets.tsv").set_index("study")
    # As de Souto et al. list them.
    assert sets.loc[PART[5:8], ["n", "true_k"]].to_numpy().tolist() == [[83, 4], [72, 3], [69, 3]]


@pytest.mark.parametrize("name", ["spiral", "x3", "yeast", "z1"])
def test_where_ward_differs_from_the_stored_result_ties_decide(suites, others, name):
    """The stored runs added a trace of noise. On these sets alone, that changes the cut."""
    (X, classes), rng = points(suites, name), np.random.default_rng(0)
    trees = (linkage(X + rng.normal(0, 1e-6 * X.std(), X.shape), "ward") for _ in range(40))
    aris = [adjusted_rand_score(classes, cut_tree(x, others["k"][name]).ravel()) for x in trees]
    assert min(aris) - 1e-5 <= others["ari_ward"][name] <= max(aris) + 1e-5 and np.ptp(aris) > 0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_osil_reaches_the_asw_of_the_tabu_search(suites, others):
    known = others.dropna(subset="asw_tabu")
    gains = [
        OSil(x.k).fit(points(suites, x.Index)[0]).asw_ - x.asw_tabu for x in known.itertuples()
    ]
    assert len(gains) == 50 and min(gains) >= -0.001

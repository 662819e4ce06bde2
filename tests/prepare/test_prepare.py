import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reading import prepared
from refusals import refused
from scipy import sparse
from scipy.spatial.distance import pdist

from osil import OSil
from osil._prepare.expression import broken_stick, principal_components
from osil._read.table import Table
from osil._study import ROOT
from osil._study.config import checked_config
from osil._study.studies import load_study

CONFIG = checked_config({})
RECIPE = {"recipe": "paper", "components": 3}
RECIPE |= {"normalise": True, "log": True, "genes": 20, "scale": False}
COUNTS = np.random.default_rng(0).negative_binomial(1, 0.1, (30, 200)).astype(float)


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize(
    "change", [{}, {"scale": True}, {"normalise": False}, {"genes": 2, "components": 2}]
)
def test_the_recipe_against_numpy(form, change):
    recipe = RECIPE | change
    X = np.log2(1 + (1e6 * COUNTS / COUNTS.sum(axis=1)[:, None] if recipe["normalise"] else COUNTS))
    X = X[:, np.argsort(-X.var(axis=0))[: recipe["genes"]]]
    X = (X - X.mean(axis=0)) / (X.std(axis=0, ddof=1) if recipe["scale"] else 1)
    U, lengths, _ = np.linalg.svd(X, full_matrices=False)
    found = principal_components(Table(form(COUNTS)), recipe)
    assert_allclose(pdist(found.scores), pdist((U * lengths)[:, : recipe["components"]]), atol=1e-9)
    assert_allclose(found.shares, lengths**2 / (lengths**2).sum())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.log1p(COUNTS), "already logged"),
        (COUNTS - 1, "negative values"),
        (COUNTS * (np.arange(30) != 4)[:, None], "sample 5 has no counts"),
    ],
)
def test_what_is_not_counts_is_refused(values, message):
    with refused(match=message):
        principal_components(Table(values), RECIPE)


def test_read_only_values():
    values = np.broadcast_to(COUNTS, COUNTS.shape)
    assert principal_components(Table(values), RECIPE).scores.shape == (30, 3)


def test_broken_stick():
    # For five components, a random split gives 0.457, 0.257, 0.157, 0.09 and 0.04.
    assert broken_stick(np.array([0.46, 0.27, 0.17, 0.05, 0.05]), 5) == 3
    assert broken_stick(np.full(5, 0.2), 5) == 2


def test_the_kolodziejczyk_recipe_on_an_extract(samples, tmp_path):
    study = load_study(ROOT / "config/studies/kolodziejczyk.yaml", CONFIG)
    path = shutil.copy(samples / "counttable_es.sample.csv.gz", tmp_path / "counttable_es.csv")
    with refused(match="expects samples 704, but the file has 300"):
        prepared(path, **study)
    adata, info = prepared(path, **study | {"expect": {}})
    assert (adata.obsm["points"].shape, info.genes) == ((300, 5), 2026)
    assert set(adata.obs["label"]) == {"2i", "a2i", "lif"}


@pytest.mark.full
def test_the_kolodziejczyk_study_on_a_file_of_its_layout_and_size(tmp_path):
    """As R's write.table saves it: spaces, quoted names, and a header that is one field short."""
    rng, sizes = np.random.default_rng(0), {"2i": 295, "a2i": 159, "lif": 250}
    kinds = np.repeat(range(3), [*sizes.values()])
    cells = [f"ola_mES_{[*sizes][kind]}_2_{i}.counts" for i, kind in enumerate(kinds)]
    genes = [f"ENSMUSG{j:011}" for j in range(38_561)] + [f"ERCC-{j:05}" for j in range(92)]
    counters = ["no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique"]
    rates = rng.lognormal(0, 2, (38_658, 1)) * rng.lognormal(0, 0.5, (38_658, 3))
    rates[-5:] = 10**6
    with (tmp_path / "counttable_es.csv").open("w") as file:
        print(*(f'"{cell}"' for cell in cells), file=file)
        for name, own in zip([*genes, *(f"__{x}" for x in counters)], rates, strict=True):
            print(f'"{name}"', " ".join(map(str, rng.poisson(own[kinds]).tolist())), file=file)
    study = load_study(ROOT / "config/studies/kolodziejczyk.yaml", CONFIG)
    adata, info = prepared(tmp_path / "counttable_es.csv", **study)
    assert (adata.obsm["points"].shape, info.genes) == ((704, 5), 38_653)
    assert adata.obs["sample"].tolist() == cells and adata.var["name"].tolist() == genes
    assert adata.obs["label"].value_counts().to_dict() == sizes
    assert (OSil(3).fit_predict(adata.obsm["points"]) == kinds).all()
    assert [url.split("/")[2] for url in study["url"]][1:] == ["www.ebi.ac.uk"]

"""A study's own page and exports, from `osil report --no-compare`."""

import re
import shutil
import subprocess
import sys
from types import SimpleNamespace

import anndata
import numpy as np
import pandas as pd
import pytest
import scanpy
from browser import opened
from commands import table
from numpy.testing import assert_allclose
from pages import page as made
from pages import rerun
from playwright.sync_api import expect
from refusals import refused
from scipy import sparse
from sklearn.manifold import trustworthiness

from benchmarks.made_up import atlas
from osil._core.distances.space import make_space
from osil._core.machine import Workers
from osil._prepare.embedding import embed, umap
from osil._report.explorer import drawn_samples
from osil._report.write import write_study_page
from osil._study.files import Files
from osil._study.results import StoredStudy

pytestmark = pytest.mark.xdist_group("page")
SCRIPT = "</script><script>document.title='run'</script>"
TYPES = np.arange(400) % 4  # 0 and 1 are one lineage, and 2 and 3 another
OUTPUTS = [
    *("clusters.tsv", "tree.tsv", "dropped.tsv", "borders.tsv", "composition.tsv", "markers.tsv"),
    *("profile.tsv", "rules.tsv", "study.yaml"),
    *("clustered.h5ad", "page.json", "index.html", "clusters.png", "page_drawings"),
]
GENES = ["CD79A", "=B1", "NKG7", "LYZ", *(f"G{j}" for j in range(296))]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("page"), np.random.default_rng(0)
    rates = rng.lognormal(0, 1, (2, 300))[[0, 0, 1, 1]] * rng.lognormal(0, 0.45, (4, 300))
    rates[:, :4] = 0.02 + 30 * np.eye(4)
    columns = {"donor": rng.choice(["A", SCRIPT], 400), "age": rng.random(400), "osil": 7}
    obs = pd.DataFrame(columns, [f"=cell{i}" for i in range(400)])
    counts = sparse.csr_matrix(rng.poisson(rates[TYPES]), dtype=np.float32)
    anndata.AnnData(counts, obs, pd.DataFrame(index=GENES)).write_h5ad(folder / "cells.h5ad")
    said = made(folder, "cells.h5ad").said
    assert "cells: 4 clusters" in said and said.endswith("Open reports/cells/index.html\n")
    return folder


def picture(page):
    return page.evaluate("document.getElementById('picture').toDataURL()")


def test_it_stops_at_the_page(folder):
    assert table(folder / "reports/cells/clusters.tsv")["cluster"].tolist() == TYPES.tolist()
    assert not any((folder / "reports/cells" / x).exists() for x in ("labels.tsv", "methods.tsv"))
    assert '/index.html">groups</a>' in (folder / "reports/index.html").read_text()


def test_the_page_links_only_to_what_the_study_has(folder):
    text = (folder / "reports/cells/index.html").read_text()
    assert re.findall('<a href="(.*?)"', text) == ["../index.html"]
    assert "reports/cells/study.yaml" in text and (folder / "reports/cells/study.yaml").exists()


def test_the_page_of_a_paper_study_links_to_its_comparison_and_to_the_paper(folder, tmp_path):
    stored = StoredStudy("cells", folder)
    study = stored.record("receipt")["study"] | {"name": "cells", "title": "Cells"}
    inputs = [*stored.processed.rglob("*.*")]
    outputs = [tmp_path / name for name in OUTPUTS]
    write_study_page(Files(inputs, outputs), study | {"of_the_paper": True}, {}, 1)
    links = re.findall('<a href="(.*?)"', (tmp_path / "index.html").read_text())
    assert links == ["../index.html", "comparison.html", "../batool-hennig-2021/index.html"]


def test_exporting_needs_no_matplotlib():
    check = "import sys, osil._report.write; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def test_a_figure_that_no_longer_applies_goes_and_the_users_own_stays(folder, tmp_path):
    plots = shutil.copytree(folder, tmp_path / "copy") / "reports/cells/plots"
    for name in ("genes.png", "genes.pdf", "mine.png"):
        (plots / name).touch()
    rerun(tmp_path / "copy", "cells")
    assert not any(plots.glob("genes.*")) and (plots / "mine.png").exists()


def test_the_result_goes_back_to_scanpy(folder):
    cells = anndata.read_h5ad(folder / "reports/cells/clustered.h5ad")
    given = anndata.read_h5ad(folder / "cells.h5ad").obs
    pd.testing.assert_frame_equal(cells.obs[["donor", "age"]], given[["donor", "age"]])
    assert set(cells.obs["osil_before"]) == {7} and cells.obs["osil_path"].dtype == "category"
    assert cells.uns["osil"]["tree"]["is_cluster"].sum() == 4
    scanpy.pl.umap(cells, color="osil", show=False)
    scanpy.tl.rank_genes_groups(cells, "osil", method="t-test")
    ours = table(folder / "reports/cells/markers.tsv").query("k == 4")
    for cluster, rows in ours.groupby("cluster"):
        theirs = scanpy.get.rank_genes_groups_df(cells, str(cluster)).set_index("names")
        theirs = theirs.loc[[GENES[j - 1] for j in rows["column"][:3]]]
        assert_allclose(rows["score"][:3], theirs["scores"], rtol=1e-4)
        assert (theirs["logfoldchanges"] >= 1).all()


def test_choose_a_group_and_open_it_by_keyboard(folder):
    with opened(folder / "reports/cells/index.html") as page:
        whole, lineage = picture(page), page.locator("#tree > li").first
        toggle = lineage.locator(".open").first
        toggle.press("Enter")
        expect(lineage.get_by_role("button", name="Cluster 1").last).to_be_hidden()
        assert "200 cells" in page.inner_text("#group") and picture(page) != whole
        toggle.press("Enter")
        lineage.locator(".choose", has_text="Cluster 1").press("Enter")
        text = page.inner_text("#group")
        assert "100 cells" in text and ": distinct" in text and "By donor" in text
        assert page.locator("#group td").first.inner_text() == "=B1"
        assert "'=" not in page.inner_text("main") and "paper's" not in page.content()


def test_look_up_a_gene_and_colour_by_an_annotation(folder):
    with opened(folder / "reports/cells/index.html") as page:
        seen = {picture(page)}
        page.fill("#feature", "cd79a")
        expect(page.locator("#legend")).to_contain_text("CD79A: 0")
        seen.add(picture(page))
        is_high = page.evaluate("[...state.colouring.codes].map((code) => code > 7)")
        assert is_high == (TYPES == 0).tolist()
        for column, legend in (("donor", SCRIPT), ("age", "age: 0"), ("silhouette", ": -1")):
            page.select_option("#colour", column)
            expect(page.locator("#legend")).to_contain_text(legend)
            seen.add(picture(page))
        assert len(seen) == 5
        page.fill("#feature", "nothing")
        expect(page.locator("#message")).to_have_text("There is no gene nothing.")


def test_names_reach_the_page_and_exports_without_clustering_again(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    answer = copy / "data/processed/cells/answer.json"
    clustered_at = answer.stat().st_mtime_ns
    with refused(match="there is no group 2.10"):
        rerun(copy, "cells", "names: {2.10: Lost}")
    rerun(copy, "cells", "names: {0: B cells, 4.1: NO, 5: Others}")
    assert answer.stat().st_mtime_ns == clustered_at
    cells = anndata.read_h5ad(copy / "reports/cells/clustered.h5ad")
    assert cells.obs["osil"].tolist()[:4] == ["B cells", "NO", "Others", "Others"]
    assert table(copy / "reports/cells/clusters.tsv")["name"][0] == "B cells"
    with opened(copy / "reports/cells/index.html") as page:
        assert "Others" in page.inner_text("#tree") and "B cells" in page.inner_text("#clusters")
    plot = "reports/cells/plots/clusters.png"
    assert (copy / plot).read_bytes() != (folder / plot).read_bytes()


def test_one_gaussian_has_no_groups_and_is_described_all_the_same(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 5))).add_prefix("x")
    frame.to_csv(tmp_path / "one.csv", index=False)
    assert "one: no distinct groups" in made(tmp_path, "one.csv").said
    with opened(tmp_path / "reports/one/index.html") as page:
        assert "no distinct groups" in page.inner_text("h1")
        assert "x0" in page.inner_text("#profile") and "-k" in page.inner_text("#next")
    assert (tmp_path / "reports/one/plots/profile.png").exists()


def test_the_parts_of_a_continuum_keep_their_descriptions(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(rng.uniform(0, 12, (300, 1)), 1, (300, 5))).add_prefix("x")
    frame.to_csv(tmp_path / "line.csv", index=False)
    said = made(tmp_path, "line.csv").said
    assert "line: no distinct groups; the data are a continuum" in said
    with opened(tmp_path / "reports/line/index.html") as page:
        assert page.inner_text("h1").startswith("line: no distinct groups")
        assert "continuum" in page.inner_text("#verdict") and "x0" in page.inner_text("#clusters")
    assert (tmp_path / "reports/line/plots/markers.png").exists()


def test_a_part_of_many_samples_is_drawn_with_every_group():
    leaves = np.r_[np.zeros(999_990, int), np.ones(10, int)]
    data = SimpleNamespace(n=len(leaves))
    drawn = drawn_samples(SimpleNamespace(data=data, atom_of=leaves, k=2, centres=[77, 999_995]))
    assert len(drawn) <= 15_000 and leaves[drawn].sum() == 10 and 77 in drawn


@pytest.mark.parametrize("landmarks", [500, 2000])
def test_the_layout_keeps_more_neighbours_than_the_components_do(landmarks):
    X = atlas(1200, 12)[0]
    space = make_space(X, "euclidean")
    ours = trustworthiness(X, umap(space, landmarks, Workers()).xy)
    assert ours > trustworthiness(X, embed(space).xy)


@pytest.mark.full  # umap-learn compiles for half a minute
@pytest.mark.filterwarnings("ignore:n_jobs value")
def test_the_layout_keeps_neighbours_as_umap_learn_does():
    from umap import UMAP

    X = atlas(1200, 12)[0]
    space = make_space(X, "euclidean")
    theirs = trustworthiness(X, UMAP(min_dist=0.5, random_state=0).fit_transform(X))
    for landmarks in (500, 2000):
        assert trustworthiness(X, umap(space, landmarks, Workers()).xy) > theirs - 0.01

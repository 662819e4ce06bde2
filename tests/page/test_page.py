"""A study's own page and exports, from `osil report --no-compare`."""

import shutil

import anndata
import numpy as np
import pandas as pd
import pytest
import scanpy
from browser import opened
from commands import osil, rules_run, table
from numpy.testing import assert_allclose
from playwright.sync_api import expect
from scipy import sparse
from sklearn.manifold import trustworthiness

from benchmarks.made_up import atlas
from osil._base.workers import Workers
from osil._distances.space import make_space
from osil._page.explorer import drawn_samples
from osil._prepare.embedding import embed, umap

pytestmark = pytest.mark.xdist_group("page")
SCRIPT = "</script><script>document.title='run'</script>"
TYPES = np.arange(400) % 4  # 0 and 1 are one lineage, and 2 and 3 another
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
    said = osil("report", "cells.h5ad", "--no-compare", cwd=folder).stderr
    assert "cells: 4 clusters" in said and said.endswith("Open reports/cells/index.html\n")
    return folder


def run(folder, *flags, **options):
    done = osil("run", *flags, "--config", "studies=cells", cwd=folder, **options)
    return done.stdout + done.stderr


def picture(page):
    return page.evaluate("document.getElementById('picture').toDataURL()")


def test_it_stops_at_the_page_and_a_later_run_redoes_nothing(folder):
    labels = table(folder / "reports/cells/labels.tsv")
    assert [*labels] == ["sample", "autosil", "autosil_outlier"]
    assert labels["autosil"].tolist() == TYPES.tolist()
    assert "Nothing to be done" in run(folder)
    assert not (folder / "reports/methods.tsv").exists()
    assert '/index.html">groups</a>' in (folder / "reports/index.html").read_text()


def test_the_result_goes_back_to_scanpy(folder):
    cells = anndata.read_h5ad(folder / "reports/cells/clustered.h5ad")
    given = anndata.read_h5ad(folder / "cells.h5ad").obs
    pd.testing.assert_frame_equal(cells.obs[["donor", "age"]], given[["donor", "age"]])
    assert set(cells.obs["osil_before"]) == {7} and cells.obs["osil_path"].dtype == "category"
    assert cells.uns["osil"]["tree"]["is_cluster"].sum() == 4
    scanpy.pl.umap(cells, color="osil", show=False)
    scanpy.tl.rank_genes_groups(cells, "osil", method="t-test")
    ours = table(folder / "reports/cells/markers.tsv").query("k == 4")
    for cluster, own in ours.groupby("cluster"):
        theirs = scanpy.get.rank_genes_groups_df(cells, str(cluster)).set_index("names")
        theirs = theirs.loc[[GENES[j - 1] for j in own["column"][:3]]]
        assert_allclose(own["score"][:3], theirs["scores"], rtol=1e-4)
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
    study = copy / "config/studies/cells.yaml"
    plain = study.read_text()
    study.write_text(plain + "names: {2.10: Lost}\n")
    assert "there is no group 2.10" in run(copy, ok=False)
    study.write_text(plain + "names: {0: B cells, 4.1: NO, 5: Others}\n")
    assert set(rules_run(run(copy, "--full-output"))) <= {"check_names", "page", "all"}
    cells = anndata.read_h5ad(copy / "reports/cells/clustered.h5ad")
    assert cells.obs["osil"].tolist()[:4] == ["B cells", "NO", "Others", "Others"]
    assert table(copy / "reports/cells/clusters.tsv")["name"][0] == "B cells"
    with opened(copy / "reports/cells/index.html") as page:
        assert "Others" in page.inner_text("#tree") and "B cells" in page.inner_text("#clusters")
    plot = "reports/cells/plots/clusters.png"
    assert (copy / plot).read_bytes() != (folder / plot).read_bytes()


def test_one_gaussian_has_no_groups_and_no_markers(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 5))).add_prefix("x")
    frame.to_csv(tmp_path / "one.csv", index=False)
    assert (
        "one: no distinct groups" in osil("report", "one.csv", "--no-compare", cwd=tmp_path).stderr
    )
    with opened(tmp_path / "reports/one/index.html") as page:
        assert "no distinct groups" in page.inner_text("h1")
        page.locator(".choose").first.click()
        assert "x0" not in page.inner_text("main").replace(page.inner_text("#holds"), "")
    assert not (tmp_path / "reports/one/plots/markers.png").exists()


def test_the_parts_of_a_continuum_keep_their_descriptions(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(rng.uniform(0, 12, (300, 1)), 1, (300, 5))).add_prefix("x")
    frame.to_csv(tmp_path / "line.csv", index=False)
    said = osil("report", "line.csv", "--no-compare", cwd=tmp_path).stderr
    assert "line: no distinct groups; the data are a continuum" in said
    with opened(tmp_path / "reports/line/index.html") as page:
        assert page.inner_text("h1").startswith("line: no distinct groups")
        assert "continuum" in page.inner_text("#verdict") and "x0" in page.inner_text("#clusters")
    assert (tmp_path / "reports/line/plots/markers.png").exists()


def test_a_part_of_many_samples_is_drawn_with_every_group():
    leaves = np.r_[np.zeros(999_990, int), np.ones(10, int)]
    drawn = drawn_samples(leaves)
    assert len(drawn) <= 15_000 and leaves[drawn].sum() == 10


def test_the_layout_keeps_neighbours_as_umap_learn_does():
    space = make_space(X := atlas(1200, 12)[0], "euclidean")
    theirs, *ours = (trustworthiness(X, umap(space, m, Workers()).xy) for m in (None, 500, 2000))
    assert min(ours) > max(theirs - 0.01, trustworthiness(X, embed(space).xy))

"""Step through k in a real browser; save; and run the command that the page shows."""

import anndata
import numpy as np
import pandas as pd
import pytest
from browser import applied, name, opened, saved
from commands import table
from pages import exports
from pages import page as first_page
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


def step_to(page, k):
    """The sizes that the page then shows."""
    page.click(f'#steps [data-k="{k}"]')
    expect(page.locator("#sizes h3")).to_have_text(f"{k} clusters")
    return [int(x) for x in page.locator("#sizes tbody tr > :nth-child(2)").all_inner_texts()]


def picture(page):
    return page.evaluate("$('picture').toDataURL()")


def sizes(folder, study):
    return np.bincount(table(folder / "reports" / study / "clusters.tsv")["cluster"]).tolist()


@pytest.mark.parametrize("options", [[], ["--method", "osil", "-k", "2-7"]], ids=["own", "osil"])
def test_the_k_that_is_saved_is_the_one_that_was_shown(tmp_path, options):
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 5, (60, 2))
    rain = np.exp(-((places[:, None] - places) ** 2).sum(axis=2) / 4) @ rng.normal(size=(60, 80))
    frame = pd.DataFrame(rain + 30, columns=range(1930, 2010)).rename("st{}".format)
    frame.assign(lon=places[:, 0], lat=45 + places[:, 1]).to_csv(tmp_path / "rain.csv")
    own = first_page(tmp_path, "rain.csv", "--kind", "series", *options).names.nunique()
    k = 6 if own != 6 else 5
    with opened(tmp_path / "reports/rain/index.html", reloads=1) as page:
        for plane in ("0", "1"):  # the map and the picture
            page.select_option("#plane", index=int(plane))
            before = picture(page)
            step_to(page, k)
            assert picture(page) != before
            page.click(f'#steps [data-k="{own}"]')
            expect(page.locator("#save")).to_be_disabled()
            assert picture(page) == before
        shown = step_to(page, k)
        assert f"rain: {k} clusters by" in applied(saved(page, tmp_path), tmp_path)
        assert sizes(tmp_path, "rain") == shown
        page.reload()
        assert page.inner_text("h1").startswith(f"rain: {k} clusters")
        assert page.get_attribute('#steps [aria-pressed="true"]', "data-k") == str(k)
    assert exports(tmp_path, "rain.csv").names.nunique() == k


def test_cells_go_from_types_to_subtypes(benchmark_sets, tmp_path):
    cells = anndata.read_h5ad(benchmark_sets / "cells/pbmc3k.h5ad")
    cells[:1200].write_h5ad(tmp_path / "cells.h5ad")
    subtypes = first_page(tmp_path, "cells.h5ad").clusters["cluster"]
    types = exports(tmp_path, "cells.h5ad", "--no-subtypes", "--name", "types").clusters["cluster"]
    assert types.nunique() < subtypes.nunique() and types.groupby(subtypes).nunique().max() == 1
    with opened(tmp_path / "reports/cells/index.html") as page:
        assert "types" in page.inner_text(f'#steps [data-k="{types.nunique()}"]')
        assert step_to(page, types.nunique()) == sizes(tmp_path, "types")
        applied(saved(page, tmp_path), tmp_path)
    assert table(tmp_path / "reports/cells/clusters.tsv")["cluster"].equals(types)
    assert exports(tmp_path, "cells.h5ad", "--subtypes").clusters["cluster"].equals(subtypes)


def test_names_under_one_k_outlast_those_under_another(tmp_path):
    X = np.random.default_rng(0).normal(size=(200, 3))
    pd.DataFrame(X).add_prefix("x").to_csv(tmp_path / "d.csv", index=False)
    five = exports(tmp_path, "d.csv", "-k", 5, keys="names: {0: Low, 1: High}").names
    assert "comes back with" in first_page(tmp_path, "d.csv", "-k", 2).said
    with opened(tmp_path / "reports/d/index.html", reloads=2) as page:
        for cluster, text in enumerate(["Low", "Other"]):
            name(page, f"Cluster {cluster}", text)
            assert "Warning" not in applied(saved(page, tmp_path), tmp_path)
            page.reload()
    assert exports(tmp_path, "d.csv", "-k", 5).names.equals(five)
    assert {*exports(tmp_path, "d.csv", "-k", 2).names} == {"Low", "Other"}

"""Name, merge and split in a real browser; save; and run the command that the page shows."""

import shutil

import numpy as np
import pandas as pd
import pytest
from browser import applied, choose, name, opened, saved
from commands import table
from pages import page as first_page
from pages import rerun
from playwright.sync_api import expect
from refusals import refused

pytestmark = pytest.mark.xdist_group("editing")
KINDS = np.arange(320) % 4
SCRIPT = "<img src=x onerror=\"document.title='run'\">"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("editing"), np.random.default_rng(0)
    values = rng.normal(size=(320, 4)) + 20 * np.eye(4)[KINDS]
    values[:, 0] += np.where(KINDS == 3, rng.uniform(-5, 5, 320), 0)  # so it has parts
    frame = pd.DataFrame(values, pd.Index([f"c{i}" for i in range(320)], name="id"), [*"wxyz"])
    frame.assign(shop=[f"shop {i % 7}" for i in range(320)]).to_csv(folder / "d.csv")
    first_page(folder, "d.csv", keys="names:\n  0: First\n  # a remark\ntitle: Customers")
    return folder


@pytest.fixture
def folder(made, tmp_path):
    return shutil.copytree(made, tmp_path / "copy")


def clusters(page):
    return sorted(page.locator("#tree .cluster").all_text_contents())


def test_edit_undo_reload_save_and_apply(folder):
    with opened(folder / "reports/d/index.html", reloads=2) as page:
        name(page, "Cluster 1", SCRIPT)
        choose(page, "Cluster 2")
        page.select_option("#merge", "First")
        page.get_by_role("button", name="Merge with it").click()
        page.get_by_label("Open Cluster 3 into its parts").click()
        name(page, "Part 3a", "Taken")
        size = int(page.inner_text("#group p").split()[0])
        wanted = sorted([SCRIPT, "First", "Cluster 3", "Taken"])
        name(page, "First", "A mistake")
        page.reload()
        assert "A mistake" in clusters(page)
        page.click("#undo")
        assert clusters(page) == wanted and "Taken" in page.inner_text("#composition")
        said = applied(saved(page, folder), folder)
        assert "d: 4 clusters with your names" in said and "is now a comment" in said
        given = table(folder / "reports/d/clusters.tsv", dtype=str)["name"]
        assert given[KINDS < 3].tolist() == ["First", SCRIPT, "First"] * 80
        assert given[KINDS == 3].value_counts().to_dict() == {"Taken": size, "3": 80 - size}
        page.reload()
        assert clusters(page) == wanted and page.is_disabled("#save")
        assert page.inner_text("h1").startswith("Customers: 4 clusters")
        assert "no distinct border between 3 and Taken" in page.inner_text("#findings")
        choose(page, "First")
        page.get_by_role("button", name="Remove the name").click()
        assert {"Cluster 0", "Cluster 2"} < {*clusters(page)}
        command = saved(page, folder)
    pd.read_csv(folder / "d.csv")[::-1].to_csv(folder / "d.csv", index=False)
    first_page(folder, "d.csv", draw=False)
    again = table(folder / "reports/d/clusters.tsv", dtype=str)["name"][::-1]
    assert (again.to_numpy() == given)[given.isin(["First", "Taken", SCRIPT])].all()
    with refused(SystemExit, match="from an earlier run of d"):
        applied(command, folder)


def test_members_the_search_and_the_full_table(folder):
    shown = table(folder / "reports/d/clusters.tsv")
    with opened(folder / "reports/d/index.html") as page:
        page.fill("#sample", "C13")
        expect(page.locator("#found")).to_contain_text("c13: Cluster 1, in 1")
        page.click("#members summary")
        expect(page.locator("#members")).to_contain_text("0 of these 80")
        first, width = page.locator("#members td").all_text_contents()[:2]
        least = shown.query("cluster == 1")["silhouette"].min()
        assert width == f"{least:.2f}" and int(first[1:]) % 4 == 1
        cells = page.locator("#composition tbody tr").last.locator("td").all_text_contents()
        counts = np.bincount(KINDS[np.arange(320) % 7 == 6])
        assert cells[0] == "shop 6" and [int(x.split()[0]) for x in cells[3:]] == counts.tolist()


def test_a_feature_has_a_level_in_each_cluster_and_one_that_is_lacking_clears_the_picture(folder):
    means = pd.read_csv(folder / "d.csv")["y"].groupby(KINDS).mean()
    with opened(folder / "reports/d/index.html") as page:
        plain = page.evaluate("$('picture').toDataURL()")
        page.fill("#feature", "y")
        expect(page.locator("#levels")).to_contain_text("y in each cluster")
        cluster, mean = page.locator("#levels td").all_text_contents()[:2]
        assert cluster == "2" and float(mean) == pytest.approx(means[2], abs=0.05)
        page.evaluate("delete DATA.held[DATA.features.indexOf('z')]")
        page.fill("#feature", "z")
        expect(page.locator("#message")).to_contain_text("not in this page")
        assert page.evaluate("$('picture').toDataURL()") == plain and not page.inner_text("#levels")


def remade(folder, keys="names: {0: First}"):
    """The fixture's study, made again in this process."""
    return rerun(folder, "d", keys)


def second_tab(page):
    tab = page.context.new_page()
    tab.goto(page.url)
    return tab


def test_an_unsaved_edit_hides_no_later_name(folder):
    with opened(folder / "reports/d/index.html", reloads=1) as page:
        name(page, "Cluster 1", "Unsaved")
        remade(folder, "names: {0: First, 2: Later}")
        page.reload()
        assert clusters(page) == ["Cluster 3", "First", "Later", "Unsaved"]
        applied(saved(page, folder), folder)
    assert {*table(folder / "reports/d/clusters.tsv")["name"]} == {"3", "First", "Later", "Unsaved"}


def test_a_save_from_an_old_page_deletes_no_later_name(folder):
    with opened(folder / "reports/d/index.html") as page:
        remade(folder, "names: {0: First, 2: Later}")
        name(page, "Cluster 1", "Mine")
        applied(saved(page, folder), folder)
    assert {*table(folder / "reports/d/clusters.tsv")["name"]} == {"3", "First", "Later", "Mine"}


def test_two_tabs_share_their_edits(folder):
    with opened(folder / "reports/d/index.html", reloads=1) as page:
        tab = second_tab(page)
        name(page, "Cluster 1", "One")
        expect(tab.locator("#tree")).to_contain_text("One")
        name(tab, "Cluster 2", "Two")
        expect(page.locator("#tree")).to_contain_text("Two")
        page.reload()
        assert clusters(page) == clusters(tab) == ["Cluster 3", "First", "One", "Two"]


def test_a_double_click_merges_two_clusters(folder):
    with opened(folder / "reports/d/index.html") as page:
        choose(page, "First")
        page.get_by_role("button", name="Merge with it").dblclick()
        assert clusters(page) == ["Cluster 2", "Cluster 3", "First"]


def test_saved_names_outlast_a_rerun_on_other_rows(folder):
    with opened(folder / "reports/d/index.html", reloads=1) as page:
        name(page, "Cluster 1", "Saved")
        saved(page, folder)
        pd.read_csv(folder / "d.csv")[:7:-1].to_csv(folder / "d.csv", index=False)
        remade(folder)
        page.reload()
        assert "Saved" in clusters(page) and "stayed with their samples" in page.inner_text(
            "#status"
        )
        applied(saved(page, folder), folder)
    given = table(folder / "reports/d/clusters.tsv")["name"][::-1]
    assert ((given == "Saved") == (KINDS[8:] == 1)).all() and (given == "First").sum() == 78


def test_names_that_cannot_be_carried_over_are_listed(folder):
    with opened(folder / "reports/d/index.html", reloads=2) as page:
        name(page, "Cluster 1", "Saved")
        saved(page, folder)
        frame = pd.read_csv(folder / "d.csv")
        frame.assign(id="new " + frame["id"]).to_csv(folder / "d.csv", index=False)
        remade(folder)
        for _ in range(2):
            page.reload()
            assert "Saved" not in clusters(page) and ": Saved." in page.inner_text("#status")


def test_a_cluster_that_an_edit_has_changed_shows_no_old_figures(folder):
    with opened(folder / "reports/d/index.html") as page:
        page.get_by_label("Open Cluster 3 into its parts").click()
        name(page, "Part 3a", "Taken")
        name(page, "Cluster 3", "Rest")
        name(page, "Cluster 1", "Renamed")
        page.fill("#feature", "z")
        expect(page.locator("#levels")).to_contain_text("z in each cluster")
        cells = page.locator("#levels td").all_text_contents()
        means = dict(zip(cells[::2], cells[1::2], strict=True))
        assert means["Taken"] == means["Rest"] == "once applied"
        assert abs(float(means["Renamed"])) < 1


def test_a_group_that_names_cut_across_shows_no_separation(folder):
    path = folder / "config/studies/d.names.tsv"
    names = table(path)
    names.loc[(KINDS == 3) & (np.arange(320) % 28 == 3), ["name", "key"]] = "Few", None
    names.to_csv(path, sep="\t", index=False)
    remade(folder)
    with opened(folder / "reports/d/index.html") as page:
        page.get_by_label("Open Cluster 3 into its parts").click()
        choose(page, "Part 3a")
        assert "Separation" not in page.inner_text("#group")

"""The paper's page and the comparisons, for two of its studies and two methods, in this process."""

import re
import shutil
from contextlib import chdir

import pytest
from browser import opened
from commands import add_study, call, in_process, table

from osil._paper.page import write_paper
from osil._paper.reproduction import compare
from osil._study import ROOT

pytestmark = [pytest.mark.xdist_group("papers page"), pytest.mark.slow]
PAPER = "reports/batool-hennig-2021"
PUBLISHED = [*(ROOT / "data/published").glob("*.tsv")]
QUICK = {"methods": ["pam", "osil"], "trust": {"null_draws": 19, "resamples": 5}}
NOT_RUN = {"yan": "no mirror holds yan.rda. Run again with a network."}


def make_paper(folder):
    names = ["index.html", "conclusions.tsv", "reproduction.tsv"]
    names += [f"table-{number}.tsv" for number in (5, 6, 7)]
    names += [f"figure-{number}.{form}" for number in (3, 4, 5, 6) for form in ("png", "pdf")]
    (folder / PAPER).mkdir(exist_ok=True)
    with chdir(folder):
        call(write_paper, PUBLISHED, [f"{PAPER}/{x}" for x in names], root="", not_run=NOT_RUN)
    return folder / PAPER / "index.html"


@pytest.fixture(scope="module")
def folder(mirror, tmp_path_factory):
    folder = tmp_path_factory.mktemp("two")
    for name in ("france", "veronica"):
        in_process(folder, name, compare=True, mirrors=[str(mirror)], **QUICK)
    make_paper(folder)
    return folder


def test_a_study_with_no_data_is_a_gap_with_its_reason(folder, tmp_path):
    with chdir(folder):
        call(compare, PUBLISHED, [tmp_path / "reproduction.tsv"], root="", not_run=NOT_RUN)
    judged = table(tmp_path / "reproduction.tsv").groupby("study")
    assert set(judged.get_group("yan")["reason"]) == {f"No data: {NOT_RUN['yan']}"}
    assert "has not been run" in judged.get_group("biase")["reason"].iloc[0]
    assert set(judged.get_group("veronica")["verdict"]) == {"matches", "not run"}
    page = (folder / PAPER / "index.html").read_text()
    assert "Yan was not run." in page and "The simulation was not run." in page
    assert "not run as in the paper" not in page


def test_the_pages_link_to_each_other(folder):
    pages = [folder / PAPER / "index.html", folder / "reports/france/index.html"]
    pages += [folder / "reports/france/comparison.html"]
    for page in pages:
        links = re.findall(r'<a href="([^"#]+\.html)', page.read_text())
        targets = {(page.parent / link).resolve() for link in links}
        assert targets >= {*pages, folder / "reports/index.html"} - {page}
        assert all(target.exists() for target in targets)


def test_the_papers_page_steps_through_studies_methods_and_k(folder):
    asw = table(folder / "reports/france/asw_by_k.tsv").set_index(["method", "k"])["asw"]
    with opened(folder / PAPER / "index.html") as page:
        assert page.locator("#study option").all_inner_texts() == ["veronica", "france"]
        assert (page.input_value("#method"), page.input_value("#k")) == ("osil", "8")
        assert "ARI 1.000" in page.inner_text("#scores") and page.is_hidden("#plane")
        page.click("a[data-study=france]")
        page.select_option("#method", "pam")
        page.select_option("#k", "7")
        assert page.inner_text("#scores") == f"ASW {asw['pam', 7]:.3f}"
        sizes = re.findall(r"n = (\d+)", page.inner_text("#legend"))
        assert len(sizes) == 7 and sum(map(int, sizes)) == 92
        on_map = page.evaluate("$('picture').toDataURL()")
        page.select_option("#plane", index=1)
        assert page.evaluate("$('picture').toDataURL()") != on_map

        targets = [a.get_attribute("href") for a in page.locator("#contents a").all()]
        assert "#table-7" in targets and all(page.locator(x).count() == 1 for x in targets)
        captions = page.locator("figure[id^=figure] figcaption").all_inner_texts()
        assert len(captions) == 4 and all("could not be checked" in text for text in captions)


def test_going_back_to_a_comparison_shows_what_its_menu_says(folder):
    path = folder / "reports/veronica/comparison.html"
    with opened(path, visits=[path.with_name("index.html"), path]) as page:
        assert page.is_hidden("#study")
        page.select_option("#method", "pam")
        page.get_by_role("link", name="The study's own page").first.click()
        page.go_back()
        page.wait_for_timeout(300)  # the browser restores a form after the scripts have run
        shown = page.inner_text("#scores"), page.evaluate("$('picture').toDataURL()")
        page.evaluate("show()")
        assert shown == (page.inner_text("#scores"), page.evaluate("$('picture').toDataURL()"))


def test_an_optimum_that_only_splits_off_outliers_is_named(folder):
    page = (folder / "reports/france/comparison.html").read_text()
    assert "only sets 2 outlying stations" in page and "does more is at k = 7" in page
    assert "answer is:</b> 7 clusters by osil" in page
    assert (folder / "reports/france/figures/map.pdf").exists()


def test_a_study_that_departs_from_the_paper_says_so(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    shipped = (ROOT / "config/studies/veronica.yaml").read_text()
    add_study(copy, "veronica", shipped.replace("path: data", f"path: {ROOT}/data") + "k_max: 4\n")
    figures = copy / "reports/veronica/figures"
    for name in ("levels.png", "mine.png"):
        (figures / name).touch()
    in_process(copy, "veronica", compare=True, draw=False, **QUICK)
    assert (figures / "mine.png").exists() and not (figures / "levels.png").exists()
    shutil.rmtree(copy / "data/processed/france/clusters")  # the page does without them
    page = make_paper(copy).read_text()
    assert "Veronica was not run as in the paper (k_max: 4)." in page
    assert 'data-study="veronica"' in page and 'data-study="france"' not in page

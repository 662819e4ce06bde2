"""Which study file `osil report` writes or changes, and what it keeps of it."""

import shutil
from pathlib import Path

import pytest
import yaml
from commands import add_study
from refusals import refused

from osil._cli.main import _parser
from osil._cli.options import given_keys
from osil._cli.report import choose_study
from osil._study import ROOT
from osil._study.results import former_names
from osil._study.yaml_files import edited

BY_HAND = """\
# Customers, as of May.
title: Mine   # for the page
path: ./d.csv
ignore:
  # These are private.
  - email   # above all
  - salary

roles: {year: time}
weights:
  a: 2   # the main one
notes: |
  Two
  lines
names: {2.10: Late}
# The end.
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("d.csv", "d.txt", "yan.csv", "france.csv"):
        Path(name).write_text("a,b\n1,2\n")


def chosen(words):
    options = _parser().parse_args(["report", *words.split()])
    file = choose_study(options.files, options.name, given_keys(options))
    file.save()
    return file


def keys(file):
    return yaml.safe_load(file.path.read_text())


def test_a_new_file_holds_only_the_users_keys():
    file = chosen("d.csv --ignore c --no-scale")
    assert keys(file) == {"path": "d.csv", "compare": False, "ignore": ["c"], "scale": False}
    assert "reports/d/study.yaml" in file.text and not file.text.startswith("# Written by")
    file.path.rename(file.path.with_stem("renamed"))
    assert former_names("renamed") == ["d"]
    chosen("d.csv --name other")
    assert chosen("d.csv").path.stem == "renamed"


def test_options_add_to_the_files_study():
    chosen("d.csv --ignore c --weight a=2 --missing 99")
    file = chosen("d.csv --ignore e --weight b=3 --missing -1 --scale")
    assert keys(file) == {
        **{"path": "d.csv", "compare": False, "ignore": ["c", "e"], "scale": True},
        **{"weights": {"a": 2, "b": 3}, "missing": [99, -1]},
    }
    assert "set `ignore: [c, e]`, which was [c]" in file.change and "`scale: true`" in file.change
    assert file.earlier_options == ["--ignore c", "--missing 99.0", "--weight a=2"]
    assert chosen("d.csv --scale").change is None
    assert (
        keys(chosen("d.csv --missing none --keep c --labels e")).items()
        >= {
            "missing": [],
            "ignore": [],
        }.items()
    )
    assert [path.name for path in file.path.parent.iterdir()] == ["d.yaml"]


def test_all_else_that_the_user_wrote_stays():
    path = add_study(Path(), "mine", BY_HAND)
    assert (
        chosen("d.csv --keep salary --ignore no --weight b=0.5 --weight a=3 --scale").path == path
    )
    expected = (
        BY_HAND.replace("- salary", "- 'no'")
        .replace("time}", "time, salary: measurement}")
        .replace("a: 2   # the main one", "a: 3.0   # the main one\n  b: 0.5")
        .replace("Late}", "Late}\nscale: true")
    )
    assert path.read_text() == expected


def test_a_longer_form_of_the_same_option_stays():
    text = "path: d.csv\nlabels: {column: a, caveat: Old}\nexpression: {obsm: X_pca}\n"
    add_study(Path(), "d", text)
    assert chosen("d.csv --labels a --select obsm/X_pca").text == text


@pytest.mark.parametrize(
    "text",
    [
        "{path: d.csv, ignore: [a]}",
        "---\npath: d.csv\nignore:\n- a\n...\n",
        "\ufeffpath: d.csv\nignore: [\n  a]",
        "  path: d.csv\n  ignore:\n    - a\n  notes: >\n    long\n\n",
        "path:\n- d.csv\nscale:\n",
    ],
)
def test_any_style_of_yaml_is_edited(text):
    wanted = yaml.safe_load(text) | {"ignore": ["b: c", "1", "é\n"], "scale": True, "path": "e"}
    assert yaml.safe_load(edited(text, wanted)) == wanted


def test_an_edit_that_would_change_another_key_is_refused():
    add_study(Path(), "d", "path: d.csv\nignore: &both\n- a\nmarkers: *both\n")
    with refused(match=r"cannot edit .*d.yaml safely.*`ignore: \[a, b\]`"):
        chosen("d.csv --ignore b")


def test_a_mistake_in_the_file_is_named():
    add_study(Path(), "d", "path: d.csv\nignore: a\n")
    with refused(match="d.yaml: ignore: 'a' is not of type 'array'"):
        chosen("d.csv --ignore b")


def test_the_file_of_an_earlier_release_stays_marked_as_one():
    old = (
        "# Written by `osil report`. After an edit, run: osil run --config studies=d\nversion: 2\n"
    )
    add_study(Path(), "d", f"{old}path: d.csv\n")
    assert chosen("d.csv --ignore c").text == f"{old}path: d.csv\nignore: [c]\n"


def test_second_studies_take_over_what_is_ignored_and_are_found_again():
    first = chosen("d.csv --ignore email --ignore segment --scale")
    commands = {"--where a=1": "d-2", "--clusters segment": "d-3", "--where a=2": "d-4"}
    for words, name in [*(commands | {"--name other": "other"}).items()] * 2:
        file = chosen(f"d.csv {words}")
        assert file.path.stem == name and "scale" not in keys(file)
        assert keys(file)["ignore"] == (["email"] if name == "d-3" else ["email", "segment"])
        assert "--ignore email" in (file.change or file.earlier_options)
    assert chosen("d.csv").text == first.text
    assert keys(chosen("d.csv --name d-2 --scale"))["where"] == ["a=1"]


def test_another_file_of_the_same_name_gets_its_own_study():
    chosen("d.csv --ignore c")
    assert [chosen("d.txt").path.stem for _ in range(2)] == ["d-2", "d-2"]
    assert "ignore" not in keys(chosen("d.txt"))


def test_the_papers_studies_and_results_are_never_changed():
    Path("reports/yan").mkdir(parents=True)
    Path("reports/yan/methods.tsv").write_text("method")
    assert chosen("yan.csv").path.stem == "yan-2"
    assert chosen("france.csv").path.stem == "france"
    copy = Path(shutil.copy(ROOT / "config/studies/veronica.yaml", "config/studies"))
    source = Path(yaml.safe_load(copy.read_text())["path"])
    source.parent.mkdir(parents=True)
    source.touch()
    assert chosen(f"{source} --scale").path != copy

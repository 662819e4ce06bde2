"""Nothing of the user's is lost, and nothing old passes for new."""

import json
import resource
import shutil
import signal
from contextlib import chdir
from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
import yaml
from answers import TEXT, report
from commands import osil, table
from refusals import refused

from osil._cli import steps
from osil._cli.main import main
from osil._report.members import tree_digest

pytestmark = pytest.mark.xdist_group("reruns")
CONFIG = "methods: [ward, autosil]\nk_max: 4\ntrust: {null_draws: 19, resamples: 5}\n"
STUDY = Path("config/studies/d.yaml")


def write_rows(path, n, k, first=0):
    names = pd.Index([f"s{first + i}" for i in range(n)], name="id")
    pd.DataFrame(naive.blobs(n, k, dimensions=3)[0], names, [*"abc"]).to_csv(path)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reruns")
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(CONFIG)
    write_rows(folder / "d.csv", 45, 3)
    with chdir(folder):
        main(["report", "d.csv", "--ignore", "c", "--compare"])
    assert (folder / "reports/d/comparison.html").exists()
    return folder


@pytest.fixture
def folder(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished, tmp_path / "copy"))
    return Path.cwd()


def test_new_data_leave_no_table_of_the_old_and_every_file_of_the_users(folder, capsys):
    reports = folder / "reports"
    mine = [reports / name for name in ("d/plots/mine.png", "d/figures/mine.pdf", "index.html")]
    for path in mine:
        path.write_text("mine")
    old_methods = (reports / "d/methods.tsv").read_bytes()
    write_rows(folder / "d.csv", 40, 2, first=100)

    main(["report", "d.csv"])
    said = capsys.readouterr().err
    assert "d: 2 clusters" in said and "index.html is not osil's" in said
    left = {path.name for path in (reports / "d").rglob("*.*")}
    assert not left & {"labels.tsv", "methods.tsv", "silhouette.tsv", "comparison.html", "null.png"}
    assert set(table(reports / "d/markers.tsv")["cluster"]) == {0, 1}
    assert "d" not in table(reports / "methods.tsv")["study"].tolist()
    outdated = folder / "data/processed/d/outdated"
    assert "data/processed/d/outdated" in said
    assert (outdated / "methods.tsv").read_bytes() == old_methods

    main(["report", "d.csv", "--compare"])
    assert table(reports / "d/labels.tsv")["sample"].tolist() == [f"s{100 + i}" for i in range(40)]
    assert all(path.read_text() == "mine" for path in mine)


def test_a_second_call_says_how_the_file_is_read_and_what_still_applies(folder, capsys):
    prepared = Path("data/processed/d/prepared.h5ad")
    before = prepared.stat().st_ino
    report(folder, "d.csv")
    said = capsys.readouterr().err
    assert "still apply: --ignore c." in said and "Read d: 45 samples × 2 features" in said
    assert "Changed" not in said and prepared.stat().st_ino == before


def test_an_option_changes_the_study_and_keeps_its_names(folder, capsys):
    STUDY.write_text(STUDY.read_text() + "names: {0: First}\n")
    before = report(folder, "d.csv").clusters["name"]
    after = report(folder, "d.csv", "--keep", "c").clusters["name"]
    said = capsys.readouterr().err
    assert f"Changed {STUDY}: set `ignore: []`, which was [c]" in said and "× 3 features" in said
    assert after.equals(before) and "First" in set(after)
    assert [path.name for path in Path("reports").iterdir() if path.is_dir()] == ["d"]


@pytest.mark.parametrize(
    ("words", "compares"),
    [
        ("", False),
        ("--labels kind", True),
        ("--labels kind --no-compare", False),
        ("--labels kind --clusters kind", False),
        ("--compare", True),
    ],
)
def test_the_comparison_follows_only_if_it_is_asked_for(words, compares, tmp_path, monkeypatch):
    compared = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("osil._cli.report.run_study", lambda *_, when_whole: when_whole() or [])
    monkeypatch.setattr("osil._cli.report.compare_study", lambda *x: compared.append(x) or [])
    Path("d.csv").touch()
    main(["report", "d.csv", *words.split()])
    assert bool(compared) == yaml.safe_load(STUDY.read_text()).get("compare", True) == compares
    if "--clusters" in words:
        with refused(SystemExit, match="--compare does not apply"):
            main(["report", "d.csv", "--name", "d", "--compare"])
    elif not compares:
        main(["report", "d.csv", "--compare"])
        assert compared and yaml.safe_load(STUDY.read_text())["compare"]


def test_a_wrong_option_or_name_leaves_all_as_it_was(folder):
    before = contents(folder)
    for words in (["--ignore", "absent"], ["--name", "second", "--where", "absent=1"]):
        with refused(SystemExit, match="Error: .*'absent'"):
            main(["report", "d.csv", *words])
        assert contents(folder) == before
    STUDY.write_text(STUDY.read_text() + "names: {7: Lost}\n")
    before = contents(folder)
    with refused(SystemExit, match="there is no group 7"):
        main(["report", "d.csv", "--keep", "c"])
    assert contents(folder) == before


def stop(patch, number):
    """Sends the signal when the new tables are written, and the page is not yet."""

    def write_and_stop(files, study, provenance, threads, draw):
        write(files, study, provenance, threads, False)
        signal.raise_signal(number)

    write = steps.write_study_page
    patch.setattr(steps, "write_study_page", write_and_stop)


@pytest.fixture(params=[signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def number(request):
    # A shell starts its background jobs with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield request.param
    signal.signal(signal.SIGINT, before)


def test_a_stopped_report_leaves_all_as_it_was(folder, monkeypatch, number):
    before = contents(folder)
    stop(monkeypatch, number)
    with pytest.raises(SystemExit, match=str(128 + number)):
        main(["report", "d.csv", "--keep", "c"])
    assert contents(folder) == before


def test_stopped_naming_leaves_the_page_and_the_same_command_works(folder, monkeypatch, number):
    STUDY.write_text(STUDY.read_text() + "names: {0: Old}\n")
    shown = report(folder, "d.csv").clusters
    atoms = shown[["path", "cluster"]].drop_duplicates()
    names = atoms.assign(name=atoms["cluster"].map("New {}".format)).to_dict("records")
    saved = {"study": "d", "tree": tree_digest(shown["sample"], shown["path"]), "names": names}
    Path("saved.json").write_text(json.dumps(saved))
    before = contents("reports")
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match=str(128 + number)):
        stop(patch, number)
        main(["name", "d", "saved.json"])
    assert contents("reports") == before
    main(["name", "d", "saved.json"])
    assert set(table("reports/d/clusters.tsv", **TEXT)["name"]) == {"New 0", "New 1", "New 2"}
    assert "Old" in Path("data/processed/d/names_before.tsv").read_text()


def test_a_moved_input_is_followed_also_under_another_name(folder):
    Path("d.csv").rename("e.csv")
    for _ in range(2):
        study = report(folder, "e.csv").study
        assert (study["name"], study["path"], study["ignore"]) == ("d", "e.csv", ["c"])


def test_a_full_disk_leaves_no_study_file(tmp_path):
    def full():
        resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64))

    write_rows(tmp_path / "d.csv", 30, 3)
    said = osil("report", "d.csv", cwd=tmp_path, ok=False, preexec_fn=full).stderr
    assert said.splitlines()[-1].startswith("Error: cannot write") and "Traceback" not in said
    assert [path.name for path in contents(tmp_path)] == ["d.csv"]


def test_braces_in_a_name_and_an_empty_study_file_of_an_earlier_release(tmp_path):
    write_rows(tmp_path / "d{v2}.csv", 30, 3)
    (tmp_path / "config/studies").mkdir(parents=True)
    (tmp_path / "config/studies/d_v2.yaml").touch()
    assert report(tmp_path, "d{v2}.csv").study["name"] == "d_v2"


def test_the_page_alone_needs_no_matrix(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(1500, 4))).add_prefix("x")
    frame.to_csv(tmp_path / "rows.csv", index=False)
    report(tmp_path, "rows.csv")
    stored = sum(map(len, contents(tmp_path / "data").values()))
    assert stored < 1500**2 * 8 / 20

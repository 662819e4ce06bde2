"""Folders as each release left them, from made-up data. tests/data/stored/README.md has more."""

import json
import os
import shutil
from base64 import urlsafe_b64encode
from pathlib import Path

import anndata
import pandas as pd
import pytest
from commands import in_process, table, workflow

from osil._prepare.prepared import Prepared
from osil._report.answer import find
from osil._study.files import Files

pytestmark = pytest.mark.slow
STORED = Path(__file__).parents[1] / "data/stored"
RELEASES = ["release-1", "release-2", "release-3", "release-4"]
STUDIES = ["plain", "counts"]


def unpacked(release, parent, with_records):
    """As from an archive, where no file is older than what it was made from."""
    folder = shutil.copytree(STORED / release, parent / release)
    if release == "release-1":  # written by hand, so this is the changelog's upgrade step
        study = folder / "config/studies/counts.yaml"
        text = study.read_text().replace("{genes", "{recipe: paper, genes")
        study.write_text(f"{text}quality_control: false\nsubtypes: false\n")
    for path in folder.rglob("*"):
        os.utime(path, (1.7e9, 1.7e9))
    if with_records:
        (records := folder / ".snakemake/metadata").mkdir(parents=True)
        for output, record in json.loads((STORED / f"{release}.json").read_text()).items():
            (records / urlsafe_b64encode(output.encode()).decode()).write_text(json.dumps(record))
    return folder


def has_its_results(release, folder, study):
    old_tables = [*(STORED / release / "reports" / study).glob("*.tsv")]
    assert len(old_tables) >= 5 and (folder / "reports" / study / "index.html").exists()
    is_compared = (STORED / release / "reports" / study / "methods.tsv").exists()
    for path in (path for path in old_tables if is_compared or path.name != "labels.tsv"):
        old, new = table(path), table(folder / "reports" / study / path.name)
        assert {x for x in old if not x.startswith("autosil_k")} <= set(new), path.name
        if path.name in ("labels.tsv", "asw_by_k.tsv", "methods.tsv"):
            old, new = (without_autosil(x, old) for x in (old, new))
            pd.testing.assert_frame_equal(old, new, atol=1e-6)


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_study_runs_and_keeps_its_results(release, study, tmp_path):
    folder = unpacked(release, tmp_path, with_records=False)
    in_process(folder, study, compare=(folder / "reports" / study / "methods.tsv").exists())
    has_its_results(release, folder, study)


@pytest.mark.full
@pytest.mark.parametrize("with_records", [False, True])
@pytest.mark.parametrize("release", RELEASES)
def test_so_it_does_in_the_workflow(release, with_records, tmp_path):
    folder = unpacked(release, tmp_path, with_records)
    workflow(folder, f"studies={','.join(STUDIES)}", flags=())
    for study in STUDIES:
        has_its_results(release, folder, study)
        if release == "release-4":
            clusters = f"reports/{study}/clusters.tsv"
            assert (folder / clusters).read_text() == (STORED / release / clusters).read_text()


def without_autosil(frame, like):
    """It promises the groups, and not the same labels."""
    if "method" in frame:
        frame = frame[frame["method"].isin(like["method"]) & (frame["method"] != "autosil")]
    return frame[[name for name in like if "autosil" not in name]].reset_index(drop=True)


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("release", RELEASES)
def test_stored_prepared_data_open_as_they_are(release, study, tmp_path):
    path = STORED / release / "data/processed" / study / "prepared.h5ad"
    stored, data = anndata.read_h5ad(path), Prepared(path)
    assert data.info.n == stored.n_obs and data.info.batch is None
    if "distances" in stored.obsp:
        assert (data.matrix() == stored.obsp["distances"]).all()
    else:
        assert (data.points == stored.obsm["points"]).all()
    receipt, *outputs = (tmp_path / x for x in ("receipt.json", "answer.npz", "answer.json"))
    keys = {"min_cluster_size": 1, "k_min": 2, "k_max": 12, "k_cap": None}
    receipt.write_text(json.dumps({"study": keys, "made_from": ""}))
    find(Files([path, receipt], outputs), {}, {}, seed=0, threads=1)
    assert " clusters by autosil" in json.loads(outputs[1].read_text())["answer"]


def test_the_names_of_release_4_stay_and_what_it_ignored_goes(tmp_path):
    folder = unpacked("release-4", tmp_path, with_records=True)
    for study in ("cust", "counts", "plain"):
        in_process(folder, study, draw=False)
        for path in (f"reports/{study}/clusters.tsv", f"config/studies/{study}.names.tsv"):
            assert (folder / path).read_text() == (STORED / "release-4" / path).read_text()
    assert "email" not in anndata.read_h5ad(folder / "reports/cust/clustered.h5ad").obs

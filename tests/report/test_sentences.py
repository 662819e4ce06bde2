"""The methods paragraph and the verdict say what ran."""

import html
import re
import shutil
from importlib.metadata import version

import anndata
import numpy as np
import pandas as pd
from pages import page

from osil._study.files import read_record


def paragraph(result):
    return html.unescape(re.search('<p id="methods">(.*?)</p>', result.html, re.DOTALL)[1])


def blobs(n):
    values = np.random.default_rng(0).normal(size=(n, 3)) + 12 * np.eye(3)[np.arange(n) % 3]
    return pd.DataFrame(values.round(3), columns=[*"xyz"])


def test_a_users_words_are_no_steps_and_harmony_has_its_version(tmp_path):
    rng, cell = np.random.default_rng(0), np.arange(240)
    obs = {"species": np.where(cell < 180, "stickleback", "trout"), "donor": cell % 2}
    counts = rng.poisson(rng.lognormal(0, 1, (3, 100))[cell % 3])
    anndata.AnnData(counts, pd.DataFrame(obs, cell.astype(str))).write_h5ad(tmp_path / "c.h5ad")
    result = page(tmp_path, "c.h5ad", "--where", "species=stickleback", "--batch", "donor")
    text = paragraph(result)
    assert "broken-stick" not in text and "Of 240 samples, only the 180 where" in text
    assert f"harmonypy {version('harmonypy')}, which implements Harmony2" in text
    assert "no cell was removed for being small" in text and "random draw of" not in text


def test_gaps_that_got_the_least_value_are_counted(tmp_path):
    rng, group = np.random.default_rng(0), np.arange(24) // 8
    values = rng.normal(15, 2, (3, 300))[group] + rng.normal(0, 0.2, (24, 300))
    values[group[:, None] == np.arange(300) // 10] = np.nan  # each group lacks ten proteins
    values[np.arange(24), 100 + np.arange(24)] = np.nan
    proteins = pd.Index([f"P{j:05}" for j in range(300)], name="gene")
    pd.DataFrame(values.T, proteins).add_prefix("s").to_csv(tmp_path / "p.csv")
    text = paragraph(page(tmp_path, "p.csv"))
    assert "Of 264 missing values, 24 were filled with the mean of the 5 nearest" in text
    assert (
        "The other 240, which those samples all lacked too, were given that feature's least" in text
    )


def test_the_r_object_is_named(samples, tmp_path):
    text = paragraph(page(tmp_path, shutil.copy(samples / "pbmc_small.rda", tmp_path)))
    assert "The R object 'pbmc_small' was used. The layer 'counts' of Seurat's assay 'RNA'" in text


def test_the_draw_is_told(tmp_path):
    blobs(3600).to_csv(tmp_path / "d.csv", index=False)
    assert "a random draw of 3,000 samples" in paragraph(page(tmp_path, "d.csv"))


def test_the_verdict_says_how_many_are_distinct_and_an_outlier_goes_by_its_row(tmp_path):
    frame = blobs(150)
    frame.iloc[75] = 60
    frame.assign(segment=np.where(frame["x"] > 6, "a", np.where(frame["x"] > 0, "b", "c"))).to_csv(
        tmp_path / "d.csv", index=False
    )
    result = page(tmp_path, "d.csv", "--ignore", "segment")
    assert (
        "1 outlier belongs nowhere, and is counted with the nearest cluster: row 76." in result.html
    )
    page(tmp_path, "d.csv", "--clusters", "segment", "--name", "given", draw=False)
    said = [
        read_record(tmp_path / f"data/processed/{x}/answer.json")["answer"] for x in ("d", "given")
    ]
    assert re.fullmatch("3 clusters by autosil, .*; each is distinct", said[0])
    assert re.fullmatch("3 clusters as given, .*; 1 of them is distinct", said[1])

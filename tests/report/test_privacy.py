"""What the user left out is in no output, and the page holds no more than it says."""

import base64
import html
import io
import json
import re
import zipfile
import zlib

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from browser import opened
from commands import QUICK_TRUST, add_study, in_process, osil, table, workflow
from pages import assign, page, rerun
from refusals import refused

N, KINDS = 150, np.arange(150) % 3
IGNORE = ["--ignore", "email", "--ignore", "Diagnosis", "--ignore", "salary"]


def private(seed):
    rng = np.random.default_rng(seed)
    return {
        "email": [f"user{i}@secret{seed}.org" for i in range(N)],
        "diagnosis": rng.choice(["secret flu", "secret gout"], N),
        "salary": rng.integers(7_000_001, 7_999_999, N),
    }


def customers(**others):
    values = np.random.default_rng(0).normal(size=(N, 3)) + 12 * np.eye(3)[KINDS]
    names = pd.Index([f"c{i}" for i in range(N)], name="id")
    return pd.DataFrame(values.round(2), names, [*"xyz"]).assign(**others)


def as_table(folder, columns):
    customers(**columns).to_csv(folder / "d.csv")
    return ["d.csv"]


def as_sheet(folder, columns):
    customers().to_csv(folder / "d.csv")
    customers(**columns, shop=KINDS % 2).drop(columns=[*"xyz"]).to_csv(folder / "sheet.csv")
    return ["d.csv", "--samples", "sheet.csv"]


def as_long_table(folder, columns):
    long = customers(**columns).reset_index().melt(["id", *columns], var_name="item")
    long.to_csv(folder / "d.csv", index=False)
    return ["d.csv"]


def as_cells(folder, columns):
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(1, 1, (3, 80))[KINDS])
    cells = anndata.AnnData(counts, customers(**columns, donor=KINDS % 2).drop(columns=[*"xyz"]))
    cells.obsm["more"] = cells.obs[["salary", "donor"]]
    names = np.zeros(3, [(level, "f4") for level in np.unique(columns["diagnosis"])])
    cells.uns["rank_genes_groups"] = {"params": {"groupby": "diagnosis"}, "scores": names}
    cells.write_h5ad(folder / "d.h5ad")
    return ["d.h5ad"]


def unpacked(content):
    """As text, with what is packed in it: a page's arrays, and all that an HDF5 file holds."""
    if content.startswith(b"\x89HDF"):
        parts = []

        def add(name, node):
            values = np.ravel(node[()]) if isinstance(node, h5py.Dataset) else np.empty(0)
            parts.append(f"{name} {dict(node.attrs)} {values.dtype} {values.tolist()}")

        with h5py.File(io.BytesIO(content)) as file:
            file.visititems(add)
        return "\n".join(parts)
    arrays = re.findall(rb'"(eA[A-Za-z0-9+/=]+)"', content)
    return b"\n".join([content, *(zlib.decompress(base64.b64decode(x)) for x in arrays)]).decode(
        "latin-1"
    )


def outputs(folder):
    paths = (x for part in ("reports", "data", "config") for x in (folder / part).rglob("*"))
    return {str(x.relative_to(folder)): unpacked(x.read_bytes()) for x in paths if x.is_file()}


def leaks(texts, columns):
    salaries = "|".join(f"{x}|{x:,}" for x in columns["salary"])
    pattern = re.compile(rf"secret|(?<![\d.a-f])({salaries})(?![\da-f])")
    return [name for name, text in texts.items() if pattern.search(text)]


@pytest.mark.parametrize("save", [as_table, as_sheet, as_long_table, as_cells])
def test_an_ignored_column_is_in_no_output(save, tmp_path):
    reports = []
    for seed in (1, 2):
        folder = tmp_path / str(seed)
        folder.mkdir()
        page(folder, *save(folder, private(seed)), *IGNORE, keys="names: {0: A, 1: A}")
        page(folder, "reports/d/clustered.h5ad", "--where", "osil=A")
        texts = outputs(folder)
        assert "c149" in texts["reports/d/clustered.h5ad"] and "reports/d-A/index.html" in texts
        assert not leaks(texts, private(seed))
        shown = {name: text for name, text in texts.items() if name.startswith("reports/d")}
        reports.append({name: re.sub("[0-9a-f]{16,}", "", text) for name, text in shown.items()})
    # Other values change nothing but checksums, so no figure or coded array has them either.
    assert [name for name in reports[0] if reports[0][name] != reports[1][name]] == []


def test_ignoring_beats_the_keys_that_would_show_a_column(tmp_path):
    customers(**private(1)).to_csv(tmp_path / "d.csv", index=False)
    named = page(tmp_path, "d.csv", "--labels", "diagnosis", "--ignore", "salary", draw=False).names
    assert named.index[0] == "user0@secret1.org"
    study = tmp_path / "config/studies/d.yaml"
    study.write_text(study.read_text().replace("- salary", "- salary\n- email\n- diagnosis"))
    result = rerun(tmp_path, "d", "where: [diagnosis!=secret gout]")
    assert len(result.names) == (private(1)["diagnosis"] == "secret flu").sum()
    assert "'diagnosis' is ignored, and so cannot serve as `labels`" in html.unescape(result.html)
    assert not re.search("secret1|secret flu", "".join(outputs(tmp_path).values()))
    assert "secret" not in assign(tmp_path, "d", "d.csv").to_csv()
    with refused(match="'diagnosis' is ignored, and so cannot serve as `clust"):
        rerun(tmp_path, "d", "clusters: diagnosis")


def test_free_text_is_shown_only_if_asked_for_and_the_page_says_what_it_holds(tmp_path):
    remarks = [f"secret remark {i}" if i % 5 == 0 else "none" for i in range(N)]
    streets = [f"{i // 2} Secret Road" for i in range(N)]
    columns = {"email": private(1)["email"], "notes": remarks, "address": streets}
    as_table(tmp_path, columns | {"batch": np.array([*"ab"])[np.arange(N) % 2]})
    result = page(tmp_path, "d.csv")
    texts = {name: x for name, x in outputs(tmp_path).items() if name.startswith("reports")}
    assert [name for name in texts if "secret" in texts[name].lower()] == [
        "reports/d/clustered.h5ad"
    ]
    with opened(result.folder / "index.html") as browser:
        assert browser.locator("#colour option").all_inner_texts()[2:] == ["batch"]
        assert browser.inner_text("#holds") == (
            "Of your data, this page holds the names of the samples; their values of 'x', 'y', "
            "'z'; the column 'batch'."
        )
    asked = page(tmp_path, "d.csv", "--role", "notes=annotation", "--name", "asked")
    assert "secret remark 5" in asked.html and "@secret" not in asked.html
    assert asked.names.tolist() == result.names.tolist()


@pytest.mark.full
def test_no_page_or_bundle_has_a_folder_of_the_machine_or_an_ignored_value(tmp_path):
    home, work = tmp_path / "Alice Home", tmp_path / "Alice Home/work"
    work.mkdir(parents=True)
    customers(**private(1)).to_csv(home / "d.csv")
    customers(kind=KINDS)["kind"].to_csv(home / "kinds.csv")
    as_cells(home, private(1))
    (home / "mine.py").write_text("def fail(X, k):\n    open(__file__ + '.missing')\n")
    ignore = "ignore: [email, diagnosis, salary]"
    labels = f"labels: {{path: {home}/kinds.csv}}"
    add_study(work, "d", f"path: {home}/d.csv\nkind: features\n{labels}\n{ignore}\n")
    add_study(work, "cells", f"path: {home}/d.h5ad\nkind: expression\n{ignore}\ncompare: false\n")
    add_study(work, "gone", f"path: {home}/gone.csv\nkind: features\n")
    method = {"mine": {"call": f"{home}/mine.py:fail", "k": "k"}}
    (work / "config/config.yaml").write_text(json.dumps({"custom_methods": method}))
    workflow(work, "studies=d,cells,gone", "methods=[ward,mine,autosil]", "k_max=4", QUICK_TRUST)
    said = osil("bundle", "b.zip", cwd=work).stderr
    assert f"Left out {home}/d.h5ad, which may hold what its study ignores" in said
    again = tmp_path / "again"
    with zipfile.ZipFile(work / "b.zip") as bundle:
        texts = {name: unpacked(bundle.read(name)) for name in bundle.namelist()}
        bundle.extractall(again)
    assert {"reports/index.html", "reports/d/comparison.html"} < {*texts}
    assert "gone.csv" in texts["reports/index.html"] and "d.h5ad" in texts["README.md"]
    assert [name for name, text in texts.items() if "Alice" in text] == []
    assert not leaks(texts, private(1))
    (again / "reports").rename(again / "packed")
    in_process(again, "d", compare=True, draw=False)
    for name in ("clusters.tsv", "methods.tsv"):
        assert table(again / "reports/d" / name).equals(table(again / "packed/d" / name))

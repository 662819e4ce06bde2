from collections import Counter

import pandas as pd
import pytest
from refusals import refused

from osil._study.collection import load_collection
from osil._study.config import checked_config

HEAD = "name\tfamily\tpath\tlabels"
ROW = "wine\ttables\twine.csv\tclass"


def loaded(path, text=None):
    if text is not None:
        path.write_text(text)
    return load_collection(checked_config({"collection": str(path)}))


def test_our_collection_has_whole_suites_with_pinned_files_and_credit():
    sets = load_collection(checked_config({}))
    families = Counter(entry["about"]["family"] for entry in sets.values())
    assert families == {"points": 63, "tables": 10, "tumours": 35, "cells": 23}
    for entry in sets.values():
        assert entry["about"]["citation"] and entry["about"]["terms"]
        for source in entry["sources"]:
            assert len(source["sha256"]) == 64 and len(source["url"].split("/")[5]) == 40


def test_cells_get_the_types_of_their_keys(tmp_path):
    keys = {"scale": "FALSE", "id_column": "false", "select": "2019", "k_max": "5"}
    keys |= {"ignore": "a,b", "weights.Sepal.Length": "2", "labels.rename.0": "NA"}
    keys |= {"expression.components": "3", "header": ""}
    text = "\t".join([HEAD, *keys]) + "\n" + "\t".join([ROW, *keys.values()])
    study = loaded(tmp_path / "sets.tsv", text)["wine"]["study"]
    expected = {"scale": False, "id_column": False, "select": "2019", "k_max": 5}
    expected |= {"ignore": ["a", "b"], "weights": {"Sepal.Length": 2}}
    expected |= {"labels": {"column": "class", "rename": {"0": "NA"}}}
    expected |= {"expression": {"components": 3}, "path": str(tmp_path / "wine.csv")}
    assert {key: study[key] for key in expected} == expected and "header" not in study


def test_a_table_is_the_same_however_it_was_saved(tmp_path):
    text = f"{HEAD}\tscale\n{ROW}\ttrue\n007\tpoints\tü.csv\tclass\t\n"
    frame = pd.DataFrame([line.split("\t") for line in text.splitlines()])
    frame.to_excel(tmp_path / "sets.xlsx", header=False, index=False)
    frame.to_csv(tmp_path / "sets.csv", header=False, index=False, sep=";", encoding="utf-8-sig")
    (tmp_path / "sets.txt").write_text("N" + text[1:] + "\t\t\n", "utf-16", newline="\r\n")
    frame[1:].set_axis(frame.iloc[0], axis=1).to_csv(tmp_path / "numbered.csv")
    clean = {name: x["study"] for name, x in loaded(tmp_path / "sets.tsv", text).items()}
    for name in ("sets.xlsx", "sets.csv", "sets.txt", "numbered.csv"):
        assert {name: x["study"] for name, x in loaded(tmp_path / name).items()} == clean


def test_rows_of_the_same_data_are_versions_of_one_study(tmp_path):
    rows = ["a\tf\tx.csv\tl\t", "b\tf\tx.csv\tl\t", "c\tf\ty.csv\tl\ta", "d\tf\tz.csv\tl\t"]
    sets = loaded(tmp_path / "sets.tsv", "\n".join([f"{HEAD}\tversion_of", *rows]))
    assert [entry["about"]["version_of"] for entry in sets.values()] == ["a", "a", "a", "d"]


@pytest.mark.parametrize(
    ("column", "row", "says"),
    [
        ("scal", "b\tf\tb.csv\tl\ttrue", r"line 3 \(b\): unknown key 'scal'. Did you mean 'scale'"),
        ("scal", "b\tf\tb.csv\tl\t", "line 1: unknown key 'scal'"),
        ("labels.colum", "b\tf\tb.csv\t\tl", r"line 3 \(b\): labels: unknown key 'colum'"),
        ("scale", "Wine\tf\tb.csv\tl\t", r"line 3 \(Wine\): line 2 has the same name"),
        ("scale", "b\tf\tb.csv\tl\tperhaps", r"line 3 \(b\): scale: 'perhaps' is not of type"),
        ("scale", "b\tf\t\tl\t", r"line 3 \(b\): give either 'path'"),
        ("scale", "b\tf\tb.csv\t\t", r"line 3 \(b\): say under `labels`"),
        ("scale", "b\t\tb.csv\tl\t", r"line 3 \(b\): give it a `family`"),
        ("scale", "b\tall\tb.csv\tl\t", "other than 'all'"),
        ("scale", "../b\tf\tb.csv\tl\t", "use only letters"),
        ("scale", "b\tf\tb.csv\tl\ttrue\tmore", "line 3: it has more cells"),
        ("sha256", "b\tf\tb.csv\tl\t12ab", r"line 3 \(b\): sha256"),
        ("k", "b\tf\tb.csv\tl\t3", "'k' does not apply"),
        ("labels.url", "b\tf\tb.csv\t\tfile:///b", r"line 3 \(b\): .*does not start with https"),
        ("metric", "b\tf\tb.csv\tl\tos:system", "cannot name code"),
        ("path", "b\tf\tb.csv\tl\tc.csv", "has 'path' twice"),
    ],
)
def test_a_mistake_names_its_row(tmp_path, column, row, says):
    with refused(match=says):
        loaded(tmp_path / "sets.tsv", f"{HEAD}\t{column}\n{ROW}\n{row}\n")

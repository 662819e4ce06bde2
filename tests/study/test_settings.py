import re

import pytest
from commands import add_study
from refusals import refused

from osil._study import ROOT
from osil._study.config import checked_config
from osil._study.studies import load_studies, load_study
from osil._study.yaml_files import schema_of

DEFAULTS = checked_config({})
GUIDE = (ROOT / "config/README.md").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("path: x\nknd: features", "unknown key 'knd'. Did you mean 'kind'"),
        ("path: x\nkind: distance", "Did you mean 'distances'"),
        ("path: x\nkind: expression\nexpression: {normalize: true}", "Did you mean 'normalise'"),
        ("path: x\nkind: expression\ngenes: 9", "belongs under 'expression:'"),
        ("path: x\nkind: features\nmetric: jacard", "Did you mean 'jaccard'"),
        ("path: x\nkind: features\nkind: series", "'kind' appears twice"),
        ("path: [x", "not valid YAML"),
        ("kind: features", "either 'path'"),
        ("path: x\nkind: features\nk_min: 20", "above k_max"),
        ("path: x\nkind: features\nlabels: {pattern: a}", "exactly one"),
        ("path: x\nkind: features\nlabels: {pattern: (a), column: b}", "one of"),
    ],
)
def test_a_bad_study_is_explained(tmp_path, text, message):
    with refused(match=f"mine.yaml.*{message}"):
        load_study(add_study(tmp_path, "mine", text), DEFAULTS)


@pytest.mark.parametrize("name", ["my study", "a;b", "simulation", "-x"])
def test_study_names_are_restricted(tmp_path, name):
    with refused(match="becomes a folder"):
        load_study(add_study(tmp_path, name, "path: x\nkind: features"), DEFAULTS)


def test_config_from_the_command_line(tmp_path):
    config = checked_config(DEFAULTS | {"strict": "false", "studies": "yan,pbmc"})
    assert config["strict"] is False
    assert list(load_studies(config, tmp_path)) == ["yan", "pbmc"]
    with refused(match="Did you mean 'strict'"):
        checked_config(DEFAULTS | {"stict": True})
    with refused(match="Did you mean 'goolam'"):
        load_studies(config | {"studies": ["golam"]}, tmp_path)


@pytest.mark.parametrize("schema", ["config", "study"])
def test_the_guide_names_every_key(schema):
    def keys(rules):
        for key, inner in rules.get("properties", {}).items():
            yield from (key, *keys(inner))

    assert [
        key for key in keys(schema_of(schema)) if not re.search(rf"[`. {{]{key}\b", GUIDE)
    ] == []


def test_a_key_that_yaml_takes_for_a_number_is_a_name(tmp_path):
    text = "path: x\nroles: {2019: id}\nlabels: {column: a, rename: {1: one}}"
    study = load_study(add_study(tmp_path, "mine", text), DEFAULTS)
    assert study["roles"] == {"2019": "id"} and study["labels"]["rename"] == {"1": "one"}

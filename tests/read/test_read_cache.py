"""`osil report` parses a file once, though it first recognises it and then prepares it."""

from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest
from answers import CONFIG
from numpy.testing import assert_array_equal

from osil._cli.main import _parser
from osil._cli.reading import given_keys
from osil._cli.study_file import write_study
from osil._pipeline.studies import load_study
from osil._prepare.write import build
from osil._read.cache import ReadCache

DATA = Path(__file__).parents[1] / "data"
FILES = ["cases/gct.gct", "cases/unequal-scales.csv", "cases/pair-list.tsv"]
FILES += ["cases/time-as-station.csv", "cells/dying-cells.h5ad", "tables/few-gaps.csv"]


class CountingCache(ReadCache):
    parsed = 0

    def table(self, key, parse):
        def counted():
            self.parsed += 1
            return parse()

        return super().table(key, counted)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("file", FILES)
def test_one_parse_gives_what_a_fresh_read_gives(file, tmp_path):
    options = _parser().parse_args(["report", str(DATA / file)])
    with chdir(tmp_path), CountingCache() as cache:
        write_study("one", options, given_keys(options), cache)
        study = load_study(tmp_path / "config/studies/one.yaml", CONFIG)
        to_recognise = cache.parsed
        cache.hand_over()
        cached, cached_info = build(study, CONFIG["limits"], DATA / file, cache=cache)
    fresh, fresh_info = build(study, CONFIG["limits"], DATA / file)
    assert cache.parsed == to_recognise == 1
    assert cached_info == fresh_info
    pd.testing.assert_frame_equal(cached.obs, fresh.obs)
    assert_array_equal(cached.obsm["embedding"], fresh.obsm["embedding"])

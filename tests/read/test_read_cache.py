"""A file is parsed once, though it is read to infer a study and again to prepare it."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from reading import LIMITS

from osil._infer.infer import infer
from osil._prepare.write import build
from osil._read.options import ReadCache

DATA = Path(__file__).parents[1] / "data"
FILES = ["cases/gct.gct", "cases/unequal-scales.csv", "cases/pair-list.tsv"]
FILES += ["cases/time-as-station.csv", "cells/dying-cells.h5ad", "tables/few-gaps.csv"]
FILES += ["cells/sample-folders", "meaning/months-and-totals.csv"]
GIVEN = {"k_min": 2, "k_max": 12, "min_cluster_size": 1, "embedding": "linear"}


class CountingCache(ReadCache):
    parsed = 0

    def table(self, key, parse):
        def counted():
            self.parsed += 1
            return parse()

        return super().table(key, counted)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("file", FILES)
def test_one_parse_gives_what_a_fresh_read_gives(file):
    with CountingCache() as cache:
        study = infer(GIVEN, DATA / file, LIMITS, cache).keys
        cached, cached_info = build(study, LIMITS, DATA / file, cache=cache.hand_over())
    fresh, fresh_info = build(study, LIMITS, DATA / file)
    assert cache.parsed == 1
    assert cached_info == fresh_info
    pd.testing.assert_frame_equal(cached.obs, fresh.obs)
    assert_array_equal(cached.obsm["embedding"], fresh.obsm["embedding"])


def test_a_parsers_warning_outlasts_the_silent_inference(tmp_path):
    counts = pd.read_csv(DATA / "cells/bulk-triplicates.tsv", sep="\t", index_col=0)
    for i, name in enumerate(counts):
        counts[name][i:].to_csv(tmp_path / f"{name}.tsv", sep="\t")
    with ReadCache() as cache:
        study = infer(GIVEN, tmp_path, LIMITS, cache).keys
        with pytest.warns(UserWarning, match="samples' genes differ"):
            build(study, LIMITS, tmp_path, cache=cache.hand_over())

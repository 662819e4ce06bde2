"""When a study gets a new answer, move what no longer describes it out of its report."""

import shutil

import numpy as np

from osil._base.partitions import adjusted_rand_index
from osil._base.tables import as_written, read_tsv
from osil._base.types import Ints
from osil._base.workers import Workers
from osil._pipeline import paths
from osil._pipeline.figure_folders import our_figures
from osil._pipeline.stored import StoredStudy
from osil._prepare.prepared import Prepared
from osil._silhouette.widths import points_to_report, score_partitions

_PRINTED = 2e-6  # the tables have six decimals


def set_aside_outdated(
    study: StoredStudy, data: Prepared, labels: Ints, preparation: str, seed: int
) -> None:
    """The next comparison removes what is set aside."""
    patterns = [*paths.SCORES, *paths.COMPARISON, paths.SEEDS, paths.MARKERS]
    if study.path(paths.VARIANTS).exists():  # or else files of these names are the user's
        patterns += paths.SENSITIVITY
    files = {*map(study.path, patterns), *our_figures(study.reports / "figures")}
    files = {path for path in files if path.exists()}
    if files <= {study.path(paths.LABELS), study.path(paths.MARKERS)}:  # the page rewrites these
        return
    if _has_same_input(study, preparation) and _tables_hold(study, data, labels, seed):
        return
    study.outdated.mkdir(exist_ok=True)
    for path in files:
        shutil.move(path, study.outdated / path.name)


def _has_same_input(study: StoredStudy, preparation: str) -> bool:
    """As far as the comparison says. Those of releases 1 to 3 kept no record."""
    now = {"preparation": preparation, "checksums": study.record("receipt")["checksums"]}
    then = study.record("comparison")
    return not then or now.items() <= then.items()


def _tables_hold(study: StoredStudy, data: Prepared, answer: Ints, seed: int) -> bool:
    """Whether they have today's samples and answer, and a row of scores that today's data give."""
    tables = study.reports / "labels.tsv", study.reports / "methods.tsv"
    if not all(path.exists() for path in tables):
        return False
    labels = read_tsv(tables[0], dtype={"sample": str})
    if labels["sample"].fillna("").tolist() != [*map(as_written, data.obs["sample"])]:
        return False
    if "autosil" in labels and not np.array_equal(labels["autosil"], answer):
        return False
    scores = read_tsv(tables[1]).dropna(subset="asw_estimated_k").iloc[-1]
    if scores["method"] not in labels:
        return False
    clusters, known = labels[scores["method"]].to_numpy(), data.truth >= 0
    points = points_to_report(data.n, seed)
    asw = score_partitions(data.space(), [clusters], points, Workers())[0].asw
    ari = adjusted_rand_index(data.truth[known], clusters[known]) if known.any() else np.nan
    printed = scores["asw_estimated_k"], scores.get("ari_estimated_k", np.nan)
    return np.allclose((asw, ari), printed, rtol=0, atol=_PRINTED, equal_nan=True)

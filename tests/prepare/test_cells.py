"""Pooling, quality control, batches and markers, on cells whose truth is known."""

import shutil
import tarfile
from contextlib import chdir
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.io
from answers import new_study, report
from browser import opened
from commands import table
from numpy.testing import assert_array_equal
from reading import prepared, read_samples
from refusals import refused
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from osil._cli.main import main
from osil._core.machine import Workers
from osil._prepare import screening

DATA = Path(__file__).parents[1] / "data"
GENES = [f"MT-ND{j}" for j in range(5)] + [f"G{j}" for j in range(5, 600)]
IS_MITO = np.arange(600) < 5


def profiles(count, seed=0):
    rng = np.random.default_rng(seed)
    rates = rng.lognormal(0, 1.2, 600) * np.where(rng.random((count, 600)) < 0.05, 12, 1)
    return with_mito(rates, 0.03)


def with_mito(rates, share):
    rates = rates * ~IS_MITO
    return (1 - share) * rates / rates.sum(axis=-1, keepdims=True) + IS_MITO * share / 5


def drawn(rates, depth, n, seed):
    rng = np.random.default_rng(seed)
    return rng.poisson(rates * rng.lognormal(np.log(depth), 0.3, (n, 1)))


def reasons(*parts):
    """For each part of one sample, how many of its barcodes go for each reason."""
    X = sparse.csr_matrix(np.vstack(parts))
    alike, refused = np.zeros(X.shape[0], int), np.zeros(X.shape[0], bool)
    found = screening.judge(X, alike, IS_MITO, refused, Workers())["reason"].dropna().astype(str)
    part = np.arange(len(parts)).repeat([*map(len, parts)])[found.index]
    return [found[part == i].value_counts().to_dict() for i in range(len(parts))]


TYPES = profiles(4)
CELLS = np.vstack([drawn(rates, 3000, 100, i) for i, rates in enumerate(TYPES[:3])])


def test_droplets_go_and_a_small_type_stays():
    ambient = drawn(TYPES[:3].mean(axis=0), 120, 5000, 5)
    cells, small, droplets = reasons(CELLS, drawn(TYPES[3], 220, 25, 4), ambient)
    assert not cells and sum(small.values()) <= 1
    assert droplets[screening.NEAR_EMPTY] >= 0.97 * 5000


def test_droplets_go_though_the_ambient_rna_is_unlike_the_cells():
    """As with nuclei. The barcodes with a few reads show what it is like."""
    traces, droplets = drawn(TYPES[3], 3, 4000, 5), drawn(TYPES[3], 150, 1000, 6)
    cells, *gone = reasons(CELLS, traces, droplets)
    assert not cells and sum(gone[0].values()) == 4000 and sum(gone[1].values()) >= 990


@pytest.mark.parametrize("depth", [30, 70, 250])
@pytest.mark.parametrize("count", [20, 150, 1200])
def test_a_filtered_file_loses_no_small_type(count, depth):
    found = reasons(CELLS, drawn(TYPES[3], depth, count, 4))
    assert not any(screening.NEAR_EMPTY in part for part in found)


def test_a_filtered_file_loses_no_shallow_cells_of_the_usual_types():
    rng = np.random.default_rng(0)
    X = rng.poisson(TYPES[np.arange(3000) % 3] * rng.lognormal(np.log(200), 1.3, (3000, 1)))
    assert screening.NEAR_EMPTY not in reasons(X)[0]


def test_a_small_type_comes_through_the_report(tmp_path):
    path = save(tmp_path / "a.h5ad", np.vstack([CELLS[:200], drawn(TYPES[3], 60, 100, 4)]))
    found = report(tmp_path, path)
    assert not found.dropped["reason"].eq(screening.NEAR_EMPTY).any()
    types = found.clusters["sample"].str[1:].astype(int) // 100
    assert len(types) > 295 and adjusted_rand_score(types, found.clusters["cluster"]) > 0.95


def test_droplets_go_though_they_hold_most_of_the_reads():
    cells, droplets = reasons(CELLS[::3], drawn(TYPES[:3].mean(axis=0), 100, 9000, 5))
    assert not cells and droplets[screening.NEAR_EMPTY] >= 0.99 * 9000


def test_a_small_type_stays_though_it_outweighs_the_droplets():
    small, ambient = drawn(TYPES[3], 350, 100, 4), drawn(TYPES[:3].mean(axis=0), 25, 900, 5)
    assert reasons(CELLS, small, ambient)[:2] == [{}, {}]


def test_dying_cells_go_and_a_type_rich_in_mitochondria_stays():
    dying = np.vstack([drawn(with_mito(x, 0.5), 1500, 6, 7) for x in TYPES[:3]])
    rich = drawn(with_mito(TYPES[3], 0.4), 3000, 15, 8)
    assert reasons(CELLS, rich, dying) == [{}, {}, {screening.DYING: 18}]


def save(path, X, ids=None, genes=GENES, **obs):
    index = [f"c{i}" for i in range(len(X))]
    var = pd.DataFrame({} if ids is None else {"gene_ids": ids}, genes)
    anndata.AnnData(sparse.csr_matrix(X), pd.DataFrame(obs, index), var).write_h5ad(path)
    return path


def test_each_sample_has_its_own_limits(tmp_path):
    shallow = np.vstack([drawn(rates, 90, 30, 3) for rates in TYPES[:3]])
    files = save(tmp_path / "deep.h5ad", CELLS), save(tmp_path / "shallow.h5ad", shallow)
    found = report(tmp_path, *files)
    assert found.dropped.empty
    assert found.clusters["source"].value_counts().to_dict() == {"deep": 300, "shallow": 90}
    assert found.clusters["sample"][[0, 300]].tolist() == ["deep_c0", "shallow_c0"]


def test_genes_are_matched_by_id_and_the_difference_is_told(tmp_path):
    ids, order = np.array([f"ENSG{j:011}" for j in range(600)]), np.arange(599, 49, -1)
    save(tmp_path / "a.h5ad", CELLS[:9], ids)
    renamed = [f"new{j}" for j in order]
    save(tmp_path / "b.h5ad", CELLS[9:20, order], [f"{x}.4" for x in ids[order]], renamed)
    with tarfile.open(tmp_path / "all.tgz", "w:gz") as tar:
        for name in "ab":
            tar.add(tmp_path / f"{name}.h5ad", f"../{name}.h5ad")
    with pytest.warns(UserWarning, match="550 of 600 are in all"):
        pooled = read_samples(tmp_path / "all.tgz", kind="expression")
    assert_array_equal(pooled.values.toarray(), CELLS[:20, 50:])
    assert pooled.columns.names == GENES[50:]


@pytest.mark.parametrize(
    ("X", "genes", "cause"),
    [
        (CELLS[9:20], [f"other{j}" for j in range(600)], "shares only 0 of its 600 genes"),
        (np.log1p(CELLS[9:20]), GENES, "already logged"),
        (CELLS[:9], GENES, "hold the same cells"),
    ],
    ids=range(3),
)
def test_what_cannot_be_pooled(tmp_path, X, genes, cause):
    files = save(tmp_path / "a.h5ad", CELLS[:9]), save(tmp_path / "b.h5ad", X, None, genes)
    with refused(match=cause):
        new_study(tmp_path, *files)


def test_a_folder_of_bulk_libraries(tmp_path):
    (tmp_path / "counts").mkdir()
    for i in range(12):
        counts = pd.Series(drawn(TYPES[i // 4], 10**6, 1, i)[0], GENES)
        counts["__no_feature"] = 10**5
        counts.to_csv(tmp_path / f"counts/lib{i}.txt", sep="\t", header=False)
    found = report(tmp_path, "counts").clusters
    assert found["sample"].tolist() == [f"lib{i}" for i in range(12)]
    assert found["cluster"].tolist() == np.repeat(range(3), 4).tolist()


def test_quality_control_and_symbols_can_be_turned_off():
    path = DATA / "cells/dying-cells.h5ad"
    assert prepared(path)[1].n == 90 and prepared(path, quality_control=False)[1].n == 114
    path = DATA / "cells/symbols-in-var.h5ad"
    shown, plain = prepared(path)[0].var, prepared(path, symbols=False)[0].var
    assert plain["name"].tolist() == shown["id"].tolist() != shown["name"].tolist()


def test_depth_is_named(tmp_path):
    X = np.vstack([drawn(TYPES[0], depth, 80, depth) for depth in (800, 30_000)])
    (warning,) = report(tmp_path, save(tmp_path / "a.h5ad", X)).warnings
    assert "the clusters follow sequencing depth" in warning


@pytest.mark.parametrize("name", ["sce", "experiment", "seurat5"])
def test_r_containers(name):
    found = read_samples(DATA / f"r/{name}.rds", kind="expression")
    assert_array_equal(sparse.csr_matrix(found.values).toarray().ravel(), np.arange(60) % 7)
    assert (found.rows.names[9], found.columns.names[5]) == ("c10", "ENSG6")
    assert [*found.rows.info["donor"]] == [*"ab"] * 5
    assert name == "seurat5" or found.columns.info["Symbol"][0] == "SYM1"


def test_small_cells_beside_a_type_of_giants_are_no_empty_droplets(tmp_path):
    first = np.arange(600) < 300
    small, giant = (rates / rates.sum() for rates in (TYPES[0] * first, TYPES[1] * ~first))
    rng = np.random.default_rng(0)
    X = np.vstack([rng.multinomial(150, small, 400), rng.multinomial(10_000, giant, 30)])
    assert len(report(tmp_path, save(tmp_path / "a.h5ad", X)).clusters) == 430


@pytest.mark.full
def test_the_pancreas(tmp_path, benchmark_sets):
    path = benchmark_sets / "batches/pancreas.h5ad"
    assert report(tmp_path, path).warnings[0].startswith("the clusters follow donor")
    assert report(tmp_path, path, "--batch", "donor", "--labels", "label").ari > 0.85


def test_from_sample_folders_to_the_page(tmp_path, capsys):
    rng, truth = np.random.default_rng(0), np.repeat(range(3), 60)
    for i in range(2):
        rates = with_mito(TYPES[truth] * np.where(rng.random(600) < 0.15, 2, 1), 0.03)
        X = np.vstack([drawn(rates, 3000, 180, i), np.zeros((1, 600), int)])
        (tmp_path / f"blood/s{i}").mkdir(parents=True)
        save(tmp_path / f"blood/s{i}/filtered.h5ad", X)
    assert "the clusters follow sample" in report(tmp_path, "blood").warnings[0]
    capsys.readouterr()
    with chdir(tmp_path):
        main(["report", "blood", "--batch", "sample"])
    assert "follow" not in capsys.readouterr().err
    reports = tmp_path / "reports/blood"
    assert adjusted_rand_score([*truth] * 2, table(reports / "clusters.tsv")["cluster"]) == 1
    assert table(reports / "dropped.tsv")["sample"].tolist() == ["s0_c180", "s1_c180"]
    with opened(reports / "index.html") as page:
        assert "no proof that the correction is right" in page.inner_text("main")
        assert "s0 (50%), s1 (50%)" in page.inner_text("#clusters")
        page.get_by_text("Quality control", exact=True).click()
        assert page.locator("img.quality").is_visible()


BULK = pd.DataFrame(CELLS[::25].T, pd.Index(GENES, name="gene")).add_prefix("s")


def pooled_values(path):
    found = read_samples(path, kind="expression")
    return found.rows.names, sparse.csr_matrix(found.values).toarray()


@pytest.mark.parametrize("tool", ["salmon", "star"])
def test_a_library_file_gives_only_its_counts(tmp_path, tool):
    for name, counts in BULK.items():
        if tool == "salmon":
            (tmp_path / name).mkdir()
            frame = pd.DataFrame({"Length": 900, "TPM": counts / 7, "NumReads": counts})
            frame.to_csv(tmp_path / name / "quant.sf", sep="\t")
        else:
            counts = pd.concat([pd.Series({"N_unmapped": 9000}), counts])
            frame = pd.concat([counts, counts // 9, counts - counts // 9], axis=1)
            frame.to_csv(tmp_path / f"{name}_ReadsPerGene.out.tab", sep="\t", header=False)
    names, values = pooled_values(tmp_path)
    assert names == [*BULK]
    assert_array_equal(values, BULK.T)


@pytest.mark.parametrize(
    "extra",
    [
        (BULK / 7).add_suffix("_FPKM"),
        BULK.iloc[:, :5].set_axis(["baseMean", "log2FoldChange", "lfcSE", "stat", "padj"], axis=1)
        / [1, -9, 99, -3, 9999],
    ],
)
def test_other_units_and_statistics_are_no_samples(tmp_path, extra):
    BULK.add_suffix("_count").join(extra).to_csv(tmp_path / "genes.csv")
    assert report(tmp_path, "genes.csv").clusters["sample"].tolist() == [f"{x}_count" for x in BULK]


def triple(folder, X, form):
    folder.mkdir(exist_ok=True)
    scipy.io.mmwrite(folder / f"{form.format('matrix')}.mtx", sparse.coo_matrix(X.T))
    for kind, names in (("barcodes", [f"c{i}" for i in range(len(X))]), ("features", GENES)):
        (folder / f"{form.format(kind)}.tsv").write_text("\n".join(names))


@pytest.mark.parametrize("packed", [False, True])
def test_samples_named_after_the_word_or_packed_one_by_one(tmp_path, packed):
    (geo := tmp_path / "geo").mkdir()
    for i, part in enumerate(np.split(CELLS, 2)):
        triple(tmp_path / "one" if packed else geo, part, "{}" if packed else f"GSM{i}_{{}}_P{i}")
        if packed:
            shutil.make_archive(geo / f"GSM{i}_P{i}", "gztar", tmp_path, "one")
    names, values = pooled_values(geo)
    assert names[-1] == "GSM1_P1_c149"
    assert_array_equal(values, CELLS)


def test_splicing_states_are_added_up(tmp_path):
    states = [gene + state for state in ("", "-U", "-A") for gene in GENES[:200]]
    scipy.io.mmwrite(tmp_path / "quants_mat.mtx", sparse.coo_matrix(CELLS))
    (tmp_path / "quants_mat_cols.txt").write_text("\n".join(states))
    (tmp_path / "quants_mat_rows.txt").write_text("\n".join(f"c{i}" for i in range(300)))
    assert_array_equal(pooled_values(tmp_path)[1], sum(np.split(CELLS, 3, axis=1)))


@pytest.mark.parametrize("form", ["{barcode}-{sample}", "P{sample}_{barcode}-1"])
def test_the_names_of_cells_may_tell_their_batch(tmp_path, form):
    barcodes = map("".join, np.random.default_rng(0).choice([*"ACGT"], (300, 16)))
    names = [form.format(barcode=x, sample=i // 100 + 1) for i, x in enumerate(barcodes)]
    pd.DataFrame(CELLS.T, GENES, names).to_csv(tmp_path / "cells.csv")
    assert "the clusters follow sample" in report(tmp_path, "cells.csv").warnings[0]
    assert len(report(tmp_path, "cells.csv", "--batch", "sample").clusters) == 300

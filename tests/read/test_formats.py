"""Formats as their own documentation has them, against the plain data within."""

import errno
import gzip
import shutil
from pathlib import Path
from types import SimpleNamespace

import anndata
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import scipy.io
import xarray
from answers import report
from numpy.testing import assert_allclose, assert_array_equal
from reading import read_samples
from refusals import refused
from scipy import sparse

from osil._core.errors import blaming
from osil._infer.pooling import parsed
from osil._infer.samples import as_samples
from osil._read.formats import r
from osil._read.formats.r import RObject
from osil._read.options import Options
from osil._read.times import times_of

DATA = Path(__file__).parents[1] / "data"
RNG = np.random.default_rng(0)
NAMES = [f"i{i}" for i in range(12)]
ALLELES = RNG.integers(1, 3, (12, 40, 2))
GAPPY = ALLELES * (RNG.random((12, 40, 1)) > 0.2)
INBRED = ALLELES[..., [0, 0]]
RAIN = RNG.gamma(2, 3, (4, 36)).round(1).astype(np.float32)
CELLS = RNG.poisson(1, (60, 50))


def said(table):
    return "; ".join(table.notes)


def sharing(alleles):
    """Of alleles 1 and 2, with 0 for a gap."""
    doses = np.where(alleles.all(axis=2), alleles.sum(axis=2), np.nan)
    return np.nanmean(np.abs(doses[:, None] - doses), axis=2) / 2


def genotypes(path, rows, separator="\t"):
    path.write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    return read_samples(path)


def hapmap(calls, alleles="A/G"):
    about = ["chrom", "pos", "strand", "assembly#", "center", "protLSID", "assayLSID", "panelLSID"]
    yield ["rs#", "alleles", *about, "QCcode", *NAMES]
    for j, locus in enumerate(GAPPY.sum(axis=2).T):
        yield [f"s{j}", alleles, 1, j, "+", *["NA"] * 6, *(calls[max(x - 1, 0)] for x in locus)]


@pytest.mark.parametrize("separator", "\t ,")
@pytest.mark.parametrize(
    ("calls", "alleles"),
    [("NN AA GA GG", "A/G"), ("N A R G", "A/G"), ("-- AA A/G GG", "A/G"), ("N + 0 -", "+/-")],
)
def test_hapmap(tmp_path, calls, alleles, separator):
    found = genotypes(tmp_path / "a", [["##a remark"], *hapmap(calls.split(), alleles)], separator)
    assert found.rows.names == NAMES
    assert_allclose(found.values, sharing(GAPPY))


def test_hapmap_faults_name_their_line(tmp_path):
    with refused(match="line 2: '[12]' is no HapMap call"):
        genotypes(tmp_path / "a", hapmap("N012"))
    *rows, last = hapmap("NARG")
    with refused(match="line 41 .* cut short"):
        genotypes(tmp_path / "a", [*rows, last[:-2]])


def two_rows(alleles, *about):
    for i, name in enumerate(NAMES):
        yield from ([name, *(own[i] for own in about), *row] for row in alleles[i].T)


@pytest.mark.parametrize(
    ("written", "meant"),
    [(GAPPY, GAPPY), (ALLELES - 1, ALLELES), (INBRED, INBRED), (INBRED - 1, INBRED)],
    ids=["gaps", "from zero", "inbred", "inbred from zero"],
)
@pytest.mark.parametrize("about", [[], [np.arange(12) // 6 + 1], [[*"ab"] * 6, [7] * 12]], ids=len)
def test_structure_without_a_header(tmp_path, written, meant, about):
    found = genotypes(tmp_path / "a.str", [["# a remark"], *two_rows(written, *about)])
    assert_allclose(found.values, sharing(meant))
    assert ("0 read as a missing allele" in found.notes) == (written is GAPPY)


def test_structure_from_plink(tmp_path):
    head = [[f"rs{j}" for j in range(40)], [-1, *[500] * 39]]
    rows = ([name, 1, *own.ravel()] for name, own in zip(NAMES, GAPPY, strict=True))
    found = genotypes(tmp_path / "a.recode.strct_in", [*head, *rows], " ")
    assert_allclose(found.values, sharing(GAPPY))


def netcdf(tmp_path, values=RAIN, about=None, time=None, steps=range(36), **others):
    time = {"units": "days since 2001-01-01"} | (time or {})
    variables = {"pr": (("site", "time"), values, about), "time": ("time", [*steps], time)}
    data = xarray.Dataset(variables | others)
    encoding = {"pr": {"_FillValue": None}}
    data.to_netcdf(tmp_path / "a.nc", engine="h5netcdf", encoding=encoding)
    return read_samples(tmp_path / "a.nc", kind="series")


@pytest.mark.parametrize(
    ("dtype", "code", "about"),
    [
        ("f4", 9.969209968386869e36, {}),
        ("f8", 9.969209968386869e36, {}),
        ("i2", -32767, {}),
        ("f4", 7777, {"valid_max": 500}),
        ("i2", -5, {"valid_range": np.int16([0, 5000])}),
        ("i2", 7777, {"valid_range": np.float32([0, 500])}),
    ],
)
def test_netcdf_gaps(tmp_path, dtype, code, about):
    gaps, is_packed = np.eye(4, 36, dtype=bool), dtype == "i2"
    values = np.where(gaps, code, (10 * RAIN).round() if is_packed else RAIN).astype(dtype)
    found = netcdf(tmp_path, values, about | ({"scale_factor": 0.1} if is_packed else {}))
    assert_allclose(found.values, np.where(gaps, np.nan, RAIN), rtol=1e-6)
    assert "4 values that are unwritten" in said(found)


@pytest.mark.parametrize(
    ("units", "calendar", "second"),
    [
        ("days since 0001-01-01", "noleap", "0001-01-02"),
        ("days since 1-1-1 00:00:0.0", "standard", "0001-01-02"),
        ("days since 0000-01-01", "gregorian", "0000-01-02"),
        ("days since 2290-01-01", "standard", "2290-01-02"),
        ("hours since 2500-01-01", "360_day", "2500-01-01 01:00"),
        ("months since 1960-12-15", "standard", "1961-01-15"),
        ("months since 1960-01-01", "360", "1960-02-01"),
        ("years since 1850-7-1", "standard", "1851-07-01"),
    ],
)
def test_netcdf_times(tmp_path, units, calendar, second):
    found = netcdf(tmp_path, time={"units": units, "calendar": calendar})
    assert times_of(found.columns)[1] == second


def test_netcdf_units_that_give_no_dates(tmp_path):
    with refused(match="'time' gives no dates.*since the flood"):
        netcdf(tmp_path, time={"units": "days since the flood"})


@pytest.mark.parametrize(("stamp", "first"), [(0, "2001-01-01"), (1, "2001-01-16")])
def test_a_time_belongs_to_its_interval(tmp_path, stamp, first):
    edges = pd.date_range("2001", periods=37, freq="MS") - pd.Timestamp("2001")
    ends = np.c_[edges.days[:-1], edges.days[1:]]
    found = netcdf(tmp_path, RAIN, {}, {"bounds": "b"}, ends[:, stamp], b=(("time", "two"), ends))
    assert (found.columns.names[0], found.columns.names[-1][:7]) == (first, "2003-12")


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_netcdf_names(tmp_path, encoding):
    names = ["Zürich", "Genève", "Bern", "Chur"]
    found = netcdf(tmp_path, name=("site", np.array([x.encode(encoding) for x in names])))
    assert found.rows.names == names


def test_statas_lettered_gaps_are_no_levels(tmp_path):
    frame = pd.DataFrame({"x": RAIN[0, :4], "age": [30, "a", 41, 52], "sex": [1, 2, "b", 1]})
    labels = {"age": {"a": "refused"}, "sex": {1: "male", 2: "female", "b": "not asked"}}
    gaps = {"age": ["a"], "sex": ["b"]}
    path = str(tmp_path / "a.dta")
    pyreadstat.write_dta(frame, path, variable_value_labels=labels, missing_user_values=gaps)
    found = parsed(Path(path), Options())
    assert_array_equal(found.values[:, 1], [30, np.nan, 41, 52])
    assert [field.levels for field in found.fields] == [["male", "female"]]


@pytest.mark.parametrize(
    ("family", "samples", "totals"),
    [
        ("Intensity", ["L a", "H a", "L b", "H b"], ["L", "H", "a", "b"]),
        ("Intensity", [*"GHKL"], []),
        ("Reporter intensity corrected", ["1 a", "2 a", "1 b", "2 b"], ["1", "2"]),
    ],
)
def test_maxquants_decoys_and_totals(tmp_path, family, samples, totals):
    frame = pd.DataFrame(RNG.integers(1, 9999, (20, 4 + len(totals))), columns=totals + samples)
    frame = frame.add_prefix(f"{family} ").rename("P{}".format).rename_axis("Protein IDs")
    frame.assign(Decoy=["+"] * 2 + [""] * 18).to_csv(tmp_path / "a.txt", sep="\t")
    found = parsed(tmp_path / "a.txt", Options())
    assert (found.columns.names, found.rows.names[0]) == (samples, "P2")
    assert ("left out as totals" in said(found)) == bool(totals)


def r_object(name):
    return RObject(rdata.parser.parse_file(DATA / "r" / name).object)


def test_the_type_of_a_feature(monkeypatch):
    kinds, plain = pd.Series(["Gene Expression"] * 5 + ["Antibody Capture"]), r.described

    def described(frame):
        return {"Type": kinds} if "Symbol" in (found := plain(frame)) else found

    monkeypatch.setattr(r, "described", described)
    table = r.read_experiment(r_object("sce.rds"), None)
    found = as_samples(table, Path("sce.rds"), Options("expression"))
    assert found.values.shape == (10, 5) and "Antibody Capture" in said(found)


def test_seurats_identities_are_a_column():
    whole = r_object("seurat5.rds")
    assert "ident" not in r.read_seurat(whole, None).rows.info  # all are alike
    labels = whole.attributes["active.ident"]
    labels.stored[5:] = 2
    labels.attributes["levels"] = SimpleNamespace(as_names=lambda: ["a", "b"])
    assert [*r.read_seurat(whole, None).rows.info["ident"]] == [*"aaaaabbbbb"]


def tenx(folder, X, first=0):
    folder.mkdir(parents=True)
    scipy.io.mmwrite(folder / "matrix.mtx", sparse.coo_matrix(X.T))
    (folder / "barcodes.tsv").write_text("\n".join(f"c{first + i}" for i in range(len(X))))
    (folder / "features.tsv").write_text("\n".join(f"G{j}" for j in range(X.shape[1])))


def pool(path, **options):
    return read_samples(path, kind="expression", **options)


@pytest.mark.parametrize("name", ["multi", "parse-run", "bender", "starsolo"])
def test_what_a_run_holds_twice_is_named(tmp_path, name):
    shutil.copytree(DATA / "formats" / name, tmp_path / "a")
    for folder in (DATA / "formats" / name, tmp_path):
        found = pool(folder)
        assert found.values.shape[0] == 90 and "nothing counts twice" in said(found)


def test_the_other_copy_can_be_selected():
    assert "CellBender" in said(pool(DATA / "formats/bender"))
    assert "CellBender" not in said(pool(DATA / "formats/bender", select="outs"))
    assert pool(DATA / "formats/parse-run", select="all-sample").values.shape[0] == 90


def test_one_sample_in_two_files_needs_no_pooling(tmp_path):
    shutil.copytree(DATA / "formats/bender/s1", tmp_path / "run/s1")
    assert len(report(tmp_path, "run").clusters) == 30


def test_a_merger_is_known_by_its_counts(tmp_path):
    for i, name in enumerate("ab"):
        tenx(tmp_path / name, CELLS[30 * i :][:30], 30 * i)
    tenx(tmp_path / "both", CELLS)
    assert_array_equal(pool(tmp_path).values.toarray(), CELLS)
    with refused(match="'a' and 'both' hold the same cells"):
        pool(tmp_path / "a", more_paths=[tmp_path / "both"])
    shutil.rmtree(tmp_path / "b")
    with refused(match="some of the same cells"):
        pool(tmp_path)


def test_equal_barcodes_are_no_copies(tmp_path):
    tenx(tmp_path / "a", CELLS[:30])
    tenx(tmp_path / "b", 3 * CELLS[30:])
    assert pool(tmp_path).values.shape[0] == 60


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (ValueError("nclust must be at least 1"), "osil failed on it"),
        (OSError(errno.ENOSPC, "No space left on device"), "no room"),
    ],
)
def test_a_sound_file_is_not_called_damaged(error, words):
    with refused(match=words) as caught, blaming(Path("a")):
        raise error
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("name", ["a.h5ad", "a.gz"])
def test_one_that_is_cut_short_is(tmp_path, name):
    anndata.AnnData(CELLS).write_h5ad(tmp_path / "whole")
    content = (tmp_path / "whole").read_bytes()
    content = gzip.compress(content) if name == "a.gz" else content
    (tmp_path / name).write_bytes(content[: len(content) // 2])
    with refused(match="may be damaged"):
        read_samples(tmp_path / name)

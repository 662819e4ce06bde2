"""Kinds, roles and weights of tables that the cases do not have, and the checks of an answer."""

import re
from contextlib import chdir
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from answers import new_study, report
from numpy.testing import assert_allclose, assert_array_equal
from reading import inferred, prepared, read_samples
from refusals import refused
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score

from osil._cli.main import main
from osil._prepare.new_samples import read_newcomers
from osil._prepare.prepared import Prepared
from osil._read.text.numbers import as_numbers

DATA = Path(__file__).parents[1] / "data"
RNG = np.random.default_rng(0)
TRUTH = np.arange(120) // 40
NAMES = pd.Index([f"c{i}" for i in range(120)], name="customer")
GROUPS = pd.DataFrame(RNG.normal(size=(120, 3)) + 12 * np.eye(3)[TRUTH] + 50, NAMES, [*"abc"])
GROUPS = (GROUPS * [1, 30, 900]).round(2)
CLOUD = pd.DataFrame(RNG.normal(50, 5, (120, 3)).round(2), NAMES, [*"abc"])
PLANS = RNG.choice(["basic", "gold", "plus"], 120)
RATES = RNG.gamma(0.25, 30, (3, 40))
COUNTS = pd.DataFrame(RNG.poisson(RATES[TRUTH] * RNG.gamma(2, 0.5, (120, 40))), NAMES)


def data(folder, name="a"):
    return folder / "data/processed" / name / "prepared.h5ad"


def points(folder, name="a"):
    return anndata.read_h5ad(data(folder, name)).obsm["points"]


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["$1,200", "$950", "-$3.50", "($40)", "$ -", ""], [1200, 950, -3.5, -40, 0, np.nan]),
        (["1.200 €", "950 €", "12.500 €"], [1200, 950, 12500]),
        (["$26.5M", "$195K", "$0"], [26.5e6, 195e3, 0]),
        (["76,9 %", "5 %", "0"], [76.9, 5, 0]),
        (["42.6mm", "7mm", "NA"], [42.6, 7, np.nan]),
        (["0", "1", "2", "3+"], [0, 1, 2, 3]),
        (["Love it!+5", "+2", "-3", "Hate it!-5"], [5, 2, -3, -5]),
        (["[1.5 2e-1]", "[3, 4]"], [[1.5, 0.2], [3, 4]]),
        (["4 kg", "300 g"], None),
        (["$4", "€5"], None),
        (["4 kg", "5"], None),
        (["[15,25]", "(25,35]"], None),
        (["[1, 2]", "[1, 2, 3]"], None),
        (["1st", "21st"], None),
    ],
    ids=lambda own: own[0] if own and isinstance(own[0], str) else "",
)
def test_numbers_in_text_need_the_whole_column_to_agree(cells, numbers):
    found = as_numbers(cells)
    assert (found is None) == (numbers is None)
    if numbers:
        assert_array_equal(found.squeeze(), numbers)


def test_a_mixed_table_against_pandas(saved, tmp_path):
    path = saved(GROUPS.assign(plan=PLANS))
    report(tmp_path, path, "--weight", "plan=0.5", "--weight", "B=4")
    numbers = (GROUPS - GROUPS.mean()) / GROUPS.std(ddof=0) * [1, 2, 1]
    dummies = pd.get_dummies(PLANS, dtype=float)
    dummies *= np.sqrt(0.5 / dummies.var(ddof=0).sum())
    assert_allclose(pdist(points(tmp_path)), pdist(np.c_[numbers, dummies]))


def test_new_samples_are_read_as_the_studys_were(saved, tmp_path):
    frame = GROUPS.assign(
        c=GROUPS["c"].map("${:,.2f}".format),
        plan=PLANS,
        member=RNG.integers(2, size=120) * 1.0,
        vector=[str(row) for row in RNG.random((120, 2)).tolist()],
    )
    report(tmp_path, saved(frame))
    new = saved(frame.iloc[5:9, ::-1].reset_index(), "new.csv", index=False)
    found = read_newcomers(Prepared(data(tmp_path)), new, None)
    assert points(tmp_path).shape == (120, 9)
    assert_allclose(found.points, points(tmp_path)[5:9])


def test_the_names_and_totals_of_new_samples_are_still_told(saved, tmp_path):
    report(tmp_path, saved(GROUPS))
    new = GROUPS[:9].rename_axis("shop").T.assign(Total=GROUPS[:9].sum()).T
    found = read_newcomers(Prepared(data(tmp_path)), saved(new, "new.csv"), None)
    assert found.names == [*NAMES[:9]]


@pytest.mark.parametrize(
    ("extra", "role"),
    [
        ({"Joined on": RNG.integers(43000, 45000, 120)}, "time"),
        ({"No#": np.cumsum(RNG.integers(1, 30, 120) // 29 + 1) + 7}, "id"),
        ({"Zip code": RNG.integers(90000, 90060, 120)}, "id"),
        ({"both": GROUPS["a"] + GROUPS["b"]}, "annotation"),
        ({"Sales region": RNG.choice([10, 20, 35, 50, 70], 120)}, "category"),
        ({"age": RNG.choice(["<25", "25-40", "41-60", ">60"], 120)}, "category"),
        ({"Churn": RNG.integers(2, size=120)}, "annotation"),
        ({"children": RNG.poisson(2, 120)}, None),
    ],
    ids=lambda own: next(iter(own)) if isinstance(own, dict) else "",
)
def test_roles_and_the_option_that_undoes_each(saved, tmp_path, extra, role):
    (name,), path = extra, saved(GROUPS.assign(**extra))
    assert new_study(tmp_path, path)["roles"].get(name) == role
    if name != "age":
        assert name in read_samples(path, roles={name: "measurement"}).columns.names


def test_serial_dates_with_no_such_name_draw_a_warning(saved, tmp_path):
    found = report(tmp_path, saved(GROUPS.assign(start=RNG.integers(43000, 45000, 120))))
    assert any(re.search("'start'.*spreadsheet's dates", x) for x in found.warnings)


def test_a_category_is_spelt_one_way_and_has_no_total(saved):
    frame = GROUPS.assign(member=TRUTH % 2, plan=PLANS)
    clean = prepared(saved(frame))[0].obsm["points"]
    frame.iloc[3, -1] = PLANS[3].title() + "."
    frame.loc["Total"] = frame.sum(numeric_only=True)
    assert_allclose(prepared(saved(frame))[0].obsm["points"], clean)


@pytest.mark.parametrize(
    ("names", "hellinger", "close_call"),
    [
        ([f"Otu{j:04}" for j in range(40)], True, None),
        ([f"Carex {x}{y}ata" for x in "abcdefgh" for y in "lmnop"], True, None),
        ([f"Car{x}fl{y}c" for x in "abcdefgh" for y in "lmnop"], True, "--transform none"),
        (
            [f"Orders of {x}{y}" for x in "abcdefgh" for y in "lmnop"],
            False,
            "--transform hellinger",
        ),
    ],
    ids=lambda own: own[0] if isinstance(own, list) else "",
)
def test_the_same_counts_are_abundances_only_by_their_names(
    saved, tmp_path, names, hellinger, close_call
):
    study = new_study(tmp_path, path := saved(COUNTS.set_axis(names, axis=1)))
    assert (study.get("transform") == "hellinger") == hellinger
    assert ("close_calls" in study) == bool(close_call)
    if close_call:
        assert study["close_calls"][0].endswith(f"give {close_call}.")
        other = new_study(tmp_path, path, *close_call.split())
        assert (other.get("transform") == "hellinger") != hellinger and "close_calls" not in other


def test_counts_with_no_sign_of_genes_are_a_close_call(saved, tmp_path):
    counts = RNG.poisson(RNG.lognormal(3, 2, (300, 1)) * np.ones(12))
    frame = pd.DataFrame(counts).add_prefix("lib").add_prefix("r_", axis=0)
    study = new_study(tmp_path, path := saved(frame))
    options = study["close_calls"][0].split("give ")[1].rstrip(".").split()
    assert study["kind"] == "features"
    assert len(report(tmp_path, path, *options).clusters) == 12


@pytest.mark.parametrize(("rank", "count"), [("phylum", 3), ("finest", 330), ("all", 424)])
def test_ranks(rank, count):
    X = read_samples(DATA / "meaning/nested-ranks.txt", rank=rank).values
    assert X.shape == (18, count)
    assert np.allclose(X.sum(axis=1), 100, atol=0.1) == (rank != "all")


def test_a_sheet_is_joined_by_name_and_says_where_the_samples_are(saved, tmp_path):
    sheet = pd.DataFrame({"type": TRUTH, "id": NAMES}).sample(frac=1, random_state=0)[1:]
    path, second = saved(GROUPS.T), saved(sheet, "sheet.csv", index=False)
    found = report(tmp_path, path, "--samples", second, "--labels", "type")
    assert found.ari == 1 and found.clusters["sample"].tolist() == [*NAMES]
    assert f"no row for '{({*NAMES} - {*sheet['id']}).pop()}'" in found.warnings[0]
    with refused(match="other.csv has no column with the samples' names"):
        report(
            tmp_path,
            saved(GROUPS, "b.csv"),
            "--samples",
            saved(CLOUD.add_prefix("z", axis=0).add_prefix("y"), "other.csv"),
        )


def test_a_sheet_of_donors_is_joined_through_the_cells_column(saved, tmp_path):
    path = DATA / "meaning/two-batches-of-samples.h5ad"
    samples = anndata.read_h5ad(path).obs["sample"]
    day = {name: f"day {j % 2}" for j, name in enumerate(samples.unique())}
    sheet = saved(pd.Series(day, name="day").rename_axis("sample"))
    report(tmp_path, path, "--samples", sheet, "--labels", "day")
    assert Prepared(data(tmp_path, path.stem)).obs["label"].tolist() == [*samples.map(day)]


GAPPY = GROUPS.assign(d=1.5, e=2.5).mask(np.outer(TRUTH == 0, [0, 0, 0, 1, 1]) > 0)
DEEP = pd.DataFrame(RNG.poisson(np.outer(4 ** (TRUTH + 2), np.ones(30))), NAMES).add_prefix("n")
ANSWERS = {f"q{j}": RNG.choice(["yes", "no"], 120) for j in range(4)}


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (CLOUD.assign(plan=PLANS), "--weight plan=20", "follow 'plan'.*--ignore"),
        (
            CLOUD.join(pd.get_dummies(pd.Series(PLANS, NAMES), dtype=int)),
            "--keep basic --keep gold --keep plus --weight basic=9 --weight gold=9 --weight plus=9",
            "follow 'basic', 'gold', 'plus'",
        ),
        (
            GROUPS.join(CLOUD.add_suffix("2")),
            "--no-scale",
            "'c' carries 99% of the distance.*--scale",
        ),
        (GROUPS.assign(**ANSWERS), "--metric cosine", "More was left out.*--role"),
        (DEEP, "--transform none", "follow each row's mean.*--metric correlation"),
        (GAPPY, "", "follow the samples' gaps, which are 0% .* 40%"),
        (GROUPS.assign(batch=np.array([*"xyz"])[TRUTH]), "", "follow batch"),
    ],
    ids=range(7),
)
def test_checks_of_the_answer(saved, tmp_path, frame, options, message):
    found = report(tmp_path, saved(frame), *options.split())
    assert re.search(message, "\n".join(found.warnings))


def test_groups_of_other_shapes_and_real_zeros_draw_no_warning(saved, tmp_path):
    shapes = RNG.normal(size=(120, 12)) + 9 * np.eye(3)[TRUTH].repeat([2, 4, 6], axis=1)
    counts = GROUPS.assign(**{x: RNG.poisson(4, 120) * (TRUTH > 0) for x in "de"})
    for name, frame in {"a.csv": pd.DataFrame(shapes).add_prefix("band"), "b.csv": counts}.items():
        assert not report(tmp_path, saved(frame, name)).warnings


def test_a_category_that_the_measurements_bear_out_draws_no_warning(saved, tmp_path):
    found = report(tmp_path, saved(GROUPS.assign(plan=np.array([*"xyz"])[TRUTH])))
    assert adjusted_rand_score(TRUTH, found.clusters["cluster"]) == 1 and not found.warnings


@pytest.mark.full
def test_a_cloud_is_not_cut_at_a_speck_that_is_not_distinct(tmp_path, samples):
    found = report(tmp_path, samples / "CC_GENERAL.csv")
    assert found.clusters["silhouette"].mean() > 0


@pytest.mark.parametrize("row", [3, 700])
def test_a_refusal_names_every_column_and_an_option_that_works(saved, tmp_path, row):
    frame = pd.DataFrame(RNG.normal(size=(800, 5)), columns=["a", "b", "my c", "d", "e"])
    frame = frame.astype(object).add_prefix("s", axis=0)
    frame.iloc[5, 1], frame.iloc[row, 2], frame.iloc[row + 1, 4] = "high", "low", "ask"
    with refused(match="'b'.*'my c'.*'e'.*--code high=NUMBER.*--ignore b --ignore 'my c'"):
        new_study(tmp_path, saved(frame))


def test_a_row_of_words_is_named(saved, tmp_path):
    frame = CLOUD.astype(object)
    frame.loc["c50"] = ["north", "south", "east"]
    with refused(match="line 52: row 'c50' holds words.*--ignore c50"):
        new_study(tmp_path, path := saved(frame))
    assert len(report(tmp_path, path, "--ignore", "c50").clusters) == 119


@pytest.mark.parametrize("names", [[*range(101, 113)], [*"abcdefghijkl"], None])
@pytest.mark.parametrize("half", [None, np.tril, np.triu])
def test_a_matrix_is_known_without_a_second_try(saved, names, half):
    D = squareform(pdist(GROUPS[::10] / 100)).round()
    shown = D if half is None else np.where(half(np.ones_like(D)) > 0, D, np.nan)
    path = saved(pd.DataFrame(shown, names, names), header=bool(names), index=bool(names))
    assert_array_equal(read_samples(path).values, D)


def test_inspect_shows_what_report_does_and_writes_nothing(saved, tmp_path, capsys):
    path = saved(GROUPS.assign(plan=PLANS, year=RNG.choice([1990, 2020], 120)))
    with chdir(tmp_path):
        main(["inspect", str(path), "--weight", "a=2", "--weight", "plan=1"])
    shown = [re.split(r"\s\s+", line) for line in capsys.readouterr().out.splitlines()]
    assert [*tmp_path.iterdir()] == [path]
    assert ["a", "measurement", "scaled, weight 2", "40.0%", "--ignore a"] in shown
    assert ["year", "time, left out", "a year or a date", "--keep year"] in shown
    report(tmp_path, path, "--weight", "a=2", "--weight", "plan=1")
    for rows in Prepared(data(tmp_path)).info.account.values():
        assert all([*filter(None, row)] in shown for row in rows)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--role a", "COLUMN=ROLE"),
        ("--role a=categry", "category"),
        ("--weight a=-1", "above 0"),
        ("--weight z=2", "no column in use called 'z'"),
        ("--weight year=2", "no column in use called 'year'"),
        ("--weight a=2 --metric gower", "has no weights"),
        ("--recipe cells", "applies to expression"),
        ("--rank genus", "no name ends in a genus"),
    ],
)
def test_wrong_options(saved, tmp_path, options, message):
    with refused(match=message):
        new_study(tmp_path, saved(GROUPS.assign(year=1990 + TRUTH)), *options.split())


def test_an_edit_of_the_study_beats_the_roles_and_weights_that_it_lists(saved):
    path = saved(GROUPS.assign(plan=PLANS, member=TRUTH % 2))
    study = inferred(path).keys
    assert {*study["weights"]} == {"plan", "member"}
    edited = study | {"ignore": ["plan"], "labels": {"column": "member"}}
    assert prepared(path, **edited)[0].obsm["points"].shape == (120, 3)


@pytest.mark.parametrize("heading", ["customer_id", "#SampleID"])
def test_a_sheet_with_numbers_for_names(saved, tmp_path, heading):
    ids = pd.Index(RNG.permutation(9000)[:120], name="customer_id")
    sheet = saved(pd.Series(TRUTH, ids.rename(heading), name="type")[::-1], "sheet.csv")
    found = report(tmp_path, saved(GROUPS.set_axis(ids)), "--samples", sheet, "--labels", "type")
    assert found.ari == 1


def test_what_is_measured_beside_species_is_no_species(saved, tmp_path):
    frame = COUNTS.set_axis([f"Carex {x}{y}ata" for x in "abcdefgh" for y in "lmnop"], axis=1)
    study = new_study(tmp_path, saved(frame.assign(Moisture=RNG.integers(20, 60, 120))))
    assert study["evidence"] == {"Moisture": "no taxon"}


def test_brackens_fractions_are_no_further_samples(saved, tmp_path):
    counts = COUNTS[::10].T.add_prefix("OTU_", axis=0)
    both = counts.add_suffix("_num").join((counts / counts.sum()).add_suffix("_frac"))
    assert len(report(tmp_path, saved(both)).clusters) == 12


def test_a_part_of_a_mixed_study_is_not_cut_by_its_categories(saved, tmp_path):
    report(tmp_path, saved(GROUPS.assign(plan=PLANS, member=RNG.integers(2, size=120))))
    part = (tmp_path / "reports/a/clustered.h5ad").rename(tmp_path / "part.h5ad")
    found = report(tmp_path, part, "--where", "osil!=0")
    clusters, kept = found.clusters["cluster"], NAMES.get_indexer(found.clusters["sample"])
    assert adjusted_rand_score(PLANS[kept], clusters) < 0.1
    assert (pd.Series(TRUTH[kept]).groupby(clusters).nunique() == 1).all()


def test_the_names_may_share_their_heading_with_another_column(saved, tmp_path):
    frame = GROUPS.assign(customer=[f"shop {i}" for i in range(120)])
    assert report(tmp_path, saved(frame)).clusters["sample"].tolist() == [*NAMES]


def test_a_code_for_a_gap_is_no_level_of_a_category(saved):
    path = saved(GROUPS.assign(region=np.arange(120) % 4 // 3 * 99 + np.arange(120) % 4 % 3))
    table = read_samples(path, missing=[99])
    assert table.levels == {"region": ["0", "1", "2"]} and np.isnan(table.values).sum() == 30


def test_a_rare_flag_is_not_called_constant(saved, capsys):
    frame = pd.DataFrame(RNG.normal(size=(20_000, 2)), columns=[*"ab"])
    frame = frame.assign(one=7.5, **{f"rare {x}": np.arange(20_000) == ord(x) for x in "pqrs"})
    main(["inspect", str(saved(frame, index=False)), "--metric", "gower"])
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines if "constant" in line] == ["one"]


def test_the_page_counts_the_genes_as_inspect_does(tmp_path, capsys):
    main(["inspect", str(path := DATA / "meaning/shallow-libraries.csv")])
    shown = [re.split(r"\s\s+", line) for line in capsys.readouterr().out.splitlines()]
    report(tmp_path, path)
    account = Prepared(data(tmp_path, path.stem)).info.account
    assert account["columns"][1][0] == "1,200 genes"
    assert all([*filter(None, row)] in shown for rows in account.values() for row in rows)

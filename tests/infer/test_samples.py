"""What a sample is: the rows of one id, a column, or a basket. And refusals that name one cause."""

import io

import numpy as np
import pandas as pd
import pytest
from answers import report
from commands import table
from numpy.testing import assert_allclose, assert_array_equal
from pages import assign
from reading import inferred, prepared, read_samples
from refusals import refused
from sklearn.metrics import adjusted_rand_score

from osil._cli.main import main

RNG = np.random.default_rng(0)
WHO = RNG.permutation(np.arange(45).repeat(6))
TRUTH = WHO // 15
SUBJECTS = RNG.normal(size=(45, 3)) + 12 * np.eye(3)[np.arange(45) // 15] + 50
VISITS = pd.DataFrame(SUBJECTS[WHO] + RNG.normal(0, 0.1, (270, 3)), columns=[*"abc"]).round(3)
SHOPS = np.array(["baker", "cafe", "fuel"])[np.where(RNG.random(270) < 0.9, TRUTH, 1)]
PURCHASES = pd.DataFrame({"user_id": [f"u{i}" for i in WHO], "shop": SHOPS})
PURCHASES = PURCHASES.assign(paid=RNG.normal(20, 4, 270).round(2), sex=np.array([*"fm"])[WHO % 2])


@pytest.mark.parametrize(
    ("name", "form"), [("Patient", "{}"), ("id", "{}"), ("mouse_id", "m{}"), ("rat", "{}")]
)
def test_repeated_visits_are_one_sample_and_each_row_gets_its_cluster(
    name, form, saved, tmp_path, capsys
):
    path = saved(VISITS.set_axis(pd.Index(map(form.format, WHO + 101), name=name)))
    found = report(tmp_path, path)
    assert found.study["by"] == name and len(found.clusters) == 45
    workbook = pd.read_excel(found.folder / "clusters.xlsx")
    assert_allclose(workbook[[*"abc"]], VISITS)
    main(["cluster", str(path)])
    for rows in (found.rows, workbook, table(io.StringIO(capsys.readouterr().out))):
        assert adjusted_rand_score(TRUTH, rows["cluster"]) == 1
    assert len(report(tmp_path, path, "--by", "none").clusters) == 270
    assert not (found.folder / "rows.tsv").exists()


def test_the_visits_may_be_numbered(saved, tmp_path):
    frame = VISITS.assign(subject=WHO + 7, visit=pd.Series(WHO).groupby(WHO).cumcount() + 1)
    found = report(tmp_path, saved(frame, index=False))
    assert adjusted_rand_score(TRUTH, found.rows["cluster"]) == 1


def test_means_and_shares_against_pandas(saved):
    path = saved(PURCHASES, index=False)
    assert "'user_id' repeats, with 6 rows each" in inferred(path).keys["close_calls"][0]
    for keys, rows in [({}, PURCHASES), ({"where": ["shop!=fuel"]}, PURCHASES[SHOPS != "fuel"])]:
        found = prepared(path, by="user_id", **keys)[0]
        found = pd.DataFrame(found.X, found.obs["sample"], found.var["name"])
        wide = pd.get_dummies(rows, "", columns=["shop", "sex"], prefix_sep="")
        means = wide.groupby("user_id", sort=False).mean()
        assert found.index.tolist() == means.index.tolist()
        assert_allclose(found[["paid", "shop = cafe", "sex = m"]], means[["paid", "cafe", "m"]])


def test_a_weight_holds_for_all_the_shares_of_a_category(saved):
    found = prepared(saved(PURCHASES, index=False), by="user_id", weights={"shop": 3})[0]
    assert_allclose(found.obsm["points"].var(axis=0)[-3:], 3)


def test_the_mean_of_directions_points_their_way(saved):
    frame = pd.DataFrame({"id": WHO + 5, "bearing": RNG.normal(0, 5, 270) % 360, "a": VISITS["a"]})
    found = prepared(saved(frame, index=False), by="id")[0]
    assert found.X[:, [*found.var["name"]].index("bearing = 337.5 to 22.5")].all()


def test_new_rows_are_averaged_too(saved, tmp_path):
    found = report(tmp_path, saved(PURCHASES, index=False), "--by", "user_id")
    saved(PURCHASES[WHO < 4], "new.csv", index=False)
    placed, theirs = assign(tmp_path, "a", "new.csv"), found.clusters.set_index("sample")
    assert len(placed) == 4
    assert placed["cluster"].tolist() == theirs["cluster"][placed["sample"]].tolist()


def test_labels_of_the_rows_keep_them_apart(saved, tmp_path):
    frame = VISITS.assign(subject=WHO + 7, state=RNG.choice(["ill", "well"], 270), arm=TRUTH)
    path = saved(frame, index=False)
    assert report(tmp_path, path, "--labels", "arm", "--ignore", "state").ari == 1
    assert "by" not in inferred(path, labels={"column": "state"}).keys
    with refused(match="'state' differs within one 'subject'"):
        inferred(path, labels={"column": "state"}, by="subject")


def test_a_row_with_no_id(saved):
    with refused(match="row .* has no 'user_id'"):
        inferred(saved(PURCHASES.mask(np.eye(270, 4, -9) > 0), index=False), by="user_id")


def test_replicates_that_only_their_names_tell(saved, tmp_path):
    names = [
        f"m{i}_rep{j}" for i, j in zip(WHO, pd.Series(WHO).groupby(WHO).cumcount(), strict=True)
    ]
    path = saved(VISITS.set_axis(names))
    assert inferred(path).keys["close_calls"][0].endswith("give --by name-stem.")
    assert (
        adjusted_rand_score(TRUTH, report(tmp_path, path, "--by", "name-stem").rows["cluster"]) == 1
    )
    assert len(assign(tmp_path, "a", "a.csv")) == 45


def test_an_id_with_no_heading(saved, tmp_path):
    path = saved(VISITS.set_axis([f"m{i}" for i in WHO]), header=False)
    assert inferred(path).keys["close_calls"][0].endswith("give --by name-stem.")
    assert len(report(tmp_path, path, "--by", "name-stem").clusters) == 45


def test_classes_are_not_averaged(saved):
    keys = inferred(saved(VISITS.assign(font=[f"font {i}" for i in WHO]), index=False)).keys
    assert "by" not in keys and keys["close_calls"][0].endswith("give --by font.")


AXIS = np.linspace(0, 1, 120)
CURVES = np.exp(-(((AXIS[:, None] - (0.45 + np.arange(18) // 6 / 30)) / 0.15) ** 2))
CURVES = pd.DataFrame(CURVES + RNG.normal(0, 0.005, CURVES.shape)).add_prefix("leaf ").round(4)


@pytest.mark.parametrize(
    ("heading", "axis"),
    [("nm", 400 + 2 * np.arange(120)), ("x", 3999.5 - 99 * AXIS), (None, 0.5 + AXIS)],
    ids=["whole", "falling", "unnamed"],
)
def test_spectra_beside_their_axis(heading, axis, saved):
    path = saved(CURVES.set_axis(pd.Index(axis.round(4), name=heading)))
    assert_array_equal(read_samples(path).values, CURVES.T)
    assert inferred(path).keys["close_calls"][0].endswith("give --no-transpose.")


def test_spectra_under_several_rows_of_headings(saved, tmp_path):
    top = [["Sample:", *np.arange(18) // 2], ["Group:", *np.arange(18) // 6], ["cm-1", *"ab" * 9]]
    frame = pd.concat([pd.DataFrame(top), pd.DataFrame(np.c_[900.5 + 99 * AXIS, CURVES])])
    assert report(tmp_path, saved(frame, index=False, header=False), "--labels", "Group:").ari == 1
    assert_array_equal(read_samples(tmp_path / "a.csv").values, CURVES.T)


def test_rows_that_differ_in_level_may_be_the_features(saved):
    frame = pd.DataFrame(RNG.normal(RNG.uniform(5, 50, (12, 1)), 1, (12, 60))).add_prefix("run")
    frame = frame.rename(lambda i: f"acid {'abcdefghijkl'[i]}")
    keys = inferred(saved(frame)).keys
    assert keys["samples_in"] == "rows" and keys["close_calls"][0].endswith("give --transpose.")
    assert inferred(saved(frame.rename_axis("Metabolite"))).keys["samples_in"] == "columns"
    assert "close_calls" not in inferred(saved(frame.T)).keys
    countries = frame.rename(lambda name: f"AB{name[-1].upper()}")
    assert inferred(saved(countries)).keys["samples_in"] == "rows"


BASKETS = [RNG.permutation(12)[: RNG.integers(2, 8)] for _ in range(40)]
MARKS = np.array([np.isin(range(12), basket) for basket in BASKETS])
WORDS = [[f"item {'abcdefghijkl'[j]}" for j in basket] for basket in BASKETS]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(",".join, WORDS)),
        "\n".join(f"T{i}\t" + "\t".join(basket) for i, basket in enumerate(WORDS)),
        pd.DataFrame(WORDS).to_csv(index=False),
        pd.DataFrame(WORDS).to_csv(index=False, header=False, sep=";"),
    ],
    ids=["ragged", "named", "padded under a header", "padded"],
)
def test_baskets(text, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    assert_array_equal(read_samples(tmp_path / "a.csv").values, MARKS)


def test_new_baskets_may_be_few_and_lack_items(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(map(",".join, WORDS)))
    (tmp_path / "new.csv").write_text("\n".join(map(",".join, WORDS[:2])))
    theirs = report(tmp_path, "a.csv").clusters["cluster"]
    assert assign(tmp_path, "a", "new.csv")["cluster"].tolist() == theirs[:2].tolist()


def test_answers_with_no_header_keep_their_first_row(saved):
    answers = pd.DataFrame(RNG.choice(["y", "n"], (60, 9)))
    assert read_samples(saved(answers, index=False, header=False)).values.shape == (60, 9)


def test_a_second_code_for_gaps_is_named(saved):
    path = saved(LATE.mask(np.eye(600, 2) > 0, [-999, 9999], axis=1), index=False)
    with pytest.warns(UserWarning, match="9999.*may be a code"):
        read_samples(path, missing=[-999])


def test_baskets_of_numbers_are_asked_about(tmp_path):
    (tmp_path / "a.txt").write_text("\n".join(" ".join(map(str, x + 10)) for x in BASKETS))
    with refused(match="from 2 to 7 cells.*basket.*--kind presence"):
        inferred(tmp_path / "a.txt", header=False)
    assert_array_equal(read_samples(tmp_path / "a.txt", kind="presence").values, MARKS)


LATE = pd.DataFrame(RNG.normal(50, 5, (600, 2)).round(1), columns=[*"ab"])


@pytest.mark.parametrize("form", ["{}%", "${}", "{} kg"])
def test_a_column_that_begins_empty_is_read_as_if_it_did_not(form, saved):
    frame = LATE.assign(c=LATE["a"].map(form.format), d=RNG.choice(["north", "south"], 600))
    frame.loc[:400, ["c", "d"]] = None
    late, early = (read_samples(saved(x, index=False)) for x in (frame, frame[::-1]))
    assert late.columns.names == [*"abcd"]
    assert_array_equal(late.values, early.values[::-1])


def test_first_rows_with_few_values_are_samples(saved):
    frame = pd.DataFrame(RNG.normal(size=(40, 12)).round(2)).add_prefix("x")
    frame.iloc[:3, 2:] = np.nan
    assert_array_equal(read_samples(saved(frame, index=False)).values, frame)


def test_a_word_in_every_column_is_one_cause(saved):
    frame = pd.DataFrame(RNG.normal(size=(300, 30)).round(2)).add_prefix("x")
    gaps = RNG.random(frame.shape) < 0.03
    with refused(match="30 columns have words.*--code lost=NUMBER") as refusal:
        inferred(path := saved(frame.astype(object).mask(gaps, "lost"), index=False))
    assert str(refusal.value).count("column '") == 1
    assert_array_equal(read_samples(path, codes={"lost": "gap"}).values, frame.mask(gaps))


def test_a_code_for_gaps_in_one_column(saved):
    path = saved(LATE.assign(a=LATE["a"].mask(LATE.index < 9, 0), b=LATE["b"] // 50), index=False)
    assert np.isnan(read_samples(path, missing=["A=0"]).values).sum(axis=0).tolist() == [9, 0]

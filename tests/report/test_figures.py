"""Figures, numbers and the methods paragraph, as a paper needs them."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from browser import opened
from pages import page

from osil._report.figures import time_axis, write_names
from osil._report.formatting import decimals_for, number
from osil._report.style import canvas

rng = np.random.default_rng(0)


def methods(result):
    return html.unescape(re.search('<p id="methods">(.*)</p>', result.html)[1])


@pytest.mark.parametrize(
    ("means", "spread", "texts"),
    [
        ([100.1, 100.4], 0.5, ["100.10", "100.40"]),
        ([100.1, 100.4, 90_000], 0.3, ["100.10", "100.40", "90,000.00"]),
        ([3700.2, 5076.3], 450, ["3,700", "5,076"]),
        ([0.00012, 0.5], 30, ["0.00012", "0.5"]),
    ],
)
def test_means_have_enough_digits_to_differ(means, spread, texts):
    column = np.array(means)[:, None]
    (decimals,) = decimals_for(column, np.full_like(column, spread))
    assert [number(mean, decimals) for mean in means] == texts


def test_a_name_is_whole_and_lies_beside_a_small_cluster():
    xy = np.r_[rng.normal(0, 1, (500, 2)), rng.normal(6, 0.05, (10, 2)), [[9, 9]]]
    labels, names = np.r_[[0] * 500, [1] * 10, 0], ["T", "Plasmacytoid dendritic cells, activated"]
    figure, (ax,) = canvas(6, 5.6)
    ax.plot(*xy.T, "o")
    assert write_names(ax, xy, labels, names) == []
    figure.draw_without_rendering()
    assert [" ".join(text.get_text().split()) for text in ax.texts] == names
    box = ax.texts[1].get_window_extent()
    assert not any(box.contains(*point) for point in ax.transData.transform(xy[labels == 1]))


def test_times_lie_where_they_belong():
    days = time_axis(["1990-01-01", "1990-02-30", "1991-01", "1991-JJA", "1992-W01"])
    assert np.diff(days).astype("m8[D]").astype(int).tolist() == [60, 305, 195, 171]
    assert time_axis(["0", "2", "24"]).tolist() == [0, 2, 24] and time_axis(["a", "b"]) is None


def test_one_station_without_coordinates_is_only_left_off_the_map(tmp_path):
    years = [*range(1950, 1990), *range(2000, 2020)]
    series = rng.normal(size=(2, 60))[np.arange(30) % 2] + rng.normal(0, 0.3, (30, 60))
    frame = pd.DataFrame(series, pd.Index([f"st{i}" for i in range(30)], name="station"), years)
    frame.insert(0, "lon", np.r_[np.nan, rng.uniform(0, 5, 29)])
    frame.insert(1, "lat", rng.uniform(44, 49, 30))
    frame.to_csv(tmp_path / "d.csv")
    result = page(tmp_path, "d.csv", "--kind", "series", "--no-transpose")
    assert (result.folder / "plots/map.png").exists() and len(result.names) == 30
    with opened(result.folder / "index.html") as shown:
        assert "1 without coordinates ('st0')" in shown.inner_text("main")


def test_the_paragraph_says_who_did_what(tmp_path):
    kinds = np.arange(200) % 2
    counts = rng.poisson(rng.lognormal(1, 1, (2, 300))[kinds])
    counts[0] = 0
    genes = ["MT-CO1", "x" * 70, *(f"G{j}" for j in range(298))]
    cells = ["".join(rng.choice([*"ACGT"], 16)) for _ in kinds]
    pd.DataFrame(counts.T, genes, cells).to_csv(tmp_path / "d.csv")
    result = page(tmp_path, "d.csv", keys=f"markers: [g7, {genes[1]}, Absent]")
    text = methods(result)
    assert re.search(r"osil's own\. .* taken as filtered.* over 10.0% mito", text)
    assert "Of 200 samples, 1 was left out (no counts)" in text and "scanpy" not in text
    assert "markers: the data have no 'Absent'" in result.said
    assert (result.folder / "plots/genes.png").exists()


def test_distances_from_genotypes_are_not_called_given(tmp_path):
    calls = np.array(["0/0", "0/1", "1/1"])[rng.binomial(2, rng.random((80, 2))[:, [0, 1] * 10])]
    head = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"] + [
        f"p{i}" for i in range(20)
    ]
    rows = [["1", str(i + 1), ".", "A", "C", ".", ".", ".", "GT", *x] for i, x in enumerate(calls)]
    (tmp_path / "d.vcf").write_text(
        "\n".join(["##fileformat=VCFv4.2", *map("\t".join, [head, *rows])])
    )
    text = methods(page(tmp_path, "d.vcf"))
    assert "computed from the genotypes at 80 loci" in text and "given" not in text

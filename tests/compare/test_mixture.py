"""The mixture, against mclust's recorded results and against scikit-learn."""

import mixture_sets
import naive
import numpy as np
import pandas as pd
import pytest
from sklearn.mixture import GaussianMixture

from osil._core.machine import serial_blas
from osil._methods import mixture
from osil._methods.mixture import FAMILIES, fit

THEIRS = pd.read_csv(mixture_sets.RECORD / "fits.tsv", sep="\t")


@pytest.mark.full
def test_against_mclust():
    with serial_blas():
        fits = {
            name: mixture.fit_all(X, [*range(2, 13)]) for name, X in mixture_sets.sets().items()
        }
    agreed = 0
    for row in THEIRS[THEIRS["chosen"]].itertuples():
        model, best = max(fits[row.set].items(), key=lambda item: item[1].bic)
        agreed += model == (row.k, row.family) and best.bic == pytest.approx(row.bic, rel=1e-3)
    assert len(fits) == 20 and agreed >= 18

    fitted = (fits[row.set].get((row.k, row.family)) for row in THEIRS.itertuples())
    ours = [one.log_likelihood if one else np.nan for one in fitted]
    close = (ours / THEIRS["log_likelihood"] - 1).abs() < 1e-3
    shares = close.groupby(THEIRS["family"]).mean()
    print(shares.round(2).to_dict(), close.mean())
    assert set(shares.index) == set(FAMILIES) and shares.drop("VVE").min() > 0.85


@pytest.mark.parametrize(
    ("family", "theirs"), [("VII", "spherical"), ("VVI", "diag"), ("EEE", "tied"), ("VVV", "full")]
)
def test_against_scikit_learn(family, theirs):
    X, truth = naive.blobs(120, 3, dimensions=3)
    model = GaussianMixture(3, covariance_type=theirs, reg_covar=0, random_state=0).fit(X)
    assert fit(X, truth, 3, family).bic == pytest.approx(-model.bic(X), rel=1e-5)


def test_large_data_start_from_a_draw(monkeypatch):
    X, truth = naive.blobs(300, 3)
    monkeypatch.setattr(mixture, "_MOST_AGGLOMERATED", 60)
    assert mixture.fit_all(X, [3])[3, "EII"].bic == pytest.approx(fit(X, truth, 3, "EII").bic)

"""A model with a local term, from the files that the Go tests check against its formulas."""

import json

import numpy as np
import pytest
from conftest import ROOT

import tensordeli

STORED = ROOT / "tensorio" / "testdata"


def correlation(kernel, places, anchors):
    """That of docs/models.md, for each index and anchor."""
    x, other = places[:, :1], anchors[:, 0]
    r = kernel["rate"] * abs(x - other)
    smooth = (1 - kernel["rough"]) * (3 * r**2 / 7 + 2 * r**3 / 21 + r**4 / 105)
    apart = ((places[:, None, 1:] - anchors[:, 1:]) ** 2).sum(axis=2)
    near = (1 - kernel["same"]) * (1 + r + smooth) * np.exp(-r - apart / 2)
    alike = near + kernel["same"] * (x == other)
    return 1 - kernel["weight"] + kernel["weight"] * alike


@pytest.mark.parametrize("name", ["model-v2.npz", "model-v2.mat"])
def test_values_are_the_whole_models_and_factors_the_low_rank_one(name):
    model = tensordeli.load(STORED / name)
    with np.load(STORED / "model-v2.npz") as file:
        term = json.loads(file["meta"].item())["local"]["term"]
        rows = [
            correlation(kernel, file[f"places_{k}"], file[f"anchors_{k}"])
            for k, kernel in enumerate(term["process"]["kernel"])
        ]
        a = file["coefficients"]
    weights, factors = model.to_tensorly()
    low = np.einsum("l,il,jl,kl->ijk", weights, *factors)
    own = term["process"]["mean"] + 10 * a.sum()
    own = own + np.einsum("l,il,jl,kl->ijk", a, *rows)
    whole = term["share"] * low + (1 - term["share"]) * own
    np.testing.assert_allclose(model.filled(), whole, atol=1e-9)
    np.testing.assert_allclose(model.predict([[0.5, 20, "tin"]]), whole[2, 4, 2])
    assert model.score(whole)["error"] < 1e-9
    assert repr(model) == (
        "<tensordeli.Model: approximate, RMSE 0.06, R² 0.9984, rank 2, shape (9, 7, 3),"
        " error 0.02, kernel 75%, polynomial 25%, low-rank error 0.08>"
    )


def test_a_given_rank_goes_with_no_local_term(gaps):
    assert tensordeli.complete(gaps, rank=2, local=False).rank == 2
    with pytest.raises(tensordeli.Error, match="cannot go with"):
        tensordeli.complete(gaps, rank=2, local=True)

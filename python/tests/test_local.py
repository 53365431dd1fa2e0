"""A model with a local term, from the files that the Go tests check against its formulas."""

import json
import pickle
import subprocess

import numpy as np
import pytest
from conftest import ROOT
from numpy.testing import assert_array_equal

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


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_saved_table_keeps_to_its_domain_bounds_and_limits(deli, suffix):
    source = STORED / "model-v2-table.npz"
    tensordeli.load(source.with_suffix(suffix)).save(f"copy{suffix}")
    model = pickle.loads(pickle.dumps(tensordeli.load(f"copy{suffix}")))
    filled, std = model.filled(), model.filled(std=True)
    with np.load(source) as file:
        want = np.where(file["domain"], file["table_values"], np.nan).clip(1.5)
        want[..., 2] = want[..., 2].clip(max=4)
        free, limited = np.isfinite(want), tuple(file["limit_cells"].astype(int).T)
        free[limited] = False
        assert_array_equal(np.isnan(filled), np.isnan(want))
        assert_array_equal(filled[free], want[free])
        assert_array_equal(std[free], file["table_stds"][free])
        assert filled[limited][1] < file["limit_values"][1] <= want[limited][1]
    inside = np.isfinite(want)
    got = model.predict(np.argwhere(inside), std=True, indices=True)
    assert_array_equal(got, [filled[inside], std[inside]])
    subprocess.run([deli, "convert", source, "own.npy"], check=True)
    assert_array_equal(filled, np.load("own.npy"))

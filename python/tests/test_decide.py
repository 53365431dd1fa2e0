import warnings
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

import tensordeli


def test_the_best_cells_are_those_of_the_array(truth, gaps):
    model = tensordeli.complete(gaps, rank=2)
    part = truth[2:6, :, [1, 9]]
    with warnings.catch_warnings():  # The best cell may be an entry.
        warnings.simplefilter("ignore", tensordeli.DeliWarning)
        found = model.optimum("min", top=3, select={0: slice(2, 6), 2: [1, -1]})
    assert np.allclose([b["value"] for b in found["best"]], np.sort(part, None)[:3])
    assert np.isclose(truth[tuple(found["best"][0]["point"])], part.min())
    with pytest.raises(tensordeli.Error, match="min or max"):
        model.optimum("best")


def test_inputs_as_a_dict(pd):
    rows = [
        (alloy, load, factor * load)
        for alloy, factor in (("lot #1", 1), ("lot #2", 3), ("lot #3", 5))
        for load in np.linspace(50, 150, 41)
    ]
    table = pd.DataFrame(rows, columns=["alloy", "load", "stress"])
    model = tensordeli.complete(table, value="stress", smooth="load", rank=1)
    inputs = {"load": "normal(100, 8)", "alloy": "lot #2"}
    told = model.sensitivity(inputs=inputs, above=340)
    true = 1 - NormalDist(300, 24).cdf(340)
    low, high = told["probability_range"]
    assert np.allclose([told["mean"], told["std"]], [300, 24], rtol=1e-3)
    assert low < true < high < 1.2 * true
    assert "normal(100, 8)" in model.to_html(inputs=inputs)
    with pytest.raises(tensordeli.Error, match="inputs.*no mode"):
        model.sensitivity(inputs={"weight": 3})


def test_sampling_for_a_goal():
    def rough(x, y):
        return np.sin(997 * x * y + 311 * x)

    grid = {"x": (0.0, 1.0), "y": (0.0, 1.0)}
    model = tensordeli.sample(rough, grid=grid, goal="min", budget=14)  # No warning.
    best = model.report["best"]
    assert best["value"] == model.runs["value"].min()
    assert np.isclose(rough(*best["point"]), best["value"])
    assert not list(Path().iterdir())

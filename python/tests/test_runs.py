"""Runs at any values: earlier ones, several outputs, one parameter, and plans."""

import warnings

import numpy as np
import pytest

import tensordeli

GRID = {"a": (-2.0, -1.0), "b": (0.0, 1.0)}


@pytest.fixture(autouse=True)
def few_runs_may_be_doubted(warns_only_where_expected):
    warnings.simplefilter("ignore", tensordeli.DeliWarning)


def product(a, b):
    return (3 + a) * (1 + b)


def points(count, seed=0):
    return np.random.default_rng(seed).random((count, 2)) + np.array([-2, 0])


@pytest.mark.parametrize("form", ["pair", "dict", "frame"])
def test_earlier_runs_count_for_the_model_and_not_for_the_budget(form, request):
    x, asked = points(20), []
    data = {"y": product(*x.T), "b": x[:, 1], "a": x[:, 0]}
    if form == "pair":
        data = (x, data["y"])
    elif form == "frame":
        data = request.getfixturevalue("pd").DataFrame(data)

    def f(a, b):
        asked.extend(a)
        return product(a, b)

    model = tensordeli.sample(f, grid=GRID, data=data, budget=2)
    new = points(30, 1)
    assert len(asked) == len(model.runs["value"]) <= 2
    assert model.shape == (25, 25)
    assert np.allclose(model.predict(new), product(*new.T), rtol=1e-3)
    assert model.score((new, product(*new.T)))["error"] < 1e-3
    assert "Predicted against measured" in model.to_html(data=(new, product(*new.T)))


@pytest.mark.parametrize("form", [dict, tuple, np.array])
def test_outputs(form):
    def f(a, b):
        both = {"mass": a + b, "stress": 1e8 * product(a, b)}
        columns = both["stress"], both["mass"]
        return {dict: both, tuple: columns}.get(form, np.column_stack(columns))

    model = tensordeli.sample(f, grid=GRID, outputs=["stress", "mass"], budget=20)
    runs = model.runs
    assert list(runs) == ["a", "b", "stress", "mass"]
    assert len(runs["a"]) == model.report["solves"]
    assert np.allclose(runs["mass"], runs["a"] + runs["b"])
    wanted = {"a": -1.3, "b": 0.21, "output": ["mass", "stress"]}
    assert np.allclose(model.predict(wanted), [-1.09, 1.7e8 * 1.21], rtol=1e-3)
    mass = model.sensitivity()["variables"][1]
    assert mass["label"] == "mass"
    assert np.allclose(mass["total"][:2], 0.5, atol=1e-2)


def test_a_table_with_several_results(pd):
    x, new, outputs = points(25), 0.5 * points(9, 1) + [-0.75, 0.25], ["p", "s"]

    def table(x):
        return pd.DataFrame(
            {"x0": x[:, 0], "s": x.sum(1), "x1": x[:, 1], "p": product(*x.T)}
        )

    for data in table(x), (x, table(x)[outputs].to_numpy()):
        model = tensordeli.complete(data, outputs=outputs)
        assert [v["label"] for v in model.report["variables"]] == outputs
        scored = model.score(table(new))
        assert scored["cells"] == 18
        assert scored["error"] < 1e-3


def test_one_parameter():
    grid, new = {"x": (0.0, 1.0)}, np.array([0.123, 0.5, 0.9])
    sampled = tensordeli.sample(np.exp, grid=grid, budget=16)
    assert list(sampled.runs) == ["x", "value"]
    x = tensordeli.plan(grid=grid, budget=16)
    assert x.shape == (16, 1)
    for model in sampled, tensordeli.complete((x, np.exp(x[:, 0]))):
        assert np.allclose(model.predict(new), np.exp(new), rtol=1e-4)
        assert model.score((new[:, None], np.exp(new)))["error"] < 1e-4


def test_a_failed_run_keeps_values_at_negative_numbers(tmp_path):
    paid = []

    def f(a, b):
        if paid:
            raise KeyError
        paid.extend(a)
        return product(a, b)

    with pytest.raises(KeyError):
        tensordeli.sample(f, grid=GRID, budget=20, batch=4)
    assert np.loadtxt("deli.journal")[:, 0].tolist() == paid


def test_runs_that_do_not_fit_the_grid():
    x = points(5)
    for data, message in [
        ({"a": x[:, 0], "c": x[:, 1], "y": x[:, 0]}, 'nothing named "b"'),
        ((x, x[:3, 0]), "one item for each run"),
        (x, "must be a table"),
    ]:
        with pytest.raises(tensordeli.Error, match=message):
            tensordeli.sample(product, grid=GRID, data=data, budget=10)

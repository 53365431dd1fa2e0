import pickle
import re
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tensordeli as td


def test_an_array_is_recovered_and_its_entries_stay(truth, gaps):
    before = gaps.copy()
    model = td.complete(gaps)
    gaps[:] = 0  # The model has its own copy.
    filled, known = model.filled(), ~np.isnan(before)
    assert (model.report["status"], model.rank, model.shape) == (
        "exact",
        2,
        truth.shape,
    )
    assert type(filled) is np.ndarray
    assert_allclose(filled, truth)
    assert_array_equal(filled[known], before[known])
    assert_allclose(np.einsum("r,ir,jr,kr->ijk", model.weights, *model.factors), truth)


def test_the_model_is_the_one_that_the_command_writes(deli, noisy):
    np.save("x.npy", noisy)
    words = "complete x.npy --max-rank 3 --nonneg=0,2 --seed 4 -o want.npz --filled-std std.npy"
    subprocess.run([deli, *words.split()], check=True, capture_output=True)
    model = td.complete(np.asfortranarray(noisy), max_rank=3, nonneg=[0, 2], seed=4)
    model.save("got.npz")
    assert Path("got.npz").read_bytes() == Path("want.npz").read_bytes()
    assert_array_equal(model.filled(std=True), np.load("std.npy"))
    _, std = model.predict([[1, 2, 3], [0, 0, 9]], std=True)
    assert_allclose(std, np.load("std.npy")[[1, 0], [2, 0], [3, 9]])


def test_a_masked_array_stays_masked_where_nothing_is_known(truth, gaps):
    mask = np.isnan(gaps)
    mask[4] = True
    with pytest.warns(td.DeliWarning, match="^index-unseen") as heard:
        model = td.complete(np.ma.array(np.where(mask, 1e20, truth), mask=mask))
    assert heard[0].filename == __file__
    assert "index-unseen" in [w.message.code for w in heard]
    filled = model.filled()
    assert filled.mask[4].all() and filled.mask.sum() == filled[4].size
    assert_allclose(filled.compressed(), np.delete(truth, 4, axis=0).ravel())
    assert np.isnan(model.factors[0][4]).all()


def test_what_the_keywords_make_a_gap_is_filled(truth, gaps):
    spoilt = np.where(np.isnan(gaps), -999, truth)
    bad = np.zeros(truth.shape, dtype=bool)
    bad[::2, 3, ::3] = True
    spoilt[bad] = 77
    model = td.complete(spoilt, missing=-999, mask=bad, exclude={0: [1, 5]})
    assert_allclose(model.filled(), np.delete(truth, [1, 5], axis=0))


def test_names_and_labels_for_a_bare_array(truth, gaps):
    model = td.complete(gaps, modes=["a", "b", "c"], labels={1: np.arange(9) * 2.5})
    assert model.modes == ["a", "b", "c"]
    assert_allclose(model.predict({"c": [3, 4], "a": 1, "b": 5.0}), truth[1, 2, 3:5])
    assert_allclose(model.predict([1, 5, 3], indices=True), truth[1, 5, 3])


def test_a_list_too_large_to_be_dense():
    rng, shape = np.random.default_rng(5), (30,) * 7
    factors = [rng.random(30) + 0.5 for _ in shape]

    def value(cells):
        return np.prod([f[i] for f, i in zip(factors, cells.T)], axis=0)

    cells = td.plan(shape, rank=1)
    model = td.complete((cells, value(cells)), shape=shape)
    others = rng.integers(0, 30, (50, 7))
    assert_allclose(model.predict(others), value(others))
    assert model.report["warnings"] == []
    with pytest.raises(td.Error, match="Model.predict"):
        model.filled()


def test_a_path_and_a_saved_model(truth, gaps, monkeypatch):
    np.save("-x.npy", gaps)
    model = td.complete("-x.npy", filled=Path("out.npy"))
    assert_allclose(np.load("out.npy"), truth)
    model.save("m.mat")
    for copy in td.load("m.mat"), pickle.loads(pickle.dumps(model)):
        assert_array_equal(copy.weights, model.weights)
        assert_allclose(copy.filled(), truth)
    with pytest.raises(td.Error, match="not a model"):
        td.load("out.npy")
    monkeypatch.chdir("..")
    assert_allclose(model.filled(), truth)


def test_predict_keeps_the_shape_of_its_cells(truth, gaps):
    model = td.complete(gaps)
    assert_allclose(model.predict(np.moveaxis(np.indices(truth.shape), 0, -1)), truth)
    assert_allclose(model.predict(np.array([[1.0, 2.0, 3.0]])), [truth[1, 2, 3]])
    assert model.predict([]).shape == (0,)
    for cells in [[1, 2]], [[1, 2, 10]], [[1, 2, -1]], [[1, 2, 0.5]], [[1, 2, np.nan]]:
        with pytest.raises(td.Error, match="cells"):
            model.predict(cells)


def test_project_score_and_init(truth, gaps):
    model = td.complete(gaps[:9])
    new = model.project(gaps[9:], mode=0)
    assert_allclose(new.filled(), truth[9:])
    assert len(new.report["residuals"]) == 3
    score = model.score(1.25 * truth[:9], by=0)
    assert score["error"] == pytest.approx(0.2)
    assert len(score["indices"]) == 9
    assert model.score(td.complete(gaps), skip_mode=0)["score"] == pytest.approx(1)
    assert_allclose(td.complete(gaps[:9], init=model).filled(), truth[:9])


def test_components(truth):
    data = truth + 1e-3 * np.random.default_rng(6).standard_normal(truth.shape)
    survey = td.components(data, range(1, 4), nonneg=True)
    assert survey.suggested == survey.model.rank == 2
    assert [row["rank"] for row in survey.ranks] == [1, 2, 3]
    assert survey.reason[:20] in survey.to_html()


def test_the_page_and_tensorly(truth, gaps):
    model = td.complete(gaps)
    page = model.to_html("page.html")
    assert page == Path("page.html").read_text(encoding="utf-8") and "<svg" in page
    shown = model._repr_html_()
    assert shown.startswith("<iframe") and "<style" not in shown and "&lt;svg" in shown
    weights, factors = model.to_tensorly()
    assert_allclose(np.einsum("r,ir,jr,kr->ijk", weights, *factors), truth)


@pytest.mark.parametrize(
    "chosen",
    [slice(2, 7), slice(-6, None), slice(None, -1), slice(1, 99, 2), [0, 3, -2, -1]],
)
def test_a_choice_of_indices_is_numpys(truth, chosen):
    np.save("x.npy", truth)
    for data in truth, "x.npy":
        assert_array_equal(
            td.complete(data, 2, select={0: chosen}).filled(), truth[chosen]
        )
    rest = td.complete(truth, 2, modes="a,b,c", exclude={"a": chosen})
    assert rest.labels[0].tolist() == np.delete(np.arange(12), chosen).tolist()


def test_a_list_of_masked_arrays_keeps_its_masks(truth, gaps):
    masked = np.ma.array(np.nan_to_num(gaps, nan=7), mask=np.isnan(gaps))
    for data in list(masked), [list(part) for part in masked]:
        assert_allclose(td.complete(data).filled(), truth)


@pytest.mark.parametrize("marker", [-9999.9, "-9999.9", [1e20, np.float32(-9999.9)]])
def test_a_marker_in_single_precision(truth, gaps, marker):
    data = np.nan_to_num(gaps, nan=-9999.9).astype(np.float32)
    assert_allclose(td.complete(data, 2, missing=marker).filled(), truth, rtol=1e-4)


def test_runs_at_any_values():
    warnings.filterwarnings("ignore", "gaps-harder")  # The corners of the box are.

    def f(x):
        return np.exp(-x[:, 0] * x[:, 1])

    rng = np.random.default_rng(7)
    x, new = rng.uniform(-1, 1, (100, 2)), rng.uniform(-0.8, 0.8, (20, 2))
    for y in f(x), f(x)[:, np.newaxis]:
        model = td.complete((x, y), modes=["a", "b"])
        assert_allclose(
            model.predict({"b": new[:, 1], "a": new[:, 0]}), f(new), rtol=1e-2
        )


def test_whole_numbers_without_a_shape(truth, gaps):
    cells = np.argwhere(~np.isnan(gaps))
    assert_allclose(td.complete((cells, truth[tuple(cells.T)])).filled(), truth)
    x = np.random.default_rng(7).integers(300, 900, (100, 2))
    model = td.complete((x, x[:, 0] * (x[:, 1] + 5.0)))
    assert_allclose(model.predict([[500, 595]]), 500 * 600, rtol=1e-3)


def test_a_saved_model_keeps_arrays_that_the_package_does_not_know(gaps):
    td.complete(gaps).save("m.npz")
    with np.load("m.npz") as arrays:
        np.savez("more.npz", **arrays, extra=[1.5, 2.5])
    td.load("more.npz").save("again.npz")
    assert np.load("again.npz")["extra"].tolist() == [1.5, 2.5]


def test_nothing_is_saved_over_the_data_or_a_journal(gaps):
    np.savez("x.npz", gaps)
    Path("run").write_text('# deli journal 1 {"shape":[2,3]}\n')
    before = Path("x.npz").read_bytes(), Path("run").read_bytes()
    model = td.complete("x.npz")
    for write, path in (model.save, "x.npz"), (model.to_html, "run"):
        with pytest.raises(td.Error, match="another name"):
            write(path)
    assert (Path("x.npz").read_bytes(), Path("run").read_bytes()) == before


def test_ctrl_c_saves_the_best_fit_so_far():
    def listen(progress):
        rank = re.search(r"rank (\d+)", progress.stage)
        if rank and int(rank[1]) > 3:
            raise KeyboardInterrupt

    rng = np.random.default_rng(11)
    truth = np.einsum("ir,jr,kr->ijk", *rng.random((3, 60, 6)))
    data = truth + 0.01 * rng.standard_normal(truth.shape)
    data[rng.random(truth.shape) < 0.7] = np.nan
    with pytest.warns(td.DeliWarning) as heard, pytest.raises(KeyboardInterrupt):
        td.complete(data, progress=listen)
    assert "deli.unfinished.npz" in str(heard[0].message)
    filled = td.load("deli.unfinished.npz").filled()
    assert np.std(filled - truth) < 0.5 * np.std(truth)

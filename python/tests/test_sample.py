import multiprocessing
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tensordeli as td

SHAPE = (20, 21, 22)


def wave(cells):
    return np.sin((cells[:, 0] + cells[:, 1]) / 7) * np.exp(-cells[:, 2] / 30)


class Counted:
    """A function that keeps its batches, and does something at the fourth."""

    def __init__(self, function=wave, fourth=lambda: None):
        self.function, self.fourth, self.batches = function, fourth, []

    def __call__(self, cells):
        if len(self.batches) == 3:
            self.fourth()
        self.batches.append(cells.copy())
        return self.function(cells)

    def cells(self):
        return [tuple(cell) for batch in self.batches for cell in batch]


def test_a_function_of_indices():
    f, stages = Counted(), []
    model = td.sample(f, SHAPE, batch=50, progress=stages.append)
    assert len(set(f.cells())) == len(f.cells()) == model.report["samples"]
    assert max(map(len, f.batches)) == 50 and f.batches[0].dtype == np.int64
    every = np.indices(SHAPE).reshape(3, -1).T
    assert_allclose(model.filled().ravel(), wave(every), atol=1e-9)
    assert stages and all(p.stage and p.done >= 0 for p in stages)
    assert os.listdir() == []


def test_a_grid_gives_its_own_values():
    strength = {"mild steel": 2.0, "brass, cast": 3.0, "-": 5.0}
    grid = {"alloy": list(strength), "n": range(2, 12), "x": np.linspace(0, 1, 13)}
    f = Counted(
        lambda rows: [strength[a] * len(range(n)) * (1 + x) for a, n, x in rows]
    )
    model = td.sample(f, grid=grid)
    assert {x for _, _, x in f.cells()} == set(grid["x"])
    assert_allclose(
        model.predict([["brass, cast", 4, grid["x"][5]]]), 12 * (1 + 5 / 12)
    )
    assert {row[0] for row in td.plan(grid=grid, rank=1)} == set(strength)


RANGES = {"a": (0, 3), "b": td.logrange(0.1, 10), "c": (1.0, 2.0)}


def product(points):
    return (1 + points[:, 0] ** 2) * np.log(points[:, 1] * 100) * points[:, 2]


def test_continuous_parameters():
    model = td.sample(product, grid=RANGES)
    points = np.random.default_rng(0).uniform((0, 0.1, 1), (3, 10, 2), (20, 3))
    assert_allclose(model.predict(points), product(points))
    # Whole numbers are the parameters' values, as they are for the function.
    assert_allclose(model.predict([[1, 2, 1]]), 2 * np.log(200))
    with pytest.raises(td.Error, match="range"):
        model.predict([[4, 2, 1]])
    told = model.sensitivity()
    means, variances = (
        np.array([4, np.log(100), 1.5]),
        [7.2, np.log(100) ** 2 / 12, 1 / 12],
    )
    shares = variances / means**2
    assert told["mean"] == pytest.approx(means.prod())
    assert_allclose(told["first_order"], shares / (np.prod(1 + shares) - 1))


def test_a_plan_over_continuous_parameters(pd):
    points = td.plan(grid=RANGES, rank=1)
    table = pd.DataFrame(points, columns=list(RANGES)).assign(y=product(points))
    model = td.complete(table, value="y")
    assert_allclose(model.predict({"a": 1, "b": 2, "c": 1.5}), 3 * np.log(200))


@pytest.mark.parametrize("series", ["time", 1])
def test_a_series_from_each_solve(series):
    time = np.linspace(0, 2, 15)
    f = Counted(lambda rows: rows[:, :1] * np.exp(time - rows[:, 1:]))
    grid = {"a": np.arange(1, 21), "time": time, "b": np.linspace(0, 1, 20)}
    model = td.sample(f, grid=grid, series=series, batch=7)
    assert len(set(f.cells())) == len(f.cells()) == model.report["solves"]
    assert max(map(len, f.batches)) == 7
    assert_allclose(model.predict({"a": 3, "time": time, "b": 1}), 3 * np.exp(time - 1))


class Failure(Exception):
    pass


@pytest.mark.parametrize("fault", [Failure(), KeyboardInterrupt(), BrokenPipeError()])
def test_an_exception_comes_back_and_the_paid_values_are_kept(fault):
    def fail():
        raise fault

    Path("deli.journal").write_text("someone else's")
    first, second = Counted(fourth=fail), Counted()
    with (
        pytest.warns(td.DeliWarning, match="entries-rescued.*deli-2.journal"),
        pytest.raises(type(fault)) as raised,
    ):
        td.sample(first, SHAPE, batch=10)
    assert raised.value is fault
    model = td.sample(second, SHAPE, journal="deli-2.journal")
    assert model.report["status"] == "exact"
    assert not set(first.cells()) & set(second.cells())
    assert len(first.cells()) + len(second.cells()) == model.report["samples"]


def test_a_warning_as_an_error_does_not_hide_the_exception(capsys):
    with warnings.catch_warnings(), pytest.raises(ZeroDivisionError):
        warnings.simplefilter("error")
        td.sample(Counted(fourth=lambda: 1 / 0), SHAPE, batch=10)
    assert "deli.journal" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_that_holds_the_pipes_does_not_hold_up_the_end():
    pools = []

    def fork_and_fail():
        pools.append(multiprocessing.get_context("fork").Pool(1))
        raise Failure

    with pytest.raises(Failure):
        td.sample(Counted(fourth=fork_and_fail), SHAPE, batch=10, journal="j")
    pools[0].terminate()
    pools[0].join()
    assert len(np.loadtxt("j")) == 30


@pytest.mark.parametrize(
    "ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL]
)
def test_a_signal_to_the_whole_group(ending, tmp_path):
    script = """if True:
        import os, signal, sys, time, tensordeli
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        batches = []
        def f(cells):
            if len(batches) == 2:
                os.killpg(0, int(sys.argv[1]))
                time.sleep(60)
            batches.append(cells)
            return cells.sum(axis=1)
        tensordeli.sample(f, (20, 20, 20), batch=5)"""
    environment = os.environ | {"PYTHONPATH": str(Path(td.__file__).parents[1])}
    if ending != signal.SIGINT:  # which leaves no one to remove the folder
        environment["TMPDIR"] = str(tmp_path)
    words = [sys.executable, "-c", script, str(int(ending))]
    done = subprocess.run(
        words, env=environment, start_new_session=True, capture_output=True, check=False
    )
    assert done.returncode == -ending
    # A run that was left behind would hold the journal's lock, and so hold this up.
    fcntl = pytest.importorskip("fcntl")
    with open("deli.journal", "r+") as journal:
        fcntl.flock(journal, fcntl.LOCK_EX)
    assert len(np.loadtxt("deli.journal")) == 10


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda cells: 1.0, r"returned shape \(\)"),
        (lambda cells: cells, "a value for each row"),
        (lambda cells: 1j * cells[:, 0], "real numbers"),
    ],
)
def test_answers_that_are_refused(function, words):
    with pytest.raises(td.Error, match=words):
        td.sample(function, SHAPE)


def test_a_masked_answer_cannot_be_had():
    def f(cells):
        return np.ma.array(
            np.where(cells[:, 0] == 3, 9, wave(cells)), mask=cells[:, 0] == 3
        )

    with pytest.warns(td.DeliWarning):
        model = td.sample(f, SHAPE)
    assert model.rank == 2 and np.isnan(model.factors[0][3]).all()


def test_a_shell_command_as_the_oracle():
    model = td.sample(
        None, (9, 9, 9), oracle="awk '{ print ($1 + 1) * ($3 + 2) }'", workers=2
    )
    assert_allclose(model.predict([[2, 0, 5]]), 21)


def test_a_failed_run_costs_only_itself():
    def f(cells):
        values = wave(cells).astype(object)
        if not counted.batches[1:]:
            values[3], values[5] = np.inf, -999
        return values

    counted = Counted(f)
    with pytest.warns(td.DeliWarning, match="oracle-no-number"):
        model = td.sample(counted, SHAPE, missing=-999)
    assert model.report["status"] == "exact"
    assert np.isnan(model.runs["value"]).sum() == 2
    with pytest.warns(td.DeliWarning), pytest.raises(td.Error, match="no number"):
        td.sample(lambda cells: np.full(len(cells), np.inf), SHAPE)


def test_parameters_by_name():
    warnings.filterwarnings("ignore", "all-read")  # The grid is small.
    strength = {"steel": 2.0, "brass": 3.0}
    grid = {"alloy": list(strength), "n": range(1, 9), "x": np.linspace(1, 2, 9)}

    def f(x, alloy, n=1, unit=10):
        assert x.dtype == np.float64 and n.dtype.kind == "i"
        return np.array([strength[a] for a in alloy]) * n * np.exp(x) * unit

    for function in f, lambda **given: f(**given):
        assert_allclose(
            td.sample(function, grid=grid).predict([["brass", 4, 2]]), 120 * np.e**2
        )


def test_a_single_parameter_of_a_series_still_comes_as_rows():
    warnings.filterwarnings("ignore", "all-read")  # The grid is small.
    time = np.linspace(0, 1, 9)
    grid = {"x": (1, 5), "time": time}
    model = td.sample(lambda x: x[:, :1] * np.exp(time), grid=grid, series="time")
    assert_allclose(model.predict({"x": 3, "time": 1}), 3 * np.e)


def test_the_runs_stay_with_the_model():
    f = Counted(product)
    model = td.sample(f, grid=RANGES)
    model.save("m.npz")
    td.load("m.npz").save("again.npz")
    for runs in model.runs, td.load("again.npz").runs:
        points = np.column_stack([runs[name] for name in RANGES])
        assert sorted(map(tuple, points)) == sorted(f.cells())
        assert_allclose(runs["value"], product(points), rtol=1e-15)
    model.save("m.mat")
    again = Counted(product)
    td.sample(again, grid=RANGES, journal="m.journal")
    assert again.batches == []
    assert td.sample(product, grid=RANGES, no_journal=True).runs is None
    assert sorted(os.listdir()) == ["again.npz", "m.journal", "m.mat", "m.npz"]


def test_ctrl_c_saves_the_best_model_so_far():
    def smooth(cells):
        return 1 / (2 + cells.sum(axis=1) / 30)

    def f(cells):
        calls.append(len(cells))
        if len(calls) == 3:
            raise KeyboardInterrupt
        return smooth(cells)

    calls = []
    with pytest.warns(td.DeliWarning) as heard, pytest.raises(KeyboardInterrupt):
        td.sample(f, (30, 30, 30), budget=300, max_rank=3)
    assert "deli.unfinished.npz" in str(heard[0].message)
    cells = np.array([[7, 21, 12]])
    assert_allclose(td.load("deli.unfinished.npz").predict(cells), smooth(cells), 0.01)


def test_ctrl_c_hears_that_an_array_was_not_cancelled(monkeypatch):
    programs = {
        "scontrol": "echo MaxArraySize = 100",
        "sbatch": f"kill -INT {os.getpid()}; sleep 1; echo 7",
        "squeue": "true",
        "scancel": "exit 1",
    }
    for name, line in programs.items():
        Path(name).write_text(f"#!/bin/sh\n{line}\n")
        Path(name).chmod(0o700)
    monkeypatch.setenv("PATH", os.getcwd(), prepend=os.pathsep)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.warns(td.DeliWarning) as heard, pytest.raises(KeyboardInterrupt):
            td.sample(None, SHAPE, oracle="./solver", slurm=True)
    finally:
        signal.signal(signal.SIGINT, before)
    assert [w.message.code for w in heard] == ["slurm-not-cancelled", "entries-rescued"]
    assert Path("deli.journal").exists() and os.listdir("deli.journal.slurm")

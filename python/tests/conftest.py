import os
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest

import tensordeli

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session", autouse=True)
def deli(tmp_path_factory):
    """The binary: the one that DELI names, or else a new build."""
    if not os.environ.get("DELI"):
        path = tmp_path_factory.mktemp("bin") / "deli"
        words = ["go", "build", "-tags", "gonum", "-o", path, "./cmd/deli"]
        subprocess.run(words, cwd=ROOT, check=True)
        os.environ["DELI"] = str(path)
    return os.environ["DELI"]


@pytest.fixture(autouse=True)
def leaves_nothing(tmp_path, monkeypatch):
    """Runs each test in an empty folder, and finds no temporary file or child after it."""
    work, temporary = tmp_path / "work", tmp_path / "temporary"
    work.mkdir()
    temporary.mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setattr(tempfile, "tempdir", None)
    yield
    assert list(temporary.iterdir()) == []
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)


@pytest.fixture(autouse=True)
def warns_only_where_expected():
    warnings.simplefilter("error", tensordeli.DeliWarning)


@pytest.fixture
def truth():
    rng = np.random.default_rng(1)
    return np.einsum("ir,jr,kr->ijk", *(rng.random((n, 2)) + 0.1 for n in (12, 9, 10)))


@pytest.fixture
def gaps(truth):
    return np.where(np.random.default_rng(2).random(truth.shape) < 0.6, truth, np.nan)


@pytest.fixture
def noisy(gaps):
    return gaps + 0.01 * np.random.default_rng(3).standard_normal(gaps.shape)


def optional(name):
    if os.environ.get("REQUIRE_PYTHON"):
        return __import__(name)
    return pytest.importorskip(name)


@pytest.fixture
def pd():
    return optional("pandas")


@pytest.fixture
def xr():
    return optional("xarray")


@pytest.fixture
def pl():
    return optional("polars")


@pytest.fixture
def pa():
    return optional("pyarrow")


@pytest.fixture
def labelled(xr, gaps):
    coords = {
        "site": [f"site {i}" for i in range(12)][::-1],
        "day": (np.datetime64("2024-01-30") + np.arange(9)).astype("datetime64[ns]"),
        "depth": np.arange(1, 11, dtype=np.float32) / 10,
    }
    return xr.DataArray(gaps, coords, list(coords), name="level", attrs={"units": "m"})

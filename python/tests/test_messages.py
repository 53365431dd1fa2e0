import io
import os
import pickle
import sys

import numpy as np
import pytest

import tensordeli as td
from tensordeli import _progress

ONES = np.ones((4, 4, 4))


def ones(cells):
    return np.ones(len(cells))


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: td.complete(ONES, rank=-1), "setting", '`rank` cannot be "-1"'),
        (lambda: td.complete(ONES, rank=True), "setting", "`rank`"),
        (lambda: td.complete(ONES, 2, max_rank=3), "setting", "`max_rank` applies"),
        (lambda: td.complete(ONES, max_rnak=3), "setting", "`max_rnak` is no keyword"),
        (lambda: td.complete(ONES, output="m.npz"), "setting", "save"),
        (
            lambda: td.complete(ONES, nonneg="x"),
            "setting",
            "`nonneg`: there is no mode",
        ),
        (lambda: td.complete(ONES, value="y"), "setting", "`value` does not apply"),
        (lambda: td.complete(ONES * 1j), "setting", "real numbers"),
        (lambda: td.complete(ONES[0, 0, 0]), "setting", "several cells"),
        (lambda: td.complete([[1, 2], [3]]), "setting", "no array"),
        (lambda: td.complete(ONES * np.inf), "failed", "^data: .*`missing`"),
        (
            lambda: td.complete(([[0, 5]], [1.0]), shape=(3, 3)),
            "failed",
            "^data: index 5",
        ),
        (
            lambda: td.complete(([[0, 0.5]], [1.0]), shape=(3, 3)),
            "setting",
            "whole numbers",
        ),
        (lambda: td.complete("absent.csv"), "file", "absent.csv"),
        (lambda: td.sample(ones, (90,) * 3, rank=5, budget=9), "budget", "`budget`"),
        (lambda: td.sample(ones), "setting", "`shape`.*`grid`"),
        (lambda: td.sample(ones, (9, 9), workers=2), "setting", "`workers`"),
        (lambda: td.sample(ones, grid={"a": 1, "b": [1]}), "setting", "list of values"),
        (
            lambda: td.sample(ones, grid={"a": [1, 1], "b": [1]}),
            "failed",
            '^grid: mode "a"',
        ),
        (lambda: td.sample("./solver", (9, 9)), "setting", "`oracle`"),
        (
            lambda: td.sample(lambda a, c: a, grid={"a": [1, 2], "b": [1, 2]}),
            "setting",
            r"\['a', 'b'\] by name",
        ),
        (lambda: td.complete((ONES[0] / 2, [1, 2, 3])), "setting", "4 rows.*3 results"),
        (lambda: td.complete(ONES, select={0: slice(2, 2)}), "setting", "no index"),
        (lambda: td.plan((9, 9)), "setting", "`rank` is required"),
    ],
)
def test_an_error_has_a_kind_and_names_keywords(call, kind, words):
    with pytest.raises(td.Error, match=words) as raised:
        call()
    assert pickle.loads(pickle.dumps(raised.value)).kind == kind
    assert "--" not in str(raised.value) and "tensordeli-" not in str(raised.value)


def test_a_foreign_file_gets_a_remedy_in_python():
    with open("x.h5", "wb") as file:
        file.write(b"\x89HDF\r\n\x1a\n\0")
    with pytest.raises(td.Error, match="HDF5.*h5py.File") as raised:
        td.complete("x.h5")
    assert raised.value.kind == "unsupported" and "python -c" not in str(raised.value)


def test_an_undetermined_result_warns():
    noise = np.random.default_rng(0).standard_normal((8, 8, 8))
    noise[::2, ::3, 1::2] = np.nan
    with pytest.warns(td.DeliWarning) as heard:
        model = td.complete(noise, rank=2)
    assert model.report["status"] == "undetermined"
    assert heard[-1].message.code == "undetermined"


def test_no_model_is_an_error():
    with pytest.warns(td.DeliWarning), pytest.raises(td.Error) as raised:
        td.complete(0 * ONES)
    assert raised.value.kind == "undetermined"


def test_a_binary_that_is_absent_or_dies(monkeypatch):
    monkeypatch.setenv("DELI", os.path.abspath("deli"))
    with pytest.raises(td.Error, match="set DELI"):
        td.complete(ONES)
    with open("deli", "w") as script:
        script.write("#!/bin/sh\necho out of memory >&2\nexit 2\n")
    os.chmod("deli", 0o700)
    with pytest.raises(td.Error, match="code 2\nout of memory"):
        td.complete(ONES)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "quiet", "shown"),
    [(Terminal, False, True), (Terminal, True, False), (io.StringIO, False, False)],
)
def test_progress_is_drawn_on_a_terminal(monkeypatch, gaps, stream, quiet, shown):
    monkeypatch.setattr(_progress, "_PATIENCE", 0)
    monkeypatch.setattr(sys, "stderr", stream())
    td.complete(gaps, quiet=quiet)
    drawn = sys.stderr.getvalue()
    assert bool(drawn.strip()) == shown == drawn.endswith(" \r")

"""Tables of polars and pyarrow."""

import datetime
import itertools
import zoneinfo

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tensordeli as td

MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
ZONE = zoneinfo.ZoneInfo("Europe/Berlin")
HOURS = [datetime.datetime(2024, 1, 1, hour, tzinfo=ZONE) for hour in range(9)]


@pytest.fixture(params=["polars", "pyarrow"])
def make(request):
    if request.param == "polars":
        return request.getfixturevalue("pl").DataFrame
    return request.getfixturevalue("pa").table


@pytest.fixture
def columns(gaps):
    """The known entries, in falling order, one of them null."""
    cells = itertools.product(MONTHS, HOURS, range(10))
    rows = [(*c, v) for c, v in zip(cells, gaps.ravel().tolist()) if not np.isnan(v)]
    month, hour, depth, level = map(list, zip(*rows[::-1]))
    return {"month": month, "hour": hour, "depth": depth, "level": [None, *level[1:]]}


def test_a_table_comes_back_as_one(make, columns, truth):
    table = make(columns | {"note": ["seen"] * len(columns["level"])})
    model = td.complete(table, value="level", modes=["month", "hour", "depth"])
    assert list(model.labels[0]) == MONTHS
    filled = model.filled()
    assert type(filled) is type(table) and filled.schema == table.schema
    own = filled.drop("level")[: len(table)]
    assert own.equals(table.drop("level")) and len(filled) == truth.size
    assert_allclose(np.sort(np.asarray(filled["level"])), np.sort(truth.ravel()))
    assert_allclose(model.predict(filled), np.asarray(filled["level"]))
    cell = {"month": "Feb", "hour": "2024-01-01 03:00", "depth": 4}
    assert_allclose(model.predict(cell), truth[1, 3, 4])


def test_a_table_of_numbers_is_no_matrix(make):
    with pytest.raises(td.Error, match="`value`"):
        td.complete(make({"a": [1, 2, 3], "b": [1, 2, 3], "c": [1.0, 4, 9]}))
    for labels in [1, None, 2], ["x", None, "y"]:
        with pytest.raises(td.Error, match="no label in row 1"):
            td.complete(make({"a": labels, "b": [1, 2, 3], "value": [1.0, 4, 9]}))


def test_only_an_ordered_category_keeps_its_order(pl, pa, columns):
    own = MONTHS[::-1]
    codes = pa.array([own.index(month) for month in columns["month"]])
    lazy = pl.LazyFrame(columns)
    for table, want in [
        (lazy.cast({"month": pl.Enum(own)}), own),
        (lazy.cast({"month": pl.Categorical}), MONTHS),
        (
            pa.table(
                columns
                | {"month": pa.DictionaryArray.from_arrays(codes, own, ordered=True)}
            ),
            own,
        ),
        (
            pa.record_batch(
                columns | {"month": pa.DictionaryArray.from_arrays(codes, own)}
            ),
            MONTHS,
        ),
    ]:
        assert list(td.complete(table, 2, value="level").labels[0]) == want


def test_runs_as_a_table_and_a_column(make):
    a, b = np.random.default_rng(9).random((2, 100))
    table = make({"a": a, "b": b, "y": np.exp(a) * (1 + b)})
    model = td.complete((table.drop("y"), table["y"]))
    assert_allclose(model.predict({"b": 0.25, "a": 0.5}), 1.25 * np.exp(0.5), 1e-3)


def test_a_table_with_limits_is_forecast(make):
    truth = 12 + 4 * np.sin(np.arange(264)[:, None] * np.pi / 12 + [0, 1])
    times = [HOURS[0] + datetime.timedelta(hours=h) for h in range(264)]
    north = [f"{v:.2f}" if v > 9 else "<9" for v in truth[:240, 0]]
    table = {"time": times[:240], "north": north, "south": truth[:240, 1].round(2)}
    filled = td.complete(make(table), value=["north", "south"], ahead=24).filled()
    want = make({"time": times, "north": truth[:, 0], "south": truth[:, 1]})
    assert filled.schema == want.schema and filled["time"].equals(want["time"])
    assert_allclose(np.c_[filled["north"], filled["south"]], truth, atol=1)

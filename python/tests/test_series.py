"""Data along time: steps, forecasts, domains, bounds, limits and known deviations."""

import subprocess
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tensordeli as td

SITES = ["north", "south", "east", "west"]


def level(hours):
    """A daily cycle, with a row for each hour and a column for each site."""
    site = np.arange(4)
    return 12 + site + 4 * np.sin(np.asarray(hours)[:, None] * np.pi / 12 + site / 2)


@pytest.fixture(autouse=True)
def leaves_the_fit_to_the_truth(warns_only_where_expected):
    warnings.filterwarnings("ignore", "gaps-harder|not-converged")


@pytest.fixture
def whole(pd):
    """Eleven days, of which the tests fit ten."""
    times = pd.date_range("2024-03-01", periods=264, freq="60min", name="time")
    return pd.DataFrame(level(range(264)), times, SITES)


@pytest.fixture
def sensors(whole):
    rng = np.random.default_rng(12)
    seen = whole[:240] + 0.02 * rng.standard_normal((240, 4))
    return seen.mask(rng.random(seen.shape) < 0.15)


@pytest.fixture
def cube(xr, sensors):
    return xr.DataArray(sensors, dims=["time", "site"], name="level")


def close(pd, got, want, atol=0.3):
    pd.testing.assert_frame_equal(got, want, check_exact=False, rtol=0, atol=atol)


def test_absent_steps_get_rows_in_their_place(pd, whole, sensors):
    table = sensors.assign(operator="Kim").drop(sensors.index[50:53])
    with pytest.warns(td.DeliWarning, match="steps-absent.*`step`"):
        td.complete(table, value=SITES, modes="time")
    model = td.complete(table, value=SITES, modes="time", step=pd.Timedelta(hours=1))
    filled = model.filled()
    assert filled.index.equals(sensors.index) and list(filled) == list(table)
    assert_allclose(filled[SITES], whole[:240], atol=0.3)
    assert list(np.flatnonzero(filled.operator.isna())) == [50, 51, 52]
    assert (filled.loc[table.index].eq(table) | table.isna()).all(axis=None)


def test_rows_keep_stamps_that_are_off_their_step(pd, whole, sensors):
    table = sensors.stack().dropna().rename_axis(["time", "site"])
    table = table.reset_index(name="value").sample(frac=1, random_state=0)
    seconds = np.random.default_rng(13).integers(-40, 40, len(table))
    table["time"] += pd.to_timedelta(seconds, "s").astype("m8[ns]")
    model = td.complete(table, modes=["time", "site"], step={"time": "1h"})
    assert_array_equal(model.labels[0], sensors.index.values)
    filled = model.filled()
    pd.testing.assert_frame_equal(filled[: len(table)], table)
    filled["time"] = filled.time.dt.round("60min")
    got = filled.pivot(index="time", columns="site", values="value")
    assert_allclose(got[SITES], whole[:240], atol=0.3)


def test_a_forecast_has_its_new_rows_and_their_deviations(pd, whole, sensors):
    model = td.complete(sensors, value=SITES, ahead={"time": 24})
    close(pd, model.filled(), whole)
    std = model.filled(std=True)
    assert std.index.equals(whole.index)
    assert ((model.filled() - whole)[240:].abs() < 3 * std[240:]).mean().mean() > 0.9
    assert_array_equal(model.labels[0], whole.index.values)
    assert "<svg" in model.to_html()


def test_a_forecast_does_not_see_what_was_left_out(pd, whole, sensors):
    spoilt = sensors.copy()
    spoilt[216:] = 100.0
    past = {"time": slice(None, sensors.index[215])}
    model = td.complete(spoilt, value=SITES, select=past, ahead=24)
    close(pd, model.filled(), whole[:240])


def test_a_dataarray_gets_new_coordinates(xr, whole, cube):
    cube = cube.assign_coords(shift=("time", np.arange(240.0))).drop_isel(time=[7])
    cube.time.attrs["axis"] = "T"
    filled = td.complete(cube, step="1h", ahead=24).filled()
    assert_allclose(filled, whole, atol=0.3)
    assert_array_equal(filled.time, whole.index.values)
    assert (filled.name, filled.time.attrs) == ("level", {"axis": "T"})
    assert list(np.flatnonzero(filled["shift"].isnull())) == [7, *range(240, 264)]
    bare = td.complete(cube.drop_vars("time")[7:], ahead={"time": 24}).filled()
    assert "time" not in bare.coords
    assert_allclose(bare, whole[8:], atol=0.3)


@pytest.mark.parametrize(
    "make",
    [
        lambda pd: pd.date_range("2024-03-21", periods=264, freq="60min", tz="CET"),
        lambda pd: pd.date_range("2010-01-01", periods=264, freq="MS"),
        lambda pd: pd.period_range("2010-01", periods=264, freq="M"),
        lambda pd: pd.timedelta_range(0, periods=264, freq="30s"),
        lambda pd: pd.Index(pd.date_range("2024-01-01", periods=264).date),
        lambda pd: pd.date_range("2024-01-01", periods=264).strftime("%d %b %Y"),
        lambda pd: pd.Index(np.arange(264) / 4),
        lambda pd: pd.Index(range(1760, 2024)),
    ],
)
def test_new_labels_are_of_the_old_ones_kind(pd, whole, sensors, make):
    index = make(pd)
    model = td.complete(sensors.north.set_axis(index[:240]), ahead=24)
    filled = model.filled()
    pd.testing.assert_index_equal(filled.index, index)
    assert filled.name == "north"
    assert_allclose(filled, whole.north, atol=0.3)
    assert_allclose(model.predict(index[240:]), filled.iloc[240:])


def test_a_single_series_comes_back_as_one(xr, whole, sensors, cube):
    want = whole.north.to_numpy()
    model = td.complete(sensors.north.to_numpy(), ahead=24)
    assert model.filled().shape == model.filled(std=True).shape == (264,)
    assert_allclose(model.filled(), want, atol=0.3)
    assert_allclose(model.predict([3, 250]), want[[3, 250]], atol=0.3)
    assert model.predict([[3, 0]]) == model.predict([3]) and "<svg" in model.to_html()
    filled = td.complete(cube.sel(site="north")).filled()
    xr.testing.assert_allclose(filled, cube[:, 0].copy(data=want[:240]), atol=0.3)


def test_a_time_between_labels(pd, sensors):
    model = td.complete(sensors, value=SITES)
    times = sensors.index[[5, 23, 70]] + pd.Timedelta(minutes=30)
    got = model.predict({"time": times, "variable": "east"})
    assert_allclose(got, level([5.5, 23.5, 70.5])[:, 2], atol=0.15)
    with pytest.raises(td.Error, match="2024-04-01"):
        model.predict({"time": "2024-04-01 00:30", "variable": "east"})


def test_the_long_layout(pd, whole, sensors):
    model = td.complete(sensors, value=SITES, layout="long")
    want = whole[:240].stack().rename_axis(["time", "variable"])
    close(pd, model.filled(), want.reset_index(name="value"))
    assert list(model.filled(std=True)) == ["time", "variable", "std"]


def test_a_panel_is_forecast_in_its_own_order(pd):
    years, size = np.arange(1990, 2024), {"Peru": 90, "Chad": 30, "Laos": 60}
    whole = pd.DataFrame(
        [(c, y, g - g * 0.8 ** (y - 1989)) for c, g in size.items() for y in years],
        columns=["country", "year", "gdp"],
    )
    filled = td.complete(whole[whole.year < 2022], value="gdp", ahead={"year": 2})
    close(pd, filled.filled().reset_index(drop=True), whole, atol=3)


def test_the_variables_of_a_dataset(xr, labelled, truth):
    warm = labelled.copy(data=truth)
    data = xr.Dataset(
        {
            "warm": labelled.fillna(-1).assign_attrs(_FillValue=-1.0),
            "height": ("site", range(12)),
            "wet": (3 * warm).where(np.isnan(labelled.values[::-1])).T,
        },
        attrs={"title": "Stations"},
    )
    with pytest.raises(td.Error, match="'height'.*`var`"):
        td.complete(data)
    filled = td.complete(data, var=["warm", "wet"]).filled()
    xr.testing.assert_allclose(filled, data.assign(warm=warm, wet=3 * warm.T))
    assert list(filled) == list(data) and filled.attrs == data.attrs
    assert filled.warm.attrs == data.warm.attrs


def test_a_dataset_is_forecast(xr, whole, sensors):
    data = xr.Dataset(sensors)
    xr.testing.assert_allclose(
        td.complete(data, ahead=24).filled(), xr.Dataset(whole), atol=0.3
    )
    filled = td.complete(data, var=SITES[:3], ahead=24).filled()
    xr.testing.assert_equal(filled.west, data.west.reindex(time=whole.index))


def test_a_domain_is_matched_by_its_dims(xr, truth, gaps):
    truth, gaps = truth[:9, :, :9], gaps[:9, :, :9]
    sea = np.add.outer(np.arange(9), 2 * np.arange(9)) % 7 > 0
    field = xr.DataArray(np.where(sea, gaps, np.nan), {"x": range(9)}, ["t", "y", "x"])
    want = np.where(sea, truth, np.nan)
    domain = xr.DataArray(sea, {"x": range(9)}, ["y", "x"]).T[::-1]
    assert_allclose(td.complete(field, domain=domain).filled(), want, 1e-6)
    assert_allclose(td.complete(field.values, domain=sea[None]).filled(), want, 1e-6)
    with pytest.raises(td.Error, match="`domain`.*side of 1"):
        td.complete(field.values, domain=sea)
    with pytest.raises(td.Error, match="`domain` runs along 'lon'"):
        td.complete(field, domain=domain.rename(x="lon"))


def test_a_table_gets_no_rows_outside_its_domain(pd, sensors):
    table = sensors.assign(west=np.nan).stack().dropna().rename_axis(["time", "site"])
    table = pd.concat([table, table[:1].rename({"north": "west"}) * np.nan])
    exists = pd.Series([True, True, False, True], ["east", "north", "west", "south"])
    warnings.filterwarnings("ignore", "index-unseen:")
    filled = td.complete(table, domain=exists.rename_axis("site")).filled()
    assert len(filled) == 3 * 240 + 1 and filled.isna().sum() == 1


def test_fills_keep_within_their_bounds(sensors):
    clipped = sensors.clip(10, 16)
    filled = td.complete(clipped, value=SITES, bounds=(10, 16)).filled()
    assert filled.min().min() == 10 and filled.max().max() == 16
    bounds = {"north": (10, None), "west": (-np.inf, 16)}
    filled = td.complete(clipped, value=SITES, bounds=bounds).filled()
    assert filled.north.min() == 10 and filled.west.max() == 16


def test_limits_are_filled_on_their_side(pd, deli, whole, sensors):
    table = sensors.round(2).astype(object)
    table = table.mask(sensors < 10, "<10").mask(sensors > 18, "> 18")
    table.iloc[0, 0], table.iloc[1, 0] = "n.d.", str(table.iloc[1, 0])
    with pytest.raises(td.Error, match='"n.d." is no number.*`missing`'):
        td.complete(table, value=SITES)
    filled = td.complete(table, value=SITES, missing="n.d.").filled()
    assert filled[sensors < 10].max().max() <= 10
    assert filled[sensors > 18].min().min() >= 18
    close(pd, filled, whole[:240], atol=1)
    table.to_csv("table.csv")
    words = "complete table.csv --value north..west --missing n.d. --filled own.npy"
    subprocess.run([deli, *words.split()], check=True, capture_output=True)
    assert_allclose(filled, np.load("own.npy"))


def test_known_deviations(xr, pd, truth):
    rng = np.random.default_rng(14)
    sigma = np.where(rng.random(truth.shape) < 0.4, 0.001, 0.3)
    data = truth + sigma * rng.standard_normal(truth.shape)
    data[gap := rng.random(truth.shape) < 0.3] = np.nan
    both = xr.Dataset({"v": (list("abc"), data), "sd": (list("abc"), sigma)})
    table = both.to_dataframe()
    for filled in [
        td.complete(data, 2, sigma=sigma).filled(),
        td.complete(both.v, 2, sigma=both.sd.T).filled().values,
        td.complete(table, 2, value="v", sigma="sd").filled().v.to_numpy(),
        td.complete(table.v, 2, sigma=table.sd[::-1]).filled().to_numpy(),
        td.complete(table[["v"]], 2, sigma=table[["v"]].assign(v=table.sd))
        .filled()
        .values,
    ]:
        assert_allclose(filled.reshape(truth.shape)[gap], truth[gap], atol=0.005)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bounds": 3}, r"`bounds`.*\(low, high\)"),
        ({"bounds": (5, 1)}, "`bounds`"),
        ({"bounds": {"up": (0, 1)}}, "`bounds`.*north"),
        ({"layout": "wide"}, "`layout` is 'input' or 'long'"),
        ({"step": "often"}, "`step`.*15min"),
        ({"ahead": {"day": 3}}, "`ahead`.*day"),
        ({"ahead": -1}, "`ahead`"),
        ({"sigma": "error"}, "`sigma`: there is no column 'error'"),
        ({"sigma": "north"}, "`sigma` name the same column"),
        ({"sigma": -1}, "`sigma` is -1"),
    ],
)
def test_keywords_that_are_refused(sensors, options, words):
    with pytest.raises(td.Error, match=words):
        td.complete(sensors, value=SITES, **options)


def test_a_bare_count_needs_one_mode_that_it_can_mean(gaps):
    with pytest.raises(td.Error, match=r"ahead=\{0: 3\}"):
        td.complete(gaps, ahead=3)

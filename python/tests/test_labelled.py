import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tensordeli as td


@pytest.fixture
def table(pd, labelled):
    return labelled.to_dataframe().reset_index().sample(frac=1, random_state=0)


def test_a_dataarray_keeps_all_but_its_gaps(xr, labelled, truth):
    model = td.complete(labelled.to_dataset())
    xr.testing.assert_allclose(model.filled(), labelled.copy(data=truth))
    assert (model.filled().name, model.filled().attrs) == ("level", {"units": "m"})
    for dim, labels in zip(labelled.dims, model.labels):
        assert_array_equal(labels, labelled[dim].values)
    cell = ["site 11", datetime.date(2024, 2, 1), 0.4]
    assert_allclose(model.predict([cell]), truth[0, 2, 3])
    assert_allclose(model.predict([[0, 2, 3]]), truth[0, 2, 3])


def test_a_choice_by_label(xr, labelled, truth):
    choice = {"depth": slice(0.25, None), "day": labelled.day.values[1:]}
    model = td.complete(labelled, select=choice, exclude={"site": "site 10"})
    want = labelled.copy(data=truth).drop_sel(site="site 10")[:, 1:, 2:]
    xr.testing.assert_allclose(model.filled(), want)


def test_a_mask_is_matched_by_name_and_label(labelled, gaps):
    first = labelled.site[::-1] == "site 11"
    with pytest.warns(td.DeliWarning, match="index-unseen.*site 11"):
        model = td.complete(labelled, mask=first, nonneg=np.True_)
    assert model.report["samples"] == np.isfinite(gaps[1:]).sum()


def test_a_projection_is_filled_in_its_own_order(xr, labelled, truth):
    def others(array):
        return array[9:, ::-1, 1:].transpose("depth", "site", "day")

    new = td.complete(labelled[:9]).project(others(labelled), "site")
    xr.testing.assert_allclose(new.filled(), others(labelled.copy(data=truth)))


def test_a_table_keeps_its_rows(pd, table, truth):
    model = td.complete(table, value="level")
    want = table.assign(level=truth.ravel()[table.index])
    pd.testing.assert_frame_equal(model.filled(), want)
    assert list(model.labels[0]) == [f"site {i}" for i in range(12)]
    assert_allclose(model.predict(table[table.columns[::-1]]), want.level)


def test_labels_in_single_precision(table, truth):
    table = table.astype({"depth": np.float32})
    model = td.complete(table, value="level", select={"depth": [0.1, 0.2, 0.3, 0.4]})
    assert model.labels[2].dtype == model.filled().depth.dtype == np.float32


def test_cells_that_a_table_lacks_come_after_its_rows(pd, table, truth):
    known = table.dropna().assign(note="seen")
    filled = td.complete(known, value="level", modes=["depth", "site", "day"]).filled()
    pd.testing.assert_frame_equal(filled.iloc[: len(known)], known)
    assert filled.index.is_unique and filled.note.isna().sum() == truth.size - len(
        known
    )
    both = table.assign(level=truth.ravel()[table.index]).merge(
        filled, on=["site", "day", "depth"]
    )
    assert len(both) == truth.size
    assert_allclose(both.level_x, both.level_y)


def test_a_series_with_an_index(pd, labelled, truth):
    model = td.complete(labelled.to_series())
    want = labelled.copy(data=truth).to_series()
    pd.testing.assert_series_equal(model.filled(), want)
    assert_allclose(model.predict(want.to_frame()), want)


def test_columns_of_values_make_a_mode(pd, labelled, truth):
    wide = labelled.to_series().unstack("site")
    want = labelled.copy(data=truth).to_series().unstack("site")
    pd.testing.assert_frame_equal(td.complete(wide, value=wide.columns).filled(), want)


def test_categories_zones_and_repeats(pd, table, truth):
    order = [f"site {i}" for i in (3, 1, 2, 0, *range(4, 12))]
    table = table.assign(
        site=pd.Categorical(table.site, order),
        day=table.day.dt.tz_localize("Asia/Tokyo"),
        level=table.level.astype("Float64"),
    )
    twice = pd.concat([table.assign(level=table.level + d) for d in (1, -1)])
    with pytest.raises(td.Error, match="`duplicates`"):
        td.complete(twice, value="level")
    model = td.complete(twice, value="level", duplicates="mean")
    want = table.assign(level=truth.ravel()[table.index])
    assert list(model.labels[0]) == order
    pd.testing.assert_frame_equal(model.filled(), want)
    assert_allclose(model.predict(table), want.level)


def test_labels_that_a_csv_file_would_spoil(labelled, truth):
    odd = [
        "NA",
        "#1",
        'a"b',
        "a,b",
        "-",
        "=x",
        "'=x",
        "1",
        "01",
        "é;\t|",
        "a\nb",
        "mode_0",
    ]
    model = td.complete(labelled.assign_coords(site=odd))
    cells = {"site": odd, "day": labelled.day.values[0], "depth": 0.1}
    assert_allclose(model.predict(cells), truth[:, 0, 0])
    for i, label in enumerate(odd):
        assert_allclose(model.predict(cells | {"site": [label]}), truth[i, 0, 0])
    spelt = cells | {"site": odd[:-1], "day": "30 Jan 2024"}
    assert_allclose(model.predict(spelt), truth[:-1, 0, 0])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.assign(serial=np.arange(len(t))), "'serial' differs.*`modes`"),
        (lambda t: t.assign(region=t.site.str[-1]), "'region' only repeats 'site'"),
        (lambda t: t.assign(site=t.site.where(t.index != 7)), "no label in row 7"),
        (lambda t: t.assign(level="high"), '"high" is no number.*`missing`'),
        (lambda t: t.assign(level=t.day), "'level' must hold real numbers"),
        (lambda t: t.rename(columns={"level": "y"}), "no column 'level'"),
        (lambda t: t[["level"]].assign(site="lake"), "'site' is the only mode"),
        (lambda t: t[:0], "0 rows"),
    ],
)
def test_tables_that_are_refused(table, change, words):
    with pytest.raises(td.Error, match=words):
        td.complete(change(table), value="level")


def test_a_repeated_coordinate_is_refused(labelled):
    with pytest.raises(td.Error, match="'site'.*repeated"):
        td.complete(labelled.assign_coords(site=["a"] * 12))


@pytest.mark.parametrize(
    "labels",
    [
        "Jan Feb Mar Apr May Jun Jul Aug Sep",
        "Q3_23 Q4_23 Q1_24 Q2_24 Q3_24 Q4_24 Q1_25 Q2_25 Q3_25",
        "29/12/2023 30/12/2023 31/12/2023 1/1/2024 2/1/2024 3/1/2024 1/2/2024 2/2/2024 1/3/2024",
        "#1 1 a,b NA s2 s10 s11 Total é",
    ],
)
def test_text_is_in_the_order_of_the_same_csv(pd, table, labels):
    labels = [label.replace("_", " ") for label in labels.split()]
    table = table.assign(day=table.day.map(dict(zip(sorted(set(table.day)), labels))))
    table.to_csv("table.csv", index=False)
    got, want = td.complete(table, 2, value="level"), td.complete("table.csv", 2)
    assert list(got.labels[1]) == list(want.labels[1])
    assert labels[0] == "#1" or list(got.labels[1]) == labels


def test_dates_that_may_be_read_two_ways(table):
    labels = [f"0{1 + i % 3}/0{1 + i // 3}/2024" for i in range(9)]
    table = table.assign(day=table.day.map(dict(zip(sorted(set(table.day)), labels))))
    with pytest.raises(td.Error, match="column 'day'.*`dates`"):
        td.complete(table, value="level")
    assert list(td.complete(table, value="level", dates="dmy").labels[1]) == labels


def test_a_slice_is_xarrays(xr, pd, labelled, truth):
    hours = pd.date_range("2024-01-01", periods=9, freq="480min")
    whole = labelled.copy(data=truth).assign_coords(day=hours)
    falling = whole.isel(day=slice(None, None, -1), depth=slice(None, None, -1))
    shuffled = whole.isel(depth=[4, 0, 7, 1, 9, 2, 3, 5, 6, 8])
    for array, choice in [
        (whole, {"day": slice(hours[0], hours[3])}),
        (whole, {"day": slice(None, hours.values[6])}),
        (whole, {"day": slice("2024-01-01", "2024-01-02")}),
        (whole, {"day": hours[[0, 3, 4, 6]]}),
        (whole, {"depth": slice(whole.depth[2], float(whole.depth[6]))}),
        (whole, {"site": slice("site 9", "site 3")}),
        (whole.drop_vars("depth"), {"depth": slice(2, -1)}),
        (falling, {"depth": slice(0.65, None), "day": slice(None, hours[3])}),
        (falling, {"depth": slice(0.85, 0.25)}),
        (
            shuffled,
            {"depth": slice(shuffled.depth.values[1], shuffled.depth.values[5])},
        ),
    ]:
        filled = td.complete(array, 2, select=choice).filled()
        xr.testing.assert_allclose(filled, array.sel(choice))


def test_a_time_without_a_zone_is_in_that_of_the_labels(pd, labelled, truth):
    # The clocks go back within these hours.
    hours = pd.date_range("2024-10-27", periods=9, freq="60min", tz="Europe/Berlin")
    table = labelled.assign_coords(day=range(9)).to_dataframe().reset_index()
    model = td.complete(table.assign(day=hours[table.day]), value="level")
    cells = {"site": "site 11", "depth": table.depth.min()}
    for times in hours, hours.tz_convert("Asia/Tokyo"), list(hours.to_pydatetime()):
        assert_allclose(model.predict(cells | {"day": times}), truth[0, :, 0])
    assert_allclose(model.predict(cells | {"day": "2024-10-27 05:00"}), truth[0, 6, 0])


def test_predict_matches_dims_and_names(xr, pd, labelled, truth):
    model, whole = td.complete(labelled), labelled.copy(data=truth)
    cells = {"site": whole.site[:9], "day": whole.day, "depth": float(whole.depth[2])}
    want = whole[:9, :, 2].drop_vars("depth")
    xr.testing.assert_allclose(model.predict(cells), want)
    xr.testing.assert_allclose(model.predict(whole.to_dataset()), whole)
    row = pd.Series({"depth": 0.3, "day": whole.day.values[1], "site": "site 11"})
    assert_allclose(model.predict(row), truth[0, 1, 2])
    assert_allclose(model.predict(whole.to_series()), truth.ravel())
    with pytest.raises(td.Error, match="needs a column for each"):
        model.predict(row.rename({"depth": "height"}))
    sites, depths = pd.Series(["site 11", "site 10"]), pd.Series([0.2, 0.1], [1, 0])
    cells = {"site": sites, "depth": depths, "day": whole.day[0]}
    assert_allclose(model.predict(cells), truth[[0, 1], 0, [0, 1]])


def test_the_attributes_of_netcdf(labelled, truth):
    attrs = {"_FillValue": -1.0, "valid_min": 0.0, "valid_range": [0, 9], "units": "m"}
    model = td.complete(labelled.fillna(-1).assign_attrs(attrs))
    assert_allclose(model.filled(), truth)
    assert model.filled().attrs == attrs
    assert model.filled(std=True).attrs == {"units": "m"}


def test_a_marker_in_a_column_of_single_precision(table, truth):
    for kind in "float32", "Float32":
        marked = table.assign(level=table.level.fillna(-9999.9).astype(kind))
        filled = td.complete(marked, 2, value="level", missing=-9999.9).filled()
        assert_allclose(filled.level, truth.ravel()[table.index], rtol=1e-4)


def test_runs_with_names_and_words(pd):
    rng = np.random.default_rng(8)
    x = pd.DataFrame(
        {
            "a": rng.random(150),
            "kind": rng.choice(["p", "q"], 150),
            "b": rng.random(150),
        }
    )
    y = np.exp(x.a) * (1 + x.b) * np.where(x.kind == "p", 1, 3)
    model = td.complete((x, y[::-1]))
    assert_allclose(
        model.predict({"a": 0.5, "b": 0.5, "kind": "q"}), 4.5 * np.exp(0.5), 1e-3
    )


def test_runs_that_were_repeated(pd):
    a, b = np.random.default_rng(10).random((2, 60))
    runs = pd.DataFrame({"a": a, "b": b, "value": np.exp(a) * (1 + b)})
    twice = pd.concat([runs.assign(value=runs.value + d) for d in (0.1, -0.1)])
    model = td.complete(twice, smooth=True, duplicates="mean")
    assert_allclose(model.predict({"a": 0.5, "b": 0.25}), 1.25 * np.exp(0.5), 1e-3)

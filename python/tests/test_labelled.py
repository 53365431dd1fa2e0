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
        (lambda t: t.assign(level="high"), "real numbers"),
        (lambda t: t.rename(columns={"level": "y"}), "no column 'level'"),
        (lambda t: t[["site", "level"]], "two modes"),
        (lambda t: t[:0], "0 rows"),
    ],
)
def test_tables_that_are_refused(table, change, words):
    with pytest.raises(td.Error, match=words):
        td.complete(change(table), value="level")


def test_a_repeated_coordinate_is_refused(labelled):
    with pytest.raises(td.Error, match="'site'.*repeated"):
        td.complete(labelled.assign_coords(site=["a"] * 12))

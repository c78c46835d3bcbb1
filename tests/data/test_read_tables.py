"""Workbooks and DataFrames, whose cells have types."""

import zipfile
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy import inf

from pymc_lifetime.data.reader import layout, read_data
from pymc_lifetime.errors import DataError


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"


def rewrite(path, old, new):
    """Change the XML, as another program would have saved it."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).replace(b" />", b"/>") for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))


def test_a_messy_sheet(tmp_path):
    rows = [
        ["Fan test"],
        [],
        [None, "Time\n(h)", "Failed ", "load"],
        [None, 1.234, True, 2],
        [],
        [None, "19,5", "yes", None],
        [None, "60+", 0, "3"],
    ]
    data = read_data(workbook(tmp_path, notes=[["Read me"]], fans=rows), time="time", event="failed")
    assert (data.lower.tolist(), data.upper.tolist(), data.unit) == (
        [1.234, 19.5, 60],
        [1.234, 19.5, inf],
        "hours",
    )
    np.testing.assert_equal(data.covariates.to_dict("list"), {"load": [2, np.nan, 3]})


def test_several_sheets_ask_for_one(tmp_path):
    path = workbook(tmp_path, A=[["t"], [5]], B=[["t"], [6]])
    for sheet in (None, "C"):
        with pytest.raises(DataError, match=r"option sheet.*'A', 'B'"):
            read_data(path, time="t", sheet=sheet)
    assert read_data(path, sheet="b").lower.tolist() == [6]


@pytest.mark.parametrize(
    ("saved", "upper"),
    [(b'<c r="B2"><f>A2+1</f><v>6</v>', 6), (b'<c r="B2" t="str"><f>A2+1</f><v></v>', inf)],
)
def test_a_formula_counts_only_with_its_result(tmp_path, saved, upper):
    path = workbook(tmp_path, A=[["a", "b"], [5, "=A2+1"]])
    with pytest.raises(DataError, match=r"line 2, column 'b': the formula '=A2\+1' has no saved result"):
        read_data(path, lower="a", upper="b")
    rewrite(path, b'<c r="B2"><f>A2+1</f><v/>', saved)
    assert read_data(path, lower="a", upper="b").upper.tolist() == [upper]


def test_a_wrong_stated_size_loses_no_rows(tmp_path):
    path = workbook(tmp_path, A=[[5], [6], [7]])
    rewrite(path, b'ref="A1:A3"', b'ref="A1:A1"')
    assert read_data(path).lower.tolist() == [5, 6, 7]


def test_dates_and_durations_in_a_sheet(tmp_path):
    rows = [["in", "out", "run"], [date(2020, 1, 1), date(2020, 1, 3), timedelta(hours=36)]]
    path = workbook(tmp_path, A=rows)
    assert read_data(path, start="in", end="out", unit="h").lower.tolist() == [48]
    assert read_data(path, time="run", unit="days").lower.tolist() == [1.5]
    with pytest.raises(DataError, match="is a date"):
        read_data(path, time="out")


def test_a_workbook_is_limited_by_its_unpacked_size(tmp_path, monkeypatch):
    path = workbook(tmp_path, A=[[5]] * 500)
    monkeypatch.setattr(layout, "MAX_BYTES", 2 * path.stat().st_size)
    with pytest.raises(DataError, match="unpacked workbook is over the limit"):
        read_data(path)


def test_a_damaged_workbook(tmp_path):
    path = workbook(tmp_path, A=[[5]])
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(DataError, match="damaged"):
        read_data(path)


def test_a_frame_keeps_its_types_and_is_not_changed():
    frame = pd.DataFrame(
        {
            "Hours": pd.array(["5", " 6+ "], dtype="string"),
            "failed": pd.array([True, False], dtype="boolean"),
            "n": pd.array([2, 3], dtype="Int64"),
            "kind": pd.Categorical(["b", "a"], categories=["b", "a"]),
        },
        index=[9, 9],
    )
    before = frame.copy()
    data = read_data(frame, time="hours", event="failed", weight="n")
    assert (data.upper.tolist(), data.weight.tolist()) == ([5, inf], [2, 3])
    assert data.covariates["kind"].cat.categories.tolist() == ["b", "a"]
    pd.testing.assert_frame_equal(frame, before)


def test_a_frames_bad_cell_has_its_position():
    frame = pd.DataFrame({"t": [5, None, -1], "x": [4, None, 3]})
    with pytest.raises(DataError, match="row 2: column 't': the time -1 is negative") as caught:
        read_data(frame, time="t")
    assert caught.value.row == 2
    with pytest.raises(DataError, match="row 1: column 't': the time is missing"):
        read_data(frame[["t"]])


def test_a_frames_unnamed_status_is_not_ignored():
    with pytest.raises(DataError, match="option event"):
        read_data(pd.DataFrame({"t": [5, 6], "d": [True, False]}), time="t")


def test_a_frames_dates_and_durations():
    began = pd.to_datetime(["2020-03-29", "2020-03-29"]).tz_localize("Europe/Berlin")
    ended = pd.to_datetime(["2020-03-30", None]).tz_localize("Europe/Berlin")
    frame = pd.DataFrame({"a": began, "b": ended, "run": pd.to_timedelta([2, 3], unit="D")})
    data = read_data(frame, start="a", end="b", unit="hours", until=ended[0])
    assert (data.lower.tolist(), data.upper.tolist()) == ([23, 23], [23, inf])
    assert read_data(frame, time="run", unit="hours").lower.tolist() == [48, 72]

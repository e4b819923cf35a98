"""Whatever is passed from Python is read rightly or refused."""

from collections import Counter, deque
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.sparse import csr_array

from vbd import InputError
from vbd.inputs.clones import read_clones
from vbd.inputs.counts import from_values, read_counts
from vbd.inputs.series import read_series
from vbd.inputs.source import is_table
from vbd.support.axes import axis_values
from vbd.support.values import as_number, as_vector

CONFIG = Path(__file__).parents[2] / "config"
VALUES = [4, 7, 4]
LISTS = [
    tuple,
    iter,
    deque,
    np.array,
    pd.Series,
    pd.Index,
    pd.Categorical,
    pa.array,
    np.ma.array,
    lambda v: pa.chunked_array([v]),
    lambda v: pa.table({"x": v}),
    lambda v: pd.DataFrame({9: v}),
    lambda v: pd.Series(v, index=[9, 8, 7], dtype="Int64"),
    lambda v: np.array([v]),
    lambda v: np.array([v]).T,
    lambda v: csr_array([v]),
    lambda v: dict(enumerate(v)).values(),
]
NOT_LISTS = [
    {4, 7},
    {4: 2, 7: 1},
    {4: 2, 7: 1}.keys(),
    Counter(VALUES),
    b"474",
    bytearray(b"474"),
    "4 7 4",
    pd.DataFrame([[4, 7], [4, 7]], columns=[1, 2]),
    pd.DataFrame([[4, 7]], columns=[1, 2]),
    pa.table({"1": VALUES, "2": VALUES}),
    np.ones((2, 2)),
    [[4, 7], [4, 7]],
    np.array([4 + 1j, 7]),
    np.array([4, 7], "timedelta64[ns]"),
    np.array([4, 7], "datetime64[D]"),
]


def source(file, **keys):
    unset = dict.fromkeys("sheet header group time series dates frequency animal parts".split())
    return SimpleNamespace(
        **unset | {"exact_groups": False, "min_size": 1, "column": ()} | keys, file=file
    )


@pytest.mark.parametrize("make", LISTS)
def test_any_list_is_read(make):
    assert from_values(make(VALUES)).niches == {4: 2, 7: 1}
    assert as_vector("times", make(VALUES)).tolist() == VALUES
    assert axis_values("N", make(VALUES)).tolist() == [4, 7]


def test_an_axis_may_be_a_set_but_not_a_table():
    assert axis_values("N", {7, 4}).tolist() == [4, 7]
    for given in (b"47", pd.DataFrame({4: VALUES, 7: VALUES}), np.ma.array([4, 7], mask=[0, 1])):
        with pytest.raises(InputError, match=r"^N"):
            axis_values("N", given)


@pytest.mark.parametrize("given", NOT_LISTS)
def test_the_rest_is_refused(given):
    with pytest.raises(InputError, match=r"^counts"):
        from_values(given)
    with pytest.raises(InputError, match=r"^times"):
        as_vector("times", given)


def test_masked_values_are_missing():
    masked = np.ma.array([4, 99, 7], mask=[0, 1, 0])
    for given in (masked, masked[:, None], pa.array([4, None, 7]), pd.array([4, None, 7])):
        assert from_values(given).niches == {4: 1, 7: 1} and from_values(given).empty_cells == 1
        with pytest.raises(InputError):
            as_vector("times", given)
    with pytest.raises(InputError):
        as_number("N", np.ma.masked)


def test_a_tally_is_not_taken_for_counts():
    tally = pd.Series(VALUES, name="cells").value_counts()
    with pytest.raises(InputError, match="is a tally"):
        from_values(tally)
    assert from_values(tally.index.repeat(tally)).niches == {4: 2, 7: 1}


def test_what_is_a_table():
    columns = {"cells": VALUES}
    frame = pd.DataFrame(columns)
    for table in (columns, frame, pa.table(columns), frame.to_records(index=False)):
        assert is_table(table) and read_counts(source(table))[0]["all"].niches == {4: 2, 7: 1}
    assert is_table("a.csv") and is_table(Path("a.csv"))
    assert not any(map(is_table, (VALUES, frame.cells, pa.array(VALUES), Counter(VALUES), {}, 4)))
    with pytest.raises(InputError, match="3 in 'a', 1 in 'b'"):
        read_counts(source({"a": VALUES, "b": [1]}))
    with pytest.raises(InputError, match=r"row 3 \(iloc 1\), column 'cells'"):
        read_counts(source({"cells": [4, -1]}))


@pytest.mark.parametrize(
    ("read", "name", "keys"),
    [
        (read_counts, "counts", {}),
        (read_series, "series", {}),
        (read_clones, "clones", {"column": None, "parts": 8}),
    ],
)
def test_a_frame_is_read_as_its_file(read, name, keys):
    path = CONFIG / f"synthetic_{name}.csv"
    frame = pd.read_csv(path, comment="#")
    expected, found = (read(source(table, **keys)) for table in (path, frame))
    assert repr(found[0]) == repr(expected[0])
    assert found[1][0].partition(", with")[2] == expected[1][0].partition(", with")[2] != ""


DAYS, COUNTS = [0, 2, 7], [5, 6, 8]
DATES = pd.Timestamp("2024-02-27") + pd.to_timedelta(DAYS, "D")
LONG = pd.DataFrame({"site": "a", "day": DAYS, "count": COUNTS})


@pytest.mark.parametrize(
    "frame",
    [
        LONG.set_index("day"),
        LONG.set_index("day", drop=False),
        LONG.set_index(["site", "day"]),
        LONG.iloc[[2, 0, 1]].astype({"count": "float32", "site": "category"}),
        LONG.pivot(index="site", columns="day", values="count"),
        LONG.pivot(index="site", columns="day"),
        pd.DataFrame({"otters": COUNTS}, index=DATES),
        pd.DataFrame({"otters": COUNTS}, index=DATES.tz_localize("Asia/Tokyo")),
        pd.DataFrame({"otters": COUNTS}, index=DATES.to_period("D")),
        pd.DataFrame({"otters": COUNTS}, index=DATES - DATES[0]),
        pd.DataFrame({"day": [0, 1, 2, 7], "count": pd.array([5, None, 6, 8])}),
        {"otters": pd.Series(COUNTS, DATES)},
    ],
)
def test_an_index_counts_as_a_column(frame):
    series = read_series(source(frame))[0]["all"].series
    assert (series.times.tolist(), series.counts.tolist()) == (DAYS, COUNTS)


def test_default_labels_are_not_times():
    frame = pd.DataFrame(np.column_stack([DAYS, COUNTS]))
    with pytest.raises(InputError, match="holds the times"):
        read_series(source(frame))
    assert read_series(source(frame, time="0"))[0]["all"].series.counts.tolist() == COUNTS

"""No way of writing times gives another series in silence."""

import random
from datetime import date, timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from vbd import InputError
from vbd.inputs.clones import read_clones
from vbd.inputs.series import from_values, read_series
from vbd.inputs.times import from_texts

CASES = Path(__file__).parents[1] / "data/cases"
KEYS = dict.fromkeys("sheet header group time series dates frequency animal parts".split())


def read(file, **keys):
    source = SimpleNamespace(**KEYS | {"column": ()} | keys, file=file, exact_groups=False)
    groups, notes = read_series(source)
    return groups["all"].series, "\n".join(notes)


def column(name, texts):
    times = texts.split("|")
    return {name: times, "count": range(1, len(times) + 1)}


def test_two_digit_years_are_those_of_four():
    series, account = read(CASES / "two_digit_years.csv")
    assert series.times.tolist() == [
        (date(y, 6, 15) - date(1960, 6, 15)).days for y in range(1960, 1976)
    ]
    assert series.counts[[0, -1]].tolist() == [8, 58] and "1960-06-15 to 1975-06-15" in account


def test_compact_dates():
    assert read(CASES / "compact_dates.csv")[0].times.tolist() == [0, 1, 2, 3, 4, 7, 8]
    assert from_values([20240131, 20240201], [1, 2], None).series.times.tolist() == [0, 1]


def test_short_iso_dates_get_a_question_and_its_answer():
    with pytest.raises(InputError, match="day-first for 2013-03-24 or --dates year-first for 2024"):
        read(CASES / "short_iso_dates.csv")
    series, _ = read(CASES / "short_iso_dates.csv", dates="year-first")
    assert series.times.tolist() == [0, 1, 2, 3, 4, 5] and series.origin == "2024-03-13"


def test_thousands_in_labels_are_refused_as_bare_ones():
    with pytest.raises(InputError, match=r"row 5.*'1,200' could be a decimal or thousands"):
        read(CASES / "thousands_in_labels.csv")


@pytest.mark.parametrize(
    ("name", "texts", "dates", "expected"),
    [
        ("month", "2023.11|2023.12|2024.01", None, [0, 30, 61]),
        ("month", "2023.09|2023.1|2023.11", None, [0, 30, 61]),
        ("month", "2023.1|2023.2|2023.10", None, [0, 31, 273]),
        ("month", "202311|202312|202401", None, [0, 30, 61]),
        ("month", "202 311|202 312|202 401", None, [0, 30, 61]),
        ("date", "2.024013E+07|2.0240131E+07|2.0240201E+07", None, [0, 1, 2]),
        ("date", "20 240 130|20 240 131|20 240 201", None, [0, 1, 2]),
        ("date", "20,240,130|20,240,131|20,240,201", None, [0, 1, 2]),
        ("date", "20240130,00|20240131,00|20240201,00", None, [0, 1, 2]),
        ("day", "1.0E+00|1.2E+03|2.5E+03", None, [1, 1200, 2500]),
        ("year", "2023.11|2023.12|2024.01", "none", [2023.11, 2023.12, 2024.01]),
        ("year", "2023.11|2023.12|2024.01", "year-first", [0, 30, 61]),
        ("year", "2020.5|2021.5|2022.25", None, [2020.5, 2021.5, 2022.25]),
        ("year", "1999/00|2000/01|2001/02", None, [1999, 2000, 2001]),
        ("year", "2001-02|2002-03|2003-04", None, [2001, 2002, 2003]),
        ("week", "202351|202352|202401", None, [0, 7, 14]),
        ("week", "2023-W51|2023-W52|2024-W01", None, [0, 7, 14]),
        ("date", "2023364|2023365|2024001", None, [0, 1, 2]),
        ("date", "30012024|31012024|1022024", None, [0, 1, 2]),
        ("date", "240130|240131|240201", "year-first", [0, 1, 2]),
        ("date", "20240131.0|20240201.0", None, [0, 1]),
        ("date", "202401311200|202402010000", None, [0, 0.5]),
        ("date", "45321|45322|45330", None, [45321, 45322, 45330]),
        ("date", "98-12-31|99-01-01|00-01-01", None, [0, 1, 366]),
        ("date", "31Dec68|01Jan69|02Jan69", "day-first", [0, 1, 2]),
        ("date", "31/12/1968|1/1/69", None, [0, 1]),
        ("date", "14/02/24|21/02/24|28/02/24", None, [0, 7, 14]),
        ("date", "12.30.2023|12.31.2023|01.01.2024", None, [0, 1, 2]),
        ("time", "day 900|day 1 200|day 1'500", None, [900, 1200, 1500]),
        ("time", "day 0,5|day 1,25|day 1,500", None, [0.5, 1.25, 1.5]),
        ("time", "day-1|day-2|day-10", None, [1, 2, 10]),
        ("time", "D-1|D0|D1", None, [-1, 0, 1]),
        ("time", "0|1e-3|1.125", None, [0, 0.001, 1.125]),
        ("generation", "100000|200000|300000", None, [1e5, 2e5, 3e5]),
    ],
)
def test_forms(name, texts, dates, expected):
    series, _ = read(column(name, texts), dates=dates)
    assert series.times.tolist() == expected and (np.diff(series.counts) == 1).all()


@pytest.mark.parametrize(
    ("name", "texts", "message"),
    [
        ("year", "2023.11|2023.12|2024.01", "may be dates"),
        ("time", "202311|202312|202401", "may be dates"),
        ("date", "240130|240131|240201", "year-first for 2024-01-30"),
        ("date", "24/01/29|24/02/05|24/02/12", "year-first for 2024-01-29"),
        ("date", "20240229|20240230|20240301", "row 3.*not a time like the others"),
        ("date", "15/06/20|15/06/85|15/06/90", "century"),
        ("date", "01.11.2024|01.12.2024|02.01.2024", "month-first for 2024-01-11"),
        ("date", "2024-10-01|2024-11-01|13/01/2024|20/01/2024|2024-01-02|2024-08-02", "swapped"),
        ("time", "600|900|1.200|1.500", "unless it is thousands"),
        ("time", "d-3|d-2|d-1", "a minus"),
        ("time", "0|1|end", "row 4.*'end' is not a time"),
        ("year", "98|99|00|01", "starts again from 0"),
        ("month", "11|12|1|2", "starts again from 1.*--dates none"),
        ("day", "350|360|5|15", "starts again from 5"),
    ],
)
def test_questions(name, texts, message):
    with pytest.raises(InputError, match=message):
        read(column(name, texts))


def test_the_account_has_the_ends_and_what_is_odd():
    _, account = read(column("year", "2001|2002|2030|2004|2005"))
    assert "from 2001 to 2030" in account and "out of order, first at row 5" in account
    assert "is 299 times the usual" in read(column("year", "2001|2002|2003|2302"))[1]
    assert "order" not in read(column("year", "2003|2002|2001"))[1]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("form", "order"),
    [(form, "day-first") for form in ("%d/%m/%y", "%d-%m-%y", "%d.%m.%y", "%d-%b-%y", "%d%m%Y")]
    + [(form, "month-first") for form in ("%m/%d/%y", "%m-%d-%y", "%m%d%y")]
    + [(form, "year-first") for form in ("%y-%m-%d", "%y/%m/%d", "%y%m%d", "%Y%m%d")],
)
def test_any_series_is_read_rightly_or_asked_about(form, order):
    draw = random.Random(1)
    for _ in range(25):
        step = draw.choice([1, 7, 30, 365])
        days = np.cumsum([0, *(draw.randint(step, 2 * step) for _ in range(8))]).tolist()
        start = date(1950, 1, 1) + timedelta(draw.randrange(27000 - days[-1]))
        texts = [(start + timedelta(day)).strftime(form) for day in days]
        assert from_texts(texts, str, order, "date").values == days, texts
        try:
            assert from_texts(texts, str, None, "date").values == days, texts
        except InputError as error:
            assert f"--dates {order}" in str(error)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"day": ["day 900", "day 1,200"], "size": [1, 2]}, "thousands"),
        ({"size": [1, 2], "900": [5, 6], "1,200": [3, 4]}, "thousands"),
        ({"day": [20240131, 20240201], "size": [1, 2]}, "time since labelling"),
    ],
)
def test_the_times_of_clones(table, message):
    source = SimpleNamespace(**KEYS, file=table, column=None, exact_groups=False, min_size=1)
    with pytest.raises(InputError, match=message):
        read_clones(source)


@pytest.mark.parametrize("second", ["-,-", "----,-----", "yr,-", "(yr),–", "==========", "--+--"])
def test_a_second_header_row_of_dashes(tmp_path, second):
    (tmp_path / "s.csv").write_text(f"year,count\n{second}\n2001,5\n2002,6\n")
    series, account = read(tmp_path / "s.csv")
    assert series.counts.tolist() == [5, 6] and ("rows 1-2" in account or "row 2 as" in account)


def test_rainfall_is_no_series_unless_named():
    series, account = read(CASES / "count_and_rain.csv")
    assert series.counts.max() == 31 and "left out 'rain_mm': by the name" in account
    assert read(CASES / "count_and_rain.csv", column=["rain_mm"])[0].counts.min() > 600
    assert read(CASES / "two_species.csv")[0].names == ["foxes", "hares"]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("a|b|Temp (°C)|meanWeight|effort", ["a", "b"]),
        ("20 °C|25 °C", None),
        ("Area A|Area B|snow geese", None),
        ("NE|SE", None),
    ],
)
def test_which_columns_are_series(names, expected):
    table = {"year": [1, 2]} | {name: [5, 6] for name in names.split("|")}
    assert read(table)[0].names == (expected or names.split("|"))


@pytest.mark.parametrize("names", ["rain", "males|females|total", "mean|sd"])
def test_columns_in_doubt(names):
    with pytest.raises(InputError, match="holds the counts"):
        read({"year": [1, 2]} | {name: [5, 6] for name in names.split("|")})

import pytest

from vbd import InputError
from vbd.inputs.series import read_series
from vbd.stages.fit_series import FitSeries


def read(tmp_path, text, **options):
    (tmp_path / "s.csv").write_text(text)
    groups, notes = read_series(FitSeries(file=str(tmp_path / "s.csv"), **options))
    series = groups["all"].series
    return list(zip(series.index, series.times, series.counts, strict=True)), "\n".join(notes)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("niche,day,cells\na,0,5\nb,0,3\na,2,6\nb,2,NA\na,7,8\nb,7,0\n", {}),
        ("when,who,x\n7,a,8\n0,a,5\n2,a,6\n0,b,3\n7,b,0\n", {"time": "when", "series": "who"}),
        ("day,north,south\n0,5,3\n2,6,\n7,8,0\n", {}),
        ("day;a;b;heat\n0;5;3;1,5\n2;6;;2,5\n7;8;0;1\n", {"column": ["a", "b"]}),
        ("niche,0,2,7\ng1,5,6,8\ng2,3,,0\n", {}),
        ("tube,0,2,7\ng1,5,6,8\ng2,3,,0\n", {}),
        ("id,0,2,7\n1,5,6,8\n2,3,,0\n", {}),
        ("tube,Day 0,Day 2,Day 7\na,5,6,8\nb,3,,0\n", {}),
        ("time,a,b\nd0,5,3\nd2,6,\nd7,8,0\n", {}),
        ("site,2024-02-27,2024-02-29,2024-03-05\na,5,6,8\nb,3,,0\n", {}),
    ],
)
def test_long_and_wide_files(tmp_path, text, options):
    visits, _ = read(tmp_path, text, **options)
    assert visits == [(0, 0, 5), (0, 2, 6), (0, 7, 8), (1, 0, 3), (1, 7, 0)]


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("2024-02-03", "2024-03-04 00:00:00", {}),
        ("2024/02/03", "2024/3/4", {}),
        ("03.02.2024", "04.03.2024", {}),
        ("14/02/2024", "15/03/2024", {}),
        ("2/3/24", "3/4/24", {"dates": "month-first"}),
        ("2/14/2024 12:00 PM", "3/15/2024 12:00", {}),
        ("3 Feb 2024", "4th March 2024", {}),
        ('"Feb 3, 2024"', "04-Mar-24", {}),
        ("2024-04", "2024-05", {}),
    ],
)
def test_dates(tmp_path, first, second, options):
    visits, account = read(tmp_path, f"date,count\n{first},5\n{second},6\n", **options)
    assert [time for _, time, _ in visits] == [0, 30] and "counts days from 2024" in account


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,count\n01/02/2024,5\n01/03/2024,6\n", "row 2.*ambiguous.*--dates day-first"),
        ("date,count\n13/02/2024,5\n02/14/2024,6\n", "row 3.*not a time like the others"),
        (
            "day,count,x\n1,5,a\n2,6,a\n2,7,b\n",
            "row 4.*repeats the time 2 of s.csv, row 3.*--series",
        ),
        ("day,count\n1,5\n,6\n", "row 3.*has no time"),
        ("time,count\n3 h,5\n2 d,6\n", "several units"),
        ("day,count\n1,5\n2,2e9\n", "row 3.*over the limit of 1,000,000,000"),
        ("a,b\n1,5\n2,6\n", "holds the times"),
        ("day,a,b\n1,5,0.5\n2,6,0.1\n", "holds the counts"),
    ],
)
def test_doubt_gets_a_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)

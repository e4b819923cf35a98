"""Ordinary files that were once misread, and others of their kinds."""

import zipfile
from pathlib import Path

import pytest
from openpyxl import Workbook

import vbd
from planning import Computed
from vbd.inputs.counts import read_counts
from vbd.pipeline.config import read
from vbd.pipeline.plan import Plan
from vbd.stages.fit import SnapshotSection

CASES = Path(__file__).parents[1] / "data/cases"


def counts_in(path, **options):
    section = SnapshotSection(file=str(path), **options)
    groups, notes = read_counts(section, section.column, section.frequency)
    return {label: dict(counts.niches) for label, counts in groups.items()}, "\n".join(notes)


@pytest.mark.parametrize(
    ("name", "options", "expected", "told"),
    [
        ("numeric_header_labelled.csv", {"column": "14"}, {"all": (12, 4)}, "header in row 1"),
        ("numeric_header_labelled.csv", {"column": "column 3"}, {"all": (12, 4)}, "'14' as counts"),
        ("hash_header.csv", {}, {"all": (100, 5)}, "'frequency' as frequencies"),
        ("hash_rows.csv", {}, {"all": (8, 9)}, "read rows 2-9"),
        ("tally_n.csv", {"frequency": "n"}, {"all": (100, 5)}, "'cells' as counts"),
        ("tally_n.csv", {"column": "cells", "frequency": "none"}, {"all": (5, 5)}, "not use 'n'"),
        ("case_distinct_groups.csv", {"group": "rnai"}, {"dl": (24, 9)}, "merged the group 'Dl'"),
        (
            "case_distinct_groups.csv",
            {"group": "rnai", "exact_groups": True},
            {"Dl": (12, 9), "dl": (12, 3)},
            "'rnai' as groups",
        ),
        ("stray_format.xlsx", {}, {"all": (3, 5)}, "read rows 2-4"),
        ("one_group_all_zero.csv", {"group": "genotype"}, {"control": (12, 3)}, "group 'mutant'"),
        ("two_row_header.xlsx", {"column": "B"}, {"all": (8, 3)}, "header in rows 2-3"),
        ("two_row_header.xlsx", {"column": "mouse b green"}, {"all": (8, 10)}, "skipped row 1"),
        ("two_row_header.xlsx", {"column": "4"}, {"all": (8, 4)}, "'Mouse B red' as counts"),
        ("rownames.csv", {}, {"all": (100, 5)}, "did not use 'rownames'"),
        ("r_write_csv.csv", {}, {"all": (12, 3)}, "'cells' as counts"),
        ("r_write_table.txt", {"column": "cells"}, {"all": (12, 3)}, "read rows 2-13"),
        ("r_write_table.txt", {"group": "genotype"}, {"wt": (12, 3)}, "'cells' as counts"),
        (
            "wide.csv",
            {"column": ["control", "mutant"]},
            {"control": (12, 3), "mutant": (12, 9)},
            "",
        ),
        ("tally_across.csv", {}, {"all": (100, 5)}, "across the page"),
    ],
)
def test_niches_and_largest_count(name, options, expected, told):
    groups, account = counts_in(CASES / name, **options)
    assert {label: (sum(n.values()), max(n)) for label, n in groups.items()} == expected
    assert told in account


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        (
            "tally_n.csv",
            {"column": "cells"},
            "'n' looks like frequencies; name it with --frequency",
        ),
        ("unsaved_formulas.xlsx", {}, "cell A4: its formula has no saved value; open"),
        ("two_row_header.xlsx", {"column": "red"}, "by its letter, B or D"),
        ("wide.csv", {}, "once for each"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(vbd.InputError, match=message):
        counts_in(CASES / name, **options)


@pytest.mark.parametrize(
    ("text", "options", "told"),
    [
        ("# cells\n4.000000e+00\n4.000000e+00\n7.000000e+00\n", {}, "header in row 1"),
        ("# id cells\n1.0e+00 4.0e+00\n2.0e+00 4.0e+00\n3.0e+00 7.0e+00\n", {}, "'cells' as"),
        ("1.0e+00 4.0e+00\n2.0e+00 4.0e+00\n3.0e+00 7.0e+00\n", {"column": "B"}, "no header"),
        ("  cells\n1     4\n2     4\n3     7\n", {}, "read rows 2-4"),
        ('"x"\n"1" 4\n"2" 4\n"3" 7\n', {}, "'x' as counts"),
        ('"cells"\n"1",4\n"2",4\n"3",7\n', {}, "'cells' as counts"),
        ("g\tcells\n1\ta\t4\n2\ta\t4\n3\ta\t7\n", {}, "'cells' as counts"),
        ("crypt id   cell count\na          4\nb          4\nc          7\n", {}, "'cell count'"),
        ('"","Var1","Freq"\n"1","4",2\n"2","7",1\n', {}, "'Freq' as frequencies"),
        (" 3  4  5  7 \n 0  2  0  1 \n", {}, "across the page"),
        ("4,4,7,0\n", {}, "left out column 4"),
        ("cells,4,4,7\n", {}, "across the page"),
        ("note,cells\na&nbsp;,4\nb,4\nc,7\n", {}, "'cells' as counts"),
        ("id,cells\n,-\n1,4\n2,\x1b[32m4\x1b[0m\n3,7\n", {}, "header in rows 1-2"),
        (",7,14\n0,9,4\n1,9,4\n2,9,7\n", {"column": "14"}, "header in row 1"),
        ("7,14\n9,4\n9,4\n9,7\n", {"column": "14"}, "header in row 1"),
        ("1,2\n9,4\n9,4\n9,7\n", {"column": "2", "header": 1}, "header in row 1"),
        ("Day\nid,7,14,21\n1,9,4,1\n2,9,4,1\n3,9,7,1\n", {"column": "C"}, "skipped row 1"),
        ("id,cells\n1,4\n# 2,9\n3,4\n4,7\n", {}, "skipped row 3 as comments"),
        ('# a "note\n#,cells\n1,4\n2,4\n3,7\n', {}, "header in row 2"),
        ("id,cells\n1,4\n\nMouse 2\nID,Cells\n1,4\n2,7\n", {}, "skipped rows 4-5 as headers"),
        ("id,cells\n,(per crypt)\n1,4\n2,4\n3,7\n", {}, "header in rows 1-2"),
        ("id,cells\n1,4\n2,4\n3,7\n4,90*\n5,NA\n", {}, "left out row 5: marked with *"),
        ("wt,,ko,\n4,7,1,1\n4,,1,1\n", {"column": "wt"}, "as more of 'wt'"),
        ("cells\n4\n3.9999999999999996\n7\n#N/A\n", {}, "left out row 5: no value"),
    ],
)
def test_what_programs_write(tmp_path, text, options, told):
    (tmp_path / "c.txt").write_text(text)
    groups, account = counts_in(tmp_path / "c.txt", **options)
    assert groups == {"all": {4: 2, 7: 1}} and told in account


def test_a_tally_with_a_row_or_a_column_for_each_group(tmp_path):
    expected = {"ko": {3: 5}, "wt": {1: 2, 2: 1}}
    (tmp_path / "rows.csv").write_text("cells,1,2,3\nwt,2,1,0\nko,,0,5\n")
    assert counts_in(tmp_path / "rows.csv")[0] == expected
    (tmp_path / "columns.csv").write_text("cells,wt,ko\n1,2,\n2,1,0\n3,0,5\n")
    assert counts_in(tmp_path / "columns.csv", frequency=["wt", "ko"])[0] == expected


def test_a_number_that_may_be_a_name_or_a_position_is_not_guessed(tmp_path):
    (tmp_path / "c.csv").write_text("1,2\n9,4\n9,4\n")
    with pytest.raises(vbd.InputError, match="--header 1 or --header none"):
        counts_in(tmp_path / "c.csv", column="2")


def test_an_unsaved_formula_in_another_column_does_no_harm(tmp_path):
    book = Workbook()
    for row in (["cells", "twice"], [4, "=2*A2"], [4, "=2*A3"]):
        book.active.append(row)
    book.save(tmp_path / "c.xlsx")
    assert counts_in(tmp_path / "c.xlsx", column="cells")[0] == {"all": {4: 2}}


def test_hidden_rows_and_columns_are_named(tmp_path):
    assert "hidden was read like the rest: rows 4-5;" in counts_in(CASES / "hidden_rows.xlsx")[1]
    sheet = (book := Workbook()).active
    for row in (["note", "cells"], ["a", 4], ["b", 9], ["a", 7]):
        sheet.append(row)
    sheet.auto_filter.ref = "A1:B4"
    sheet.auto_filter.add_filter_column(0, ["a"])
    for part in (sheet.row_dimensions[3], sheet.row_dimensions[9], sheet.column_dimensions["A"]):
        part.hidden = True
    book.save(tmp_path / "c.xlsx")
    groups, account = counts_in(tmp_path / "c.xlsx")
    assert groups == {"all": {4: 1, 9: 1, 7: 1}}
    assert "by a filter, was read like the rest: row 3, column A;" in account


def test_oversized_files_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr("vbd.inputs.reader.delimited_rows", None)
    with (path := tmp_path / "p.csv").open("wb") as file:
        file.truncate(160 * 10**6)
    for attempt in (counts_in, lambda p: Plan({"grid": str(p)}), lambda p: read([p])):
        with pytest.raises(vbd.InputError, match="160 MB is over the limit"):
            attempt(path)
    path.write_bytes(b"9,0\n" * 1_100_000)
    with pytest.raises(vbd.InputError, match="1,100,000 rows is over the limit of 1,000,000"):
        Plan({"grid": str(path)})
    path.write_bytes(b"9," * 21_000_000)
    with pytest.raises(vbd.InputError, match="21,000,000 cells"):
        counts_in(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/worksheets/sheet1.xml", bytes(130 * 10**6))
    with pytest.raises(vbd.InputError, match="130 MB, when unpacked"):
        counts_in(path)


@pytest.mark.parametrize("second", ["-,-", "---,--------", "cells,-"])
def test_dashes_under_the_header_of_a_points_file(tmp_path, second):
    (tmp_path / "p.csv").write_text(f"N,phi_star\n{second}\n10,0.5\n20,0.5\n")
    assert "read rows 3-4" in Plan({"grid": str(tmp_path / "p.csv")}).notes[0]


def test_a_points_file_is_read_alike_and_accounted_for(tmp_path):
    (tmp_path / "p.txt").write_text('"N" "phi_star"\n"1" 10 1/4\n"2" 20 0.5\n"3" 10 0.25\n')
    (account, repeats) = Plan({"grid": str(tmp_path / "p.txt")}).notes
    assert "'phi_star' as phi_star" in account and "row 4: the same as an earlier" in repeats


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pow", 5.41745056),
        ("euler_e", 3.163177783),
        ("fraction_value", 10.107538858),
        ("parameters_in_model", 6.251684052),
    ],
)
def test_configs(tmp_path, name, expected):
    points = Computed(tmp_path, read([CASES / f"{name}.yaml"])).table("grid", "points")
    assert points.log10_extinction_time[0] == pytest.approx(expected, abs=1e-8)


def test_configs_that_need_a_word_or_a_rounding():
    with pytest.raises(vbd.InputError, match="the state, which is `n`"):
        Plan(read([CASES / "state_named_N.yaml"]))
    resolved = Plan(read([CASES / "nearly_whole_initial.yaml"])).resolved
    assert resolved["transients"]["points"][0]["initial"] == 25

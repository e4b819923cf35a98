import pytest
from openpyxl import Workbook

from vbd import InputError
from vbd.inputs import counts
from vbd.stages.fit import SnapshotSection


def read_counts(path, **options):
    section = SnapshotSection(file=str(path), **options)
    return counts.read_counts(section, section.column, section.frequency)[0]


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "c.csv").write_bytes(text.encode(encoding))
    return read_counts(tmp_path / "c.csv", **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("cells\n4\n4\n7\n", {}),
        ("4\n4\n7", {}),
        ("Cells\r\n4,0\r\n4,0\r\n7,0\r\n", {"encoding": "utf-8-sig"}),
        ("Crypts, day 3\n\nID\tCount\n1\t4.0\n\n2\t 4 \n3\t7\n", {"encoding": "utf-16"}),
        ("Größe;Maus\n4,0;a\n4;b\n7;c\n;;\n", {"encoding": "cp1252"}),
        ("sep=;\nslide;LGR5\n1;4\n1;4\n2;7\n", {"column": "lgr5"}),
        ("Experiment,3\nid,cells\n1,4\n2,4\n3,7\n", {}),
        ('"","x"\n"1",4\n"2",4\n"3",7\n', {"column": "x"}),
        ("count,frequency\n4,2\n5,0\n7,1\n", {}),
        ("size,crypts\n4,2\n7,1\n", {"frequency": "crypts"}),
        ("id cells\n1 4\n2 4\n3 7\n", {}),
        ("cells\n4.000\n4.000\n7.000\n", {}),
    ],
)
def test_files_as_people_save_them(tmp_path, text, options):
    assert read(tmp_path, text, **options)["all"].niches == {4: 2, 7: 1}


def test_what_is_left_out_is_counted_by_group(tmp_path):
    groups = read(tmp_path, "g,cells\nAa,3\nAa,NA\nAa,\naa,0\naa,2\nWT,1\nwt,1\n", group="G")
    summary = {name: (dict(c.niches), c.empty_cells, c.zeros) for name, c in groups.items()}
    assert summary == {"Aa": ({3: 1}, 2, 0), "aa": ({2: 1}, 0, 1), "WT": ({1: 2}, 0, 0)}


def test_workbook(tmp_path):
    book = Workbook()
    for row in (["Title"], [], [None, "id", "Cells"], [None, 1, 4.0], [None, 2], [None, 3, "7"]):
        book.active.append(row)
    book.create_sheet("Notes")
    book.save(tmp_path / "c.xlsx")
    found = read_counts(tmp_path / "c.xlsx")["all"]
    assert (found.niches, found.empty_cells) == ({4: 1, 7: 1}, 1)
    book["Notes"].append([5])
    book.save(tmp_path / "c.xlsx")
    with pytest.raises(InputError, match="has the sheets 'Sheet', 'Notes'"):
        read_counts(tmp_path / "c.xlsx")
    assert read_counts(tmp_path / "c.xlsx", sheet="notes")["all"].niches == {5: 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cells\n4\n-2\n", "row 3, column 'cells': -2 is not allowed"),
        ("cells\n4\n\n2,5\n", "row 4, column 'cells': 2.5 is not allowed"),
        ("cells\n4\nmany\n5\n", "row 3.*'many' is not a number"),
        ("cells\n4\n1.000\n", "row 3.*decimal or thousands"),
        ("Crypt_ID,LGR5_Count,Ectopic_Count\n1,2,1\n", "'Crypt_ID', 'LGR5_Count', 'Ectopic_Count'"),
        ("label,score\n1,4\n2,5\n", "which of the columns"),
        ("cells,count\n1,4\n2,5\n", "which of the columns"),
        ("crypt_id\n1\n2\n", "which of the columns"),
        ("1,4\n2,5\n", "'column 1', 'column 2'"),
        ("id,cells\n1,4\n2,4,0\n", "row 3: has more cells"),
        ("id,cells\n1,4\n2,5\nTotal,9\n", "row 4: 'Total' is a summary"),
        ("cells\n0\nNA\n", "no count above 0"),
        ("", "holds no numbers"),
    ],
)
def test_doubt_gets_a_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_row_numbers_are_not_taken_for_counts_beside_a_group(tmp_path):
    rows = "".join(f"{i},3\n" for i in range(1, 7))
    with pytest.raises(InputError, match="which of the columns"):
        read(tmp_path, f"label,g\n{rows}", group="g")
    assert read(tmp_path, f"label,frequency\n{rows}")["all"].niches.total() == 18


@pytest.mark.parametrize("header", ["tissue,cells", "g,x"])
@pytest.mark.parametrize("first", ["a,about 5", "b2,5?", "c,#DIV/0!", "c,inf"])
def test_a_spoilt_first_row_is_not_taken_for_a_header(tmp_path, header, first):
    with pytest.raises(InputError, match=r"row 2, column .* is not a number"):
        read(tmp_path, f"{header}\n{first}\na,4\nb1,7\na,4\n", column="B")

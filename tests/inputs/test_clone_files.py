"""Every layout of a file of clones gives the same table."""

import pytest

from vbd import InputError
from vbd.inputs.clones import read_clones
from vbd.stages.fit_clones import FitClones

TABLE = [[2, 1, 0, 0], [1, 0, 1, 1]]  # at days 4 and 10, in quarters


def read(tmp_path, text, **keys):
    (path := tmp_path / "clones.csv").write_text(text.replace("|", "\n") + "\n")
    groups, notes = read_clones(FitClones(file=str(path), **keys))
    return groups.get("all", groups), " ".join(notes)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("day,size|4,1|4,1|4,2|10,1|10,3|10,4", {"parts": 4}),
        ("clone,day,area|1,4,1|2,4,1|3,4,2|4,10,1|5,10,3|6,10,4", {"parts": 4}),
        ("Size,Clones,Time|1,2,4|2,1,4|1,1,10|3,1,10|4,1,10|4,0,4", {"parts": 4}),
        (
            "a,b,c|4,1,2|4,2,1|10,1,1|10,3,1|10,4+,1",
            {"parts": 4, "time": "a", "column": "b", "frequency": "c"},
        ),
        ("day,fraction|d4,1/4|d4,1/4|d4,1/2|d10,1/4|d10,3/4|d10,1", {}),
        ("day;size|4;0,25|4;0,25|4;0,5|10;0,25|10;0,75|10;1", {"parts": 4}),
        ("day,size|4,25%|4,25%|4,50%|10,25%|10,75%|10,100%", {"parts": 4}),
        ("size,4,10|1,2,1|2,1,0|3,0,1|4,,1", {"parts": 4}),
        (",day 4,day 10|1,2,1|2,1,0|3,0,1|4,0,1", {"parts": 4}),
        (",4,10|1/4,2,1|2/4,1,0|3/4,0,1|4/4,0,1", {}),
        ("day,1,2,3,4|4,2,1,0,0|10,1,0,1,1", {"parts": 4}),
        ("day,1,2,3,4|d4,2,1,0,0|d10,1,0,1,1", {"parts": 4}),
        ("day,1/4,2/4,3/4,4/4|4,2,1,0,0|10,1,0,1,1", {}),
        ("day,size 1,size 2,size 3,size 4|4,2,1,0,0|10,1,0,1,1", {"parts": 4}),
        ("size,4E+00,1E+01,total|1,2,1,3|2,1,0,1|3,0,1,1|4,0,1,1", {"parts": 4}),
        ("x,4,10|1,2,1|2,1,0|3,0,1|4,0,1", {"parts": 4, "column": "x"}),
        ("day 4,day 10|1,1|1,3|2,4", {"parts": 4}),
        ("day,4,4,4,10,10,10|size,1,1,2,1,3,4", {"parts": 4}),
    ],
)
def test_layouts(tmp_path, text, keys):
    clones, _ = read(tmp_path, text, **keys)
    assert (clones.times.tolist(), clones.table.tolist(), clones.parts) == ([4, 10], TABLE, 4)


@pytest.mark.parametrize(
    ("text", "keys", "doubt", "unit"),
    [
        ("day,size|4,1|4,8", {}, True, "day"),
        ("day,size|4,1|4,8", {"cells": True}, False, "day"),
        ("time,size|4,1|4,17", {}, False, None),
        ("time (weeks),basal_cells|4,1|4,8", {}, False, "week"),
        ("time,size|d4,1|d4,8 cells", {}, False, "day"),
        ("size,week 1,week 2|1,5,3|2,1,4", {}, True, "week"),
        ("day,size,cell line|4,1,a|4,8,a", {"group": "cell line"}, True, "day"),
    ],
)
def test_units(tmp_path, text, keys, doubt, unit):
    clones, _ = read(tmp_path, text, **keys)
    clones = clones["a"] if "group" in keys else clones
    assert (clones.may_be_parts, clones.unit) == (doubt, unit)


def test_groups_and_animals_of_a_wide_table(tmp_path):
    text = "genotype,mouse,day,1,2,3+|WT,a,4,2,1,0|wt,b,4,1,0,1|KO,c,4,0,0,5|none,d,4,0,0,0"
    groups, notes = read(tmp_path, text, group="genotype")
    assert groups["WT"].counts.tolist() == [[2, 1, 0], [1, 0, 1]]
    assert groups["WT"].animal_of.tolist() == [0, 1] and groups["KO"].table.tolist() == [[0, 0, 5]]
    assert "skipped the group 'none'" in notes and "'mouse' as animals" in notes


def test_a_tail_holds_at_each_time_that_does_not_split_it(tmp_path):
    clones, notes = read(tmp_path, "day,size|1,1|2,3+|2,4|3,4|3,>4")
    assert clones.classes.tolist() == [[0, 1, 2, 3, 4], [0, 1, 2, 2, 2], [0, 1, 2, 3, 4]]
    assert clones.table[1].tolist() == [0, 0, 2, 0, 0] and "pooled 1 clone(s)" in notes


def test_every_row_is_used_or_accounted_for(tmp_path):
    text = "genotype,day,size|a,4,0|a,4,NA|b,4,1|b,4,2|b,4,7*"
    clones, notes = read(tmp_path, text, min_size=2)
    assert clones.totals.tolist() == [1]
    for words in ("2 clone(s) of a size below 2", "row 3: no size", "row 6: marked", "pooled all"):
        assert words in notes


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("day,size|4,1|4,03-Aug", {}, "row 3, column 'size': '03-Aug' is not a clone size"),
        ("day,size|4,0.375|4,0.5", {}, "--parts"),
        ("day,size|4,0.3|4,0.5", {"parts": 8}, "not a whole number of parts"),
        ("day,size|4,1|4,3/8|4,5", {}, "could be parts or whole niches"),
        ("day,size|4,1|4,1.000", {}, "decimal or thousands"),
        ("day,size|4,1|,2", {}, "row 3, column 'size': its time is missing"),
        ("day,size|-4,1|4,2", {}, "at time -4"),
        ("day,size|2024-01-01,1|2024-01-09,2", {}, "times are dates"),
        ("a,b|4,1|4,2", {}, "--time"),
        ("day,size,n|4,1,30|4,2,10", {}, "looks like frequencies"),
        ("day,size,clones|4,1,|4,2,10", {}, "give a frequency"),
        ("day,size,WT|" + "|".join(f"4,{m},9" for m in range(1, 13)), {}, "'WT' looks like freq"),
        ("day,one,2,3|4,9,5,1|10,4,4,4", {}, "the heading 'one' is not a time or a size"),
        ("x,4,10|1,2,1|2,1,0", {}, "sizes or its times"),
        ("day 4,day 10|2,1|1,0|0,1|0,1", {"parts": 4}, "add a column `size`"),
        ("day,size,mouse|4,1,a|4,2,", {}, "row 3, column 'mouse': is empty"),
    ],
)
def test_refusals(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **keys)

"""What the results of the three fits have in common."""

import pickle

import pandas as pd
import pytest

import vbd

NICHES = pd.DataFrame({"id": list("abcdefghijkl"), "cells": [4, 5, 6, 6, 5, 6, 6, 3, 6, 5, 6, 0]})
VISITS = pd.DataFrame({"year": range(8), "count": [9, 12, 11, 16, 15, 22, 24, 23]})
CLONES = pd.DataFrame(
    {"day": [3] * 3 + [9] * 3, "cells": [1, 2, 4] * 2, "clones": [9, 4, 1, 4, 5, 4]}
)
FITS = {
    "snapshot": (NICHES, lambda data: vbd.fit(data, column="cells", bootstrap=9)),
    "series": (VISITS, lambda data: vbd.fit_series(data, time="year", model="linear", bootstrap=9)),
    "clones": (CLONES, lambda data: vbd.fit_clones(data, model="critical", bootstrap=9)),
}
MEMBERS = "estimates log_likelihood aic intervals converged p_value verdict".split()


@pytest.mark.parametrize("kind", FITS)
def test_a_result_is_the_same_from_a_file_in_any_order_and_after_pickling(kind, tmp_path):
    frame, fit = FITS[kind]
    frame.to_csv(tmp_path / "data.csv", index=False)
    one, other = fit(frame), fit(tmp_path / "data.csv")
    found = {name: getattr(one, name) for name in MEMBERS}
    assert {name: getattr(other, name) for name in reversed(MEMBERS)} == found
    assert one.plot().axes and "data.csv" in other.notes[0]
    one.estimates.clear(), one.intervals.clear()
    for result in (one, pickle.loads(pickle.dumps(one)), pickle.loads(pickle.dumps(fit(frame)))):
        assert {name: getattr(result, name) for name in MEMBERS} == found
    with pytest.raises(AttributeError):
        one.log_likelihood = 0

    for name, row in one.summary().iterrows():
        assert (row.estimate, row.low, row.high) == (one.estimates[name], *one.intervals[name])
    assert "<table" in one._repr_html_() and f"of {one.model} to" in repr(one)


def test_groups_give_a_dict_and_unknown_keys_a_message():
    frame = pd.concat([NICHES.assign(gut="<a>"), NICHES[:5].assign(gut="b")])
    found = vbd.fit(frame, column="cells", group="gut")
    assert {name: each.niches for name, each in found.items()} == {"<a>": 11, "b": 5}
    with pytest.raises(vbd.InputError, match=r"colum: is not an argument.*'column'"):
        vbd.fit(frame, colum="cells")
    with pytest.raises(vbd.InputError, match=r"column: is for a file or a DataFrame"):
        vbd.fit([3, 4], column="cells")


def test_a_search_that_did_not_converge_says_so(monkeypatch):
    monkeypatch.setattr("vbd.fitting.newton._MOST_TURNS", 0)
    found = vbd.fit_series(VISITS, model="linear", bootstrap=0)
    assert not found.converged and "did not converge" in found.verdict

"""tests/data/format-1 is a released result. Never regenerate it: later versions must read it."""

import json
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import vbd
from examples import small
from planning import Computed
from running import REPOSITORY
from vbd.config import load
from vbd.pipeline.config import read
from vbd.pipeline.plan import Plan
from vbd.sweeps.task import SCHEMAS
from vbd.tables.build import arrow_schema
from vbd.tables.io import read_stamp, read_table, table_writer

STORED = Path(__file__).parents[1] / "data/format-1/tables"
ADDED = Path(__file__).parents[1] / "data/format-1-additions"
POINTS = SCHEMAS["points"].at_points(["phi_star"])


@pytest.fixture(scope="module")
def schemas():
    """Of the tables that the shipped configs write, apart from the paper's own."""
    found = {}
    for name in ("config", "dynamics", "fit", "points"):
        for job in Plan(read([REPOSITORY / f"config/{name}.yaml"])).computing:
            found |= {t: f.schema for t, f in job.outputs.items() if "/tables/paper" not in f.path}
    return found


@pytest.mark.parametrize("path", sorted(STORED.glob("*.parquet")), ids=lambda path: path.stem)
def test_version_1_opens_and_its_columns_are_still_written(path, schemas):
    stamp, rows = read_stamp(path), read_table(path)
    assert stamp["format_version"] == "1" and len(rows) > 0
    assert rows.equals(rows.sort_values(stamp["key"].split(",")))
    assert set(pq.read_schema(path)) <= set(arrow_schema(schemas[path.stem]))


@pytest.mark.parametrize("path", sorted(ADDED.glob("*/*.parquet")), ids=lambda path: path.stem)
def test_the_tables_added_since_open_and_are_still_written(path):
    stamp, rows = read_stamp(path), read_table(path)
    assert len(rows) > 0 and rows.equals(rows.sort_values(stamp["key"].split(",")))
    config = load.anchored(small(f"{path.parent.name}.yaml"), REPOSITORY / "config")
    files = {t: f for job in Plan(config).computing for t, f in job.outputs.items()}
    assert set(pq.read_schema(path)) <= set(arrow_schema(files[path.stem].schema))


def test_its_config_still_gives_its_values():
    config = Plan(json.loads(read_stamp(STORED / "points.parquet")["config"])).config
    for name, found in zip(("points", "approximations"), vbd.sweep(**config.grid), strict=True):
        stored = read_table(STORED / f"{name}.parquet")
        pd.testing.assert_frame_equal(found[stored.columns], stored, rtol=1e-9, atol=1e-9)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "points.parquet"
    path.write_text("old")
    with pytest.raises(OSError), table_writer(path, POINTS, {}) as writer:
        writer.write(pq.read_table(STORED / "points.parquet"))
        raise OSError
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_newer_format_is_refused(tmp_path):
    with table_writer(tmp_path / "t", POINTS, {"format_version": "2"}):
        pass
    with pytest.raises(vbd.InputError, match="upgrade"):
        read_table(tmp_path / "t")


@pytest.mark.parametrize(
    ("name", "stored", "columns"),
    [
        ("fit", STORED / "fit.parquet", "N phi_star mean log10_extinction_time"),
        ("fit_series", ADDED / "fit_series/series_fit.parquet", "N phi_star rate"),
    ],
)
def test_the_fits_of_earlier_releases_still_come_out(tmp_path, name, stored, columns):
    config = load.anchored(small(f"{name}.yaml"), REPOSITORY / "config")
    config.pop("power")
    keys = ["group", "model"]
    then = read_table(stored).set_index(keys)
    now = Computed(tmp_path, config).table(name, stored.stem).set_index(keys).loc[then.index]
    names = [column + end for column in columns.split() for end in ("", "_low", "_high")]
    pd.testing.assert_frame_equal(now[["aic", *names]], then[["aic", *names]], rtol=1e-4, atol=1e-7)

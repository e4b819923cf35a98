"""Fills the report's template from the tables and the figures."""

import base64
import io
import json
import platform
from collections import Counter
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml
from PIL import Image

from vbd.approximations.methods import METHODS
from vbd.report.explorer import explorer_data
from vbd.support.locations import REPORT
from vbd.support.version import VERSION, numerics_version
from vbd.support.wording import MODEL_LABELS, REGIME_LABELS
from vbd.sweeps.view import View
from vbd.tables.io import atomic, open_table, read_table
from vbd.tables.schemas import FORMAT_VERSION

_PACKAGES = ("snakemake", "numpy", "scipy", "numba", "pyarrow", "pandas", "matplotlib")
_BUDGET = 14_000_000  # bytes of embedded data


def write_report(
    path: str,
    config: Mapping[str, Any],
    files: Mapping[str, str],
    captions: Mapping[str, str],
    view: View | None,
) -> None:
    """`files` has the tables by name, and `captions` the figures by their PNG's path."""
    explorer = view and explorer_data(view, config["methods"], files)
    room = _BUDGET - len(json.dumps(explorer))
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(REPORT), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["number"] = lambda x, digits=4: "–" if pd.isna(x) else f"{x:,.{digits}g}"
    environment.filters["fixed"] = lambda x: f"{x:,.2f}"
    page = environment.get_template("report.html.j2").render(
        config=config,
        config_text=yaml.safe_dump(
            dict(config), sort_keys=False, allow_unicode=True, default_flow_style=None
        )[:200_000],
        explorer=explorer,
        note=view and view.note,
        figures=_figures(captions, room),
        regimes=view and _regimes(files["points"]),
        nulls=view and _nulls(files["approximations"]),
        model_labels=MODEL_LABELS,
        versions=_versions(),
        **{
            name: read_table(files[name]).to_dict("records") if name in files else []
            for name in ("claims", "fit", "power")
        },
    )
    with atomic(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _figures(captions: Mapping[str, str], room: int) -> list[dict[str, Any]]:
    """As large as fits in `room` bytes."""
    for width in (1440, 1000, 700, 500, 300):
        images = [_embedded(png, width) for png in captions]
        if sum(map(len, images)) <= room:
            break
    return [
        {"name": Path(png).stem, "caption": caption, "image": image}
        for (png, caption), image in zip(captions.items(), images, strict=True)
    ]


def _embedded(png: str, width: int) -> str:
    image, buffer = Image.open(png).convert("RGB"), io.BytesIO()
    image.thumbnail((width, 4 * width), Image.Resampling.LANCZOS)
    image.save(buffer, "WEBP", quality=90)
    return base64.b64encode(buffer.getvalue()).decode()


def _tally(path: str, columns: list[str]) -> Counter[tuple[Any, ...]]:
    file, tally = open_table(path, read_dictionary=columns), Counter[tuple[Any, ...]]()
    for group in range(file.num_row_groups):
        rows = file.read_row_group(group, columns, use_threads=False).to_pandas(use_threads=False)
        tally.update(rows.groupby(columns, observed=True).size().to_dict())
    return Counter({k if isinstance(k, tuple) else (k,): count for k, count in tally.items()})


def _regimes(path: str) -> dict[str, int]:
    tally = _tally(path, ["regime"])
    return {label: tally[name,] for name, label in REGIME_LABELS.items()}


def _nulls(path: str) -> list[tuple[str, str, int]]:
    tally = _tally(path, ["method", "null_reason"])
    return [(METHODS[name].label, why, count) for (name, why), count in sorted(tally.items())]


def _versions() -> dict[str, str]:
    return {
        "vbd-sweep": VERSION,
        "table format": str(FORMAT_VERSION),
        "numerics": numerics_version(),
        "Python": platform.python_version(),
        **{name: version(name) for name in _PACKAGES},
    }

"""Fills the report's template from the stages' chapters and figures."""

import base64
import io
import math
import platform
import re
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import yaml
from markupsafe import Markup
from PIL import Image

from vbd.stages.definition import Chapter
from vbd.support.lazy import locate
from vbd.support.locations import MAKER, REPORT
from vbd.support.wording import model_label, number, symbol, with_interval
from vbd.tables.io import atomic, read_findings, read_records
from vbd.tables.schemas import FORMAT_VERSION

_PACKAGES = ("numpy", "scipy", "numba", "pyarrow", "pandas", "matplotlib")
_BUDGET = 14_000_000  # bytes of embedded data
_PIXELS_TO_THE_INCH = 130
# Figures are put in last, when it is known how much room the chapters leave them.
_PLACE = re.compile(r"<!--figure (.*?)-->")


class _Written(NamedTuple):
    key: str
    title: str
    source: str | None
    notes: list[str]
    body: str


def write_report(
    config: Mapping[str, Any],
    sources: Mapping[str, str],
    model: str | None,
    versions: Mapping[str, str],
    chapters: Mapping[str, tuple[Chapter, list[str]]],
    captions: Mapping[str, Mapping[str, str]],
    inputs: Mapping[str, str],
    outputs: Mapping[str, str],
    fingerprint: str,
) -> None:
    """`inputs` has the figures as `name.png`, and the chapters' tables as `stage/table`.

    `sources`, `chapters` and `captions` are by stage.
    """
    written = []
    for key in captions:
        chapter, notes = chapters.get(key, (Chapter("Figures"), []))
        if key in chapters or captions[key]:
            paths = {table: inputs[f"{key}/{table}"] for table in chapter.tables}
            body = _chapter(chapter, paths, list(captions[key]))
            written.append(_Written(key, chapter.title, sources.get(key), notes, body))
    room = _BUDGET - sum(len(chapter.body) for chapter in written)
    every = {name: caption for stage in captions.values() for name, caption in stage.items()}
    figures = _figures({name: inputs[f"{name}.png"] for name in every}, every, room)
    text = yaml.safe_dump(
        dict(config), sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    page = _template(REPORT / "report.html.j2").render(
        mark=f"{MAKER} {fingerprint}",
        config=config,
        model=model,
        config_text=text[:200_000],
        chapters=written,
        versions={
            **versions,
            "table format": FORMAT_VERSION,
            "Python": platform.python_version(),
            **{name: version(name) for name in _PACKAGES},
        },
    )
    page = _PLACE.sub(lambda place: figures[place[1]], page)
    with atomic(outputs["page"]) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _chapter(chapter: Chapter, paths: Mapping[str, str], waiting: list[str]) -> str:
    """With a place for each of the `waiting` figures: where the template asks, or at the end."""

    def figures(*names: str) -> Markup:
        placed = [name for name in names or waiting if name in waiting]
        waiting[:] = [name for name in waiting if name not in placed]
        return Markup("".join(f"<!--figure {name}-->" for name in placed))

    if chapter.function:
        context = locate(chapter.function)(paths, **chapter.arguments)
    else:
        tables = {name: read_records(path) for name, path in paths.items() if chapter.template}
        context = tables | dict(chapter.arguments)
    findings = read_findings(next(iter(paths.values()))) if paths else []
    template = _template(chapter.template or REPORT / "findings.html.j2")
    template.environment.globals["figures"] = figures  # so that imported macros have it too
    return template.render(context, findings=findings) + str(figures())


def _template(path: Path) -> jinja2.Template:
    loader = jinja2.FileSystemLoader([path.parent, REPORT])
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {
        "number": lambda x: "–" if x is None else number(x),
        "fixed": lambda x: "–" if x is None else f"{x:,.2f}",
        "whole": "{:,}".format,
        "symbol": symbol,
        "model": model_label,
        "estimate": _estimate,
    }
    return environment.get_template(path.name)


def _estimate(row: Mapping[str, Any], name: str) -> str:
    """A value with its interval, in which a null end means no limit."""
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    return with_interval(
        math.inf if value is None else value,
        -math.inf if low is None else low,
        math.inf if high is None else high,
    )


def _figures(paths: Mapping[str, str], captions: Mapping[str, str], room: int) -> dict[str, str]:
    """Each one's HTML: as it is, or else as large as fits in `room` bytes."""
    for width in (None, 1440, 1000, 700, 500, 300):
        images = {name: _embedded(path, width) for name, path in paths.items()}
        if sum(map(len, images.values())) <= room:
            break
    template = _template(REPORT / "figure.html.j2")
    return {
        name: template.render(
            name=name, caption=captions[name], image=images[name], width=_width(path)
        )
        for name, path in paths.items()
    }


def _width(png: str) -> int:
    with Image.open(png) as image:
        return round(image.width / image.info["dpi"][0] * _PIXELS_TO_THE_INCH)


def _embedded(png: str, width: int | None) -> str:
    kind, content = "png", Path(png).read_bytes()
    if width:
        image, buffer = Image.open(png).convert("RGB"), io.BytesIO()
        image.thumbnail((width, 4 * width), Image.Resampling.LANCZOS)
        image.save(buffer, "WEBP", quality=90)
        kind, content = "webp", buffer.getvalue()
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"

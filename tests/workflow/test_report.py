import shutil

import pytest
from playwright.sync_api import sync_playwright

import vbd
from running import VBD, call, run

pytestmark = pytest.mark.thorough

HOSTILE = '<img src=x onerror="document.title=1"> $\\frac$ _a'


@pytest.fixture
def browse():
    chromium = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        page = browser.new_page(offline=True)
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda r: r.url.startswith(("file:", "data:", "blob:")) or problems.append(r.url),
        )

        def visit(path):
            page.goto(path.as_uri())
            return page

        yield visit
    assert not problems


def spot(page, u, v):
    scale = page.locator("#map").bounding_box()["width"] / 1040
    return {"x": (125 + 885 * u) * scale, "y": (700 - 650 * v) * scale}


def test_pointing_and_clicking(tmp_path, browse):
    name = "a &amp; 'é' $(x) *"
    grid = {"N": [50, 100], "phi_star": [-0.1, 0.4, 0.9]}
    run(tmp_path, {"name": name, "grid": grid, "methods": ["sse"], "figures": {"dpi": 50}})
    page = browse(tmp_path / "results" / name / "report.html")
    assert page.inner_text("#name") == name and "phase diagram" in page.inner_text("h1")
    settings = page.inner_text("pre")
    assert "alpha" in settings and "simulation" not in settings and "shards" not in settings
    assert "no single stable positive fixed point" in page.inner_text("body")
    page.wait_for_selector("#numbers strong")

    page.hover("#map", position=spot(page, 0.9, 0.8))
    text, s = page.inner_text("#numbers"), vbd.solve(100, 0.9)
    assert "N = 100, φ* = 0.9: quasi-steady" in text
    assert f"λ1 = {10**s.log10_lambda1:.3e}" in text and f"mean {s.mean:.5g}" in text

    picture = "document.getElementById('plot').toDataURL()"
    before = page.evaluate(picture)
    page.click("#map", position=spot(page, 0.1, 0.2))
    assert page.get_attribute("#plot", "aria-label") == "Distributions at N = 50, φ* = -0.1"
    assert page.evaluate(picture) != before and "SSE (does not apply)" in page.inner_text("#curves")
    page.keyboard.press("ArrowUp")
    assert "N = 100, φ* = -0.1" in page.inner_text("#numbers")

    seen = {page.evaluate(picture)}
    page.click("#map", position=spot(page, 0.5, 0.2))
    for act in (
        lambda: None,
        lambda: page.check("#log"),
        lambda: page.click("#curves >> text=SSE"),
    ):
        act()
        seen.add(page.evaluate(picture))
    assert len(seen) == 4 and page.get_attribute("#curves >> text=SSE", "aria-pressed") == "false"
    maps = set()
    for layer in ("Regime", "Extinction time", "Best method", "Distance of SSE"):
        page.select_option("#layer", layer)
        maps.add(page.evaluate(picture.replace("plot", "map")))
    assert len(maps) == 4 and "0.01" in page.inner_text("#regimes")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_a_large_grid_is_thinned_and_says_so(tmp_path, browse):
    axis = {"start": 0.5, "stop": 3, "num": 150}
    grid = {"N": {"start": 2, "stop": 101, "step": 1}, "R0": axis, "c": [0, 1]}
    run(tmp_path, {"model": "logistic", "grid": grid, "methods": ["qss"], "figures": {"dpi": 50}})
    report = tmp_path / "results/sweep/report.html"
    assert report.stat().st_size < 15e6
    page = browse(report)
    assert "of 30,000 points" in page.inner_text("body")
    page.select_option("#facet select", "1")
    assert "c = 1" in page.inner_text("#numbers")


def test_fit_command_keeps_group_names_as_text(tmp_path, browse):
    quoted = HOSTILE.replace('"', '""')
    rows = [f'"{quoted}";{count}' for count in ["4,0", "5", "0", "NA", "6", "5", "3"]]
    (tmp_path / "my counts.csv").write_text("\n".join(["Tissue;Cells", *rows]), encoding="utf-16")
    options = ["--group", "tissue", "--bootstrap", "9", "--division-period", "30h"]
    output = call([*VBD, "fit", "my counts.csv", *options], tmp_path)
    assert "too small to tell" in output and "1 zero(s) and 1 empty cell(s)" in output
    page = browse(tmp_path / "results/fit-my counts/report.html")
    assert page.inner_text("h3") == f"{HOSTILE}: 5 niches" and "days" in page.inner_text(".verdict")
    assert page.title() != "1"
    assert all("header in row 1; read rows 2-8" in t for t in (output, page.inner_text("body")))

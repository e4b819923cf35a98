"""Users' labels reach the figure."""

import io
import warnings

import pytest
from matplotlib import font_manager

from vbd.figures import fonts, style

SCRIPT_G = "\N{SCRIPT SMALL G}"  # which STIX has, and DejaVu Sans has not


def drawn(label):
    figure = style.new_figure(2)
    ax = figure.add_subplot()
    ax.plot([0, 1], label=style.literal(label))
    ax.set_title(style.literal(label))
    legend = ax.legend()
    with warnings.catch_warnings(action="error"):
        style.settle(figure)
        for form in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=form)
    return legend.get_texts()


@pytest.fixture
def installed(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", lambda: [font_manager.findfont("STIXGeneral")])
    monkeypatch.setattr(fonts, "_told", set())
    fonts._family_with.cache_clear()
    yield
    fonts._family_with.cache_clear()


def test_a_label_may_start_with_an_underscore():
    assert [text.get_text()[-4:] for text in drawn("_old")] == ["_old"]


def test_an_installed_font_fills_in(installed, capfd):
    assert drawn(f"a{SCRIPT_G}")[0].get_fontfamily()[-1] == "STIXGeneral"
    assert capfd.readouterr().err == ""


def test_without_one_the_user_is_told_in_a_line(installed, capfd):
    drawn("野生型")
    (line,) = capfd.readouterr().err.splitlines()
    assert "no installed font has '野生型'" in line

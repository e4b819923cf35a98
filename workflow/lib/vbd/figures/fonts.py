"""Finds fonts for the characters of users' labels that Matplotlib's own font lacks."""

import warnings
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from vbd.support.errors import announce, shorten

_told: set[str] = set()  # the characters that the user knows to be missing


def fit_fonts(figure: Figure) -> None:
    """Give such labels an installed font that has them, or tell the user that there is none."""
    usual = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    boxes = ""
    for text in figure.findobj(Text):
        label = filter(str.isprintable, text.get_text())
        families = {c: _family_with(c) for c in label if not usual.get_char_index(ord(c))}
        boxes += "".join(c for c, family in families.items() if not family and c not in _told)
        _told.update(boxes)
        if found := dict.fromkeys(filter(None, families.values())):
            text.set_fontfamily([*text.get_fontfamily(), *found])
    if boxes:
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from")  # one for each character
        announce(
            f"no installed font has {shorten(boxes, 30)}, so figures show boxes there; install one "
            "that has, such as Noto Sans, and delete the figures, or change the labels."
        )


@cache
def _family_with(character: str) -> str | None:
    # Plain sans-serif faces first. Last Resort has a box for every character.
    for path in sorted(_installed(), key=lambda p: ("Sans" not in p, "Bold" in p, p)):
        with suppress(OSError, RuntimeError):  # a font that FreeType cannot read
            font = FT2Font(path)
            if font.scalable and font.get_char_index(ord(character)) and "Resort" not in path:
                # Matplotlib's own list is cached, and lacks fonts that were installed since.
                font_manager.fontManager.addfont(path)
                return font.family_name
    return None


@cache
def _installed() -> list[str]:
    return font_manager.findSystemFonts()

"""A file of neighbouring sites, one pair in each row."""

import re
import unicodedata
from decimal import Decimal
from pathlib import Path

from vbd.inputs.cells import is_missing, is_number, plain, rising
from vbd.inputs.reader import read_sheet
from vbd.inputs.sheet import Column, Sheet
from vbd.support.errors import InputError, shorten

_THINGS = "site cell node label id object vertex cellid nodeid siteid".split()
_PAIRS = [
    ("source", "target"),
    ("from", "to"),
    ("firstobjectnumber", "secondobjectnumber"),
    *((thing, other) for thing in _THINGS for other in ("neighbour", "neighbor")),
    *((thing + a, thing + b) for thing in _THINGS for a, b in ("12", "ab", "ij")),
]
# These are also likely as the names of two sites.
_LETTERS = [("a", "b"), ("i", "j"), ("u", "v"), ("v1", "v2")]
_PLAIN_NUMBER = re.compile(r"\+?\d{1,30}(\.\d*)?([eE]\+?\d\d?)?")


def read_edges(path: Path) -> tuple[list[tuple[str, str]], list[str]]:
    """The pairs, and the account of the file."""
    sheet = _sheet(path)
    ends = [sheet.use(c, role) for c, role in zip(_ends(sheet), ("site", "neighbour"), strict=True)]
    pairs: dict[frozenset[str], tuple[str, str]] = {}
    repeats, loops, spellings, respelt = [], [], dict[str, str](), set[str]()
    for row, *cells in zip(sheet.rows, *map(sheet.texts, ends), strict=True):
        if not row.filled:
            continue
        for column, cell in zip(ends, cells, strict=True):
            if is_missing(cell):
                raise InputError(
                    f"{sheet.place(row.line, column)}: is empty; give both sites of the pair, or "
                    "delete the row."
                )
        a, b = (spellings.setdefault(_name(cell).casefold(), _name(cell)) for cell in cells)
        respelt |= {cell for cell in cells if _name(cell) not in (a, b)}
        loops += [row.line] * (a == b)
        repeats += [row.line] * (a != b and frozenset((a, b)) in pairs)
        pairs.setdefault(frozenset((a, b)), (a, b))
    if respelt:
        sheet.note(f"letter case does not tell sites apart, as in {shorten(min(respelt))}")
    words = [name for name in spellings.values() if not is_number(name)]
    if 0 < len(words) < len(spellings) / 2:
        sheet.note(f"most sites are numbers, and {shorten(words)} also count as sites")
    sheet.note_rows(loops, "a site is not its own neighbour")
    sheet.note_rows(repeats, "the same two sites as an earlier row")
    return list(pairs.values()), sheet.account()


def _name(cell: str) -> str:
    """One spelling of a site: 7, 07, 7.0 and 7e0 are the same."""
    text = unicodedata.normalize("NFKC", cell)
    return str(int(Decimal(text))) if _is_whole(text) else text


def _is_whole(text: str) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(text)) and float(text).is_integer()


def _sheet(path: Path) -> Sheet:
    """Sites may have words for names, so a header is told by its names or by digits under it."""
    sheet = read_sheet(path, [], numeric=False)
    names = [{plain(cell) for cell in row.filled} for row in sheet.rows]
    cells = [cell for row in sheet.rows[-3:] for cell in row.filled[:2]]
    if all(map(is_number, cells)):
        return read_sheet(path, [name for pair in _PAIRS + _LETTERS for name in pair])
    numbered = [all(re.search(r"\d", cell) for cell in row.filled[:2]) for row in sheet.rows]
    for index, row in enumerate(sheet.rows[:10]):
        own = names[index].difference(*names[index + 1 :])
        unlike = len(own) > 1 and not numbered[index] and all(numbered[index + 1 :] or [False])
        if unlike or any(set(pair) <= own for pair in _PAIRS + _LETTERS):
            return read_sheet(path, [], header=row.line, numeric=False)
    return sheet


def _ends(sheet: Sheet) -> list[Column]:
    for pair in _PAIRS + _LETTERS:
        found = [column for name in pair for column in sheet.columns if column.is_called([name])]
        if len(found) == 2:
            return found
    columns = sheet.columns
    if len(columns) > 2 and columns[0].title in ("", "X") and columns[1].title:
        columns = columns[rising(sheet.texts(columns[0])) :]  # the row names of R or pandas
    # An unnamed third column holds weights. More would be a matrix, or lists of neighbours.
    if len(columns) == 2 or (len(columns) == 3 and _are_weights(sheet, columns[2])):
        return columns[:2]
    raise InputError(
        f"{sheet.name}: has {len(columns)} column(s) ({sheet.listing()}); give one pair of "
        "neighbours in each row, in two columns called source and target."
    )


def _are_weights(sheet: Sheet, column: Column) -> bool:
    cells = sheet.texts(column)
    named = column.is_called(["weight", "length", "area", "distance", "contactlength"])
    return named or len(set(cells)) == 1 or not all(_is_whole(c) or not c for c in cells)

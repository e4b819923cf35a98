"""A graph in a table: a pair of neighbours in each row, lists of neighbours, or a matrix."""

import re
import unicodedata
from decimal import Decimal
from itertools import product

from vbd.inputs.cells import Row, is_missing, is_number, plain, rising, spans
from vbd.inputs.graph_formats import Links
from vbd.inputs.reader import as_sheet, find_table
from vbd.inputs.sheet import Column, Sheet
from vbd.support.errors import InputError, shorten

_THINGS = "site cell node label id object vertex name var cellid nodeid siteid".split()
_PAIRS = [
    ("source", "target"),
    ("from", "to"),
    ("firstobjectnumber", "secondobjectnumber"),
    *((thing, other) for thing in _THINGS for other in ("neighbour", "neighbor")),
    *((thing + a, thing + b) for thing in _THINGS for a, b in ("12", "ab", "ij")),
    *(
        (a + thing, b + thing)
        for thing in _THINGS
        for a, b in [("source", "target"), ("from", "to")]
    ),
    # These are also likely as the names of two sites.
    *[("a", "b"), ("i", "j"), ("u", "v"), ("v1", "v2")],
]
_WEIGHT_NAMES = "weight length area distance contactlength value freq".split()
_PLAIN_NUMBER = re.compile(r"\+?\d{1,30}(\.\d*)?([eE]\+?\d\d?)?")
_CYTOSCAPE_EDGE = re.compile(r"(.+?) \([^()]+\) (.+)")  # such as "a (pp) b"
_NO_EDGE = re.compile(r"(?i)[+-]?0*[.,]?0*(e[+-]?\d+)?|false")
_MOST_TITLES = 10


def table_links(
    name: str, rows: list[Row], notes: list[str], top: Row | None = None, known: bool = False
) -> Links:
    """If the header is `known`, it is `top`."""
    filled = [row for row in rows if row.filled]
    header_alone = len(filled) == 1 and any(
        set(pair) <= set(map(plain, filled[0].filled)) for pair in _PAIRS if len(pair[0]) > 2
    )
    if not filled or header_alone:
        raise InputError(f"{name}: is empty; give one pair of neighbours in each row.")
    if links := as_matrix(filled) or (None if known else _as_lists(filled)):
        return links._replace(notes=links.notes + notes)
    if known:
        sheet = as_sheet(name, rows if top else rows[1:], top, notes, numeric=False)
    else:
        sheet = _sheet(name, rows, notes)
    return _as_pairs(sheet)


def as_matrix(rows: list[Row]) -> Links | None:
    """With or without titles, and names above and beside it."""
    titles = next((i for i, row in enumerate(rows) if len(row.filled) > 1), 0)
    top, *rest = rows[titles:]
    for has_header, has_labels in product((True, False), repeat=2):
        body = rest if has_header else [top, *rest]
        size = len(body)
        if size < 2 or max(len(row.cells) for row in body) < size + has_labels:
            continue
        grid = [(row.cells[has_labels:] + [""] * size)[:size] for row in body]
        header = list(map(_name, top.filled[-size:])) if has_header else []
        labels = [_name(row.cells[0]) for row in body] if has_labels else header
        labels = labels or [str(site) for site in range(size)]
        entries = {cell for row in grid for cell in row}
        if (
            any(any(row.cells[has_labels + size :]) for row in body)
            or len(set(labels)) < size
            or (has_header and len(set(header)) < size)
            or (has_header and len(top.filled) > size and is_number(top.filled[0]))
            or not all(
                is_number(c) or is_missing(c) or c.lower() in ("true", "false") for c in entries
            )
        ):
            continue
        zeros = {cell for cell in entries if _NO_EDGE.fullmatch(cell) or is_missing(cell)}
        matched = has_header and has_labels and set(header) == set(labels)
        hollow = all(grid[i][i] in zeros for i in range(size))
        if matched or (size > 2 and (hollow or len(entries - zeros) == 1)):
            across = header if matched else labels
            cells = (zip(across, row, strict=True) for row in grid)
            pairs = [
                (a, b)
                for a, row in zip(labels, cells, strict=True)
                for b, cell in row
                if cell not in zeros
            ]
            return Links(
                labels, pairs, [f"read {spans(r.line for r in body)} as an adjacency matrix"]
            )
    return None


def _as_lists(rows: list[Row]) -> Links | None:
    """Each row has a site of its own, and then its neighbours."""
    lists = [[_name(cell.rstrip(":")) for cell in row.filled] for row in rows]
    near = {first: others for first, *others in lists}
    if len(near) < len(lists) or max(map(len, lists)) < 3:
        return None
    pairs = [(site, other) for site in near for other in near[site]]
    mutual = all(site in near.get(other, ()) for site, other in pairs)
    # If each pair is listed once, only uneven rows tell the lists from pairs with whole weights.
    uneven = len(set(map(len, lists))) > 1 and all(other in near for _, other in pairs)
    if not (mutual or (uneven and all(row.cells[0] for row in rows) and rows[0].cells[1:])):
        return None
    return Links(list(near), pairs, [f"read {spans(r.line for r in rows)} as lists of neighbours"])


def _as_pairs(sheet: Sheet) -> Links:
    # A row of units may have nothing under the names of the sites.
    units = [
        row.line for row in sheet.rows[:1] if set(row.cells[:2]) <= {"", "-"} and not row.has_value
    ]
    sheet.note_rows(units, "no sites")
    sheet.rows = [row for row in sheet.rows if row.filled and row.line not in units]
    ends, texts = _ends(sheet)
    numbered = 2 * sum(map(is_number, texts[0] + texts[1])) >= 2 * len(sheet.rows)
    pairs, spellings, respelt = [], dict[str, str](), set[str]()
    for row, *cells in zip(sheet.rows, *texts, strict=True):
        for column, cell in zip(ends, cells, strict=True):
            # Among words, Nan is a name, and so is NA if it stands on both sides.
            if is_missing(cell) and (
                numbered
                or not cell.isalpha()
                or not (_is_name(cell) or all(cell in t for t in texts))
            ):
                raise InputError(
                    f"{sheet.place(row.line, column)}: is empty; give both sites of the pair, or "
                    "delete the row. A site without neighbours cannot be part of the niche."
                )
        a, b = (spellings.setdefault(_name(c).casefold().rstrip("."), _name(c)) for c in cells)
        respelt |= {cell for cell in cells if _name(cell) not in (a, b)}
        pairs.append((a, b))
    if respelt:
        sheet.note(f"case and a full stop do not tell sites apart, as in {shorten(min(respelt))}")
    sites = list(spellings.values())
    _note_odd_names(sheet, sites)
    return Links(sites, _without_zeros(sheet, pairs, len(sites)), sheet.sentences())


def _is_name(cell: str) -> bool:
    return cell.istitle() and cell != "None"


def _without_zeros(sheet: Sheet, pairs: list[tuple[str, str]], sites: int) -> list[tuple[str, str]]:
    """A matrix in long form lists every pair, with 0 for those that are not neighbours."""
    every = (
        len({frozenset(pair) for pair in pairs if pair[0] != pair[1]}) == sites * (sites - 1) / 2
    )
    weights = sheet.measurements()
    if not every or len(weights) != 1:
        return pairs
    zero = [bool(cell and _NO_EDGE.fullmatch(cell)) for cell in sheet.texts(weights[0])]
    if all(zero):
        return pairs
    lines = (row.line for row, absent in zip(sheet.rows, zero, strict=True) if absent)
    sheet.note_rows(lines, f"0 in {weights[0].name!r}, so not neighbours")
    return [pair for pair, absent in zip(pairs, zero, strict=True) if not absent]


def _note_odd_names(sheet: Sheet, sites: list[str]) -> None:
    words = [site for site in sites if not is_number(site)]
    if 0 < len(words) < len(sites) / 2:
        sheet.note(f"most sites are numbers, and {shorten(words)} also count as sites")
    numbers = {int(site) for site in sites if site.isdecimal()}
    serial = len(numbers) == len(sites) and max(numbers) < 2 * len(sites)
    if serial and (absent := set(range(1, max(numbers))) - numbers):
        sheet.note(f"no pair has {spans(absent, 'site')}, which the niche therefore lacks")


def _name(cell: str) -> str:
    """One spelling of a site: 7, 07, 7.0 and 7e0 are the same."""
    text = unicodedata.normalize("NFKC", cell)
    return str(int(Decimal(text))) if _is_whole(text) else text


def _is_whole(text: str) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(text)) and float(text).is_integer()


def _sheet(name: str, rows: list[Row], notes: list[str]) -> Sheet:
    """Sites may have words for names, so a header is told by its names or by digits under it."""
    filled = [row for row in rows if row.filled]
    names = [{plain(cell) for cell in row.filled} for row in filled]
    numbered = [all(re.search(r"\d", cell) for cell in row.filled[:2]) for row in filled]
    in_numbers = all(is_number(cell) for row in filled[-3:] for cell in row.filled[:2])
    if in_numbers and not all(numbered):
        return find_table(name, rows, notes, {word for pair in _PAIRS for word in pair})
    for index, row in enumerate(filled[:-1][:_MOST_TITLES]):
        own = names[index].difference(*names[index + 1 :])
        unlike = len(own) > 1 and not numbered[index] and all(numbered[index + 1 :] or [False])
        unlike |= in_numbers and len(own) > 1 and not any(map(is_number, row.filled))
        if unlike or "interaction" in own or any(set(pair) <= own for pair in _PAIRS):
            return as_sheet(name, rows, row, notes, numeric=False)
    return as_sheet(name, rows, None, notes, numeric=False)


def _ends(sheet: Sheet) -> tuple[list[Column], list[list[str]]]:
    """The two columns of sites, and their cells."""
    for column in sheet.named("name"):  # Cytoscape's table of edges
        matches = [
            match for cell in sheet.texts(column) if (match := _CYTOSCAPE_EDGE.fullmatch(cell))
        ]
        if len(matches) == len(sheet.rows):
            return [sheet.use(column, "pairs")] * 2, [[m[end] for m in matches] for end in (1, 2)]
    ends = _columns_of_sites(sheet)
    for column, role in zip(ends, ("site", "neighbour"), strict=True):
        sheet.use(column, role)
    return ends, list(map(sheet.texts, ends))


def _columns_of_sites(sheet: Sheet) -> list[Column]:
    for pair in _PAIRS:
        found = [column for name in pair for column in sheet.columns if column.is_called([name])]
        # Names that go on, as a, b, c, d do, are those of a matrix that is not square.
        following = pair[1][:-1] + chr(ord(pair[1][-1]) + 1)
        if len(found) == 2 and not (len(sheet.columns) > 3 and sheet.named(following)):
            return found
    columns = sheet.columns
    if len(columns) > 2 and columns[0].title in ("", "X") and columns[1].title:
        columns = columns[rising(sheet.texts(columns[0])) :]  # the row names of R or pandas
    if len(columns) == 2:
        return columns
    if len(columns) > 2:
        first, second, third = (set(sheet.texts(column)) for column in columns[:3])
        words = not any(map(is_number, second))
        if len(columns) == 3 and words and first & third and not second & (first | third):
            return columns[::2]  # the kind of each edge stands between its sites, as in SIF
        like_sites = len(third) > 1 and (
            bool(third & (first | second)) or all(map(_is_whole, third))
        )
        # Whole weights may look like sites, but then the first column is not of row numbers.
        repeats = len(first) < len(sheet.rows) or not all(map(is_number, first))
        repeats |= sheet.name.lower().endswith((".edgelist", ".ncol"))
        weights = not like_sites or (repeats and all(map(is_number, third)))
        if columns[2].is_called(_WEIGHT_NAMES) or (len(columns) == 3 and weights):
            return columns[:2]
    raise InputError(
        f"{sheet.name}: has {len(columns)} column(s) ({sheet.listing()}); give one pair of "
        "neighbours in each row, in two columns called source and target, or a square matrix with "
        "only numbers under and beside the sites' names."
    )

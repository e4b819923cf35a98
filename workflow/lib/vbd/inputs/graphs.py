"""A niche's neighbours, from any file or Python object that holds a graph."""

import os
import re
from collections.abc import Mapping, Set
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vbd.inputs.cells import Row, spans
from vbd.inputs.edges import as_matrix, table_links
from vbd.inputs.frames import FRAME, frame_rows, is_frame
from vbd.inputs.graph_formats import Links, format_links, labelled
from vbd.inputs.reader import WORKBOOK, file_rows
from vbd.inputs.text import decode, read_bytes, require_small_text
from vbd.support import limits
from vbd.support.containers import as_list, is_listing
from vbd.support.errors import InputError, shorten

_KEY = "model.graph"
# Enough for the most sites that can be simulated, with a hundred neighbours each.
_MOST_ROWS, _MOST_MEGABYTES = 100 * limits.SITES, 32
_TUPLE = re.compile(r"\((?=[^)\n]*,)(?:[^()\n]|\([^()\n]*\))*\)")
# While a row is split, private characters stand for the separators inside a name.
_HIDE, _SHOW = str.maketrans(", ", "\ue000\ue001"), str.maketrans("\ue000\ue001", ", ")
_ATTRIBUTES = re.compile(r"""(?m)[,;\t ]"?\{(?:['"].*)?\}"?[ \t]*$""")


class Neighbours(NamedTuple):
    name: str  # for messages
    sites: list[str]
    pairs: list[tuple[str, str]]  # each once
    account: list[str]


def read_graph(given: object) -> Neighbours:
    if isinstance(given, str | os.PathLike):
        path = Path(os.path.expanduser(given))
        name, links = path.name, _of_file(path)
    else:
        name, links = _KEY, _of_object(given)
    pairs: dict[frozenset[str], tuple[str, str]] = {}
    for a, b in links.pairs:
        if a != b:
            pairs.setdefault(frozenset((a, b)), (a, b))
    if not pairs:
        raise InputError(f"{name}: holds no pair of neighbours; give some.")
    # Also those without neighbours, which must not vanish.
    sites = list(dict.fromkeys([*(site for pair in links.pairs for site in pair), *links.sites]))
    loops = sum(a == b for a, b in links.pairs)
    repeats = len(links.pairs) - loops - len(pairs)
    found = f"{len(sites):,} sites and {len(pairs):,} edges; weights and direction were not used"
    found += f"; {repeats:,} repeated or reversed edge(s) count once" * bool(repeats)
    found += f"; left out {loops:,} loop(s), as a site is not its own neighbour" * bool(loops)
    account = [f"{name}: {note}." for note in (*links.notes, found)]
    # A plain list of pairs holds nothing that could have been misread.
    return Neighbours(name, sites, list(pairs.values()), account if links.notes else [])


def _of_file(path: Path) -> Links:
    name, data, notes = path.name, read_bytes(path, _MOST_MEGABYTES), list[str]()
    if not data.startswith((WORKBOOK, b"\xd0\xcf")):
        require_small_text(name, data, _MOST_ROWS)
        text, notes = decode(name, data)
        if links := format_links(name, text):
            return links._replace(notes=links.notes + notes)
        _require_few_sites(name, text)
        if comments := [i + 1 for i, line in enumerate(text.split("\n")) if line[:1] == "%"]:
            notes.append(f"skipped {spans(comments)} as comments")
        # networkx ends a row with its attributes, and names the sites of a grid (0, 1).
        text = _ATTRIBUTES.sub("", re.sub(r"(?m)^%.*", "", text))
        data = _TUPLE.sub(lambda match: match[0].translate(_HIDE), text).encode()
    rows, more = file_rows(name, data, set(), None, _MOST_ROWS)
    for _, cells in rows:
        cells[:] = (cell if cell.isascii() else cell.translate(_SHOW) for cell in cells)
    return table_links(name, rows, notes + [note.translate(_SHOW) for note in more])


def _require_few_sites(name: str, text: str) -> None:
    """Before a long table is parsed: two of its columns must be of few enough names."""
    lines = text.split("\n", 5 * limits.SITES)[:-1]
    if len(lines) > 2 * limits.SITES:
        words = [re.split(r"[,;|\s]+", line.strip(), maxsplit=20) for line in lines]
        names = sorted(len({w[i] for w in words if i < len(w)}) for i in range(len(words[-1])))
        fewest = max(names[:2]) - 100  # for titles and comments
        limits.require(name, fewest, limits.SITES, "sites or more", "use a smaller niche")


def _of_object(given: Any) -> Links:
    if hasattr(given, "get_edgelist"):  # igraph
        names = given.vs["name"] if "name" in given.vs.attributes() else range(given.vcount())
        return labelled("an igraph graph", dict(enumerate(map(str, names))), given.get_edgelist())
    if hasattr(given, "edges") and hasattr(given, "nodes"):  # networkx
        names = {node: _site(node) for node in given.nodes}
        if len(set(names.values())) < len(names):
            raise InputError(f"{_KEY}: two sites have one name, as 1 and '1' do; rename one.")
        return labelled("a graph object", names, [tuple(edge)[:2] for edge in given.edges])
    given = getattr(given, "edges", given)
    if isinstance(given, Mapping) and all(map(is_listing, given.values())) and not _named(given):
        pairs = [(_site(a), _site(b)) for a, near in given.items() for b in near]
        return Links(list(map(_site, given)), pairs, ["read as lists of neighbours"])
    if is_frame(given):
        rows, short = frame_rows(given)
        return table_links(FRAME, rows, [], rows[0] if any(short) else None, known=True)
    if hasattr(given, "tocoo") and given.shape[0] == given.shape[-1]:  # SciPy's sparse matrices
        names = {site: str(site) for site in range(given.shape[0])}
        return labelled("an adjacency matrix", names, list(zip(*given.nonzero(), strict=True)))
    return _of_list(given)


def _named(columns: Mapping[Any, Any]) -> bool:
    """Whether its keys name columns, since none of them is a neighbour."""
    return not set(map(str, columns)) & {str(site) for near in columns.values() for site in near}


def _of_list(given: Any) -> Links:
    if getattr(given, "ndim", 0) == 2:
        given = np.ma.asarray(given.toarray() if hasattr(given, "toarray") else given).tolist()
    listed = list(given) if isinstance(given, Set) else is_listing(given) and as_list(_KEY, given)
    # Sets have no order of their own, and the sites' numbers must not change from run to run.
    items = [sorted(item, key=str) if isinstance(item, Set) else item for item in listed or [given]]
    items = sorted(items, key=str) if isinstance(given, Set) else items
    for item in items:
        if not isinstance(item, list | tuple | np.ndarray) or len(item) < 2:
            raise _not_a_pair(item)
    if len(items) == len(items[0]) > 2:
        rows = [Row(line, list(map(str, item))) for line, item in enumerate(items, 1)]
        if links := as_matrix(rows):
            return links
    for item in items:
        # A third value that is a weight or attributes, as networkx gives them.
        if len(item) > 3 or (len(item) == 3 and not isinstance(item[2], Mapping | float | int)):
            raise _not_a_pair(item)
    notes = ["read the first two of each three values"] * any(len(item) == 3 for item in items)
    return Links([], [(_site(item[0]), _site(item[1])) for item in items], notes)


def _not_a_pair(item: object) -> InputError:
    return InputError(
        f"{_KEY}: {shorten(item)} is not a pair of sites; give a file, or a list such as "
        "[[1, 2], [2, 3]]."
    )


def _site(value: object) -> str:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        raise InputError(f"{_KEY}: a site is {value}; give both sites of every pair.")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

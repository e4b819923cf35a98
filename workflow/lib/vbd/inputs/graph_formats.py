"""Graphs in the formats of networkx, igraph, Cytoscape and Gephi that are not tables.

Only sites and their pairs are wanted, which takes a few lines for each format. The readers of
those programs also check attributes, and refuse each other's files for them.
"""

import csv
import html
import json
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from vbd.support import limits
from vbd.support.errors import InputError

_WORD = re.compile(r'"[^"]*"|[\[\]]|[^\s\[\]]+')
_DAMAGED = (
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    SyntaxError,
    RecursionError,
    csv.Error,
)


class Links(NamedTuple):
    """A graph as it was written."""

    sites: list[str]  # those that are declared, if any are
    pairs: list[tuple[str, str]]
    notes: list[str]


def labelled(form: str, labels: Mapping[Any, str], ends: Iterable[tuple[Any, Any]]) -> Links:
    """From each site's label by its ID, and pairs of IDs. Labels that repeat give way to IDs."""
    names = dict(labels) if len(set(labels.values())) == len(labels) else {}
    pairs = [(names.get(a, str(a)), names.get(b, str(b))) for a, b in ends]
    return Links([names.get(key, str(key)) for key in labels], pairs, [f"read as {form}"])


def format_links(name: str, text: str) -> Links | None:
    """None if it is in none of these formats."""
    head = re.sub(r"(?m)^[#%](?!%MatrixMarket).*", "", text[:10_000]).lstrip()
    if re.match(r"(?i)(/\*.*\*/\s*)?(strict )?(di)?graph\b[^\n,;]*\{|dl\b.*n ?=|leda\.graph", head):
        raise InputError(f"{name}: this format is not read; export the graph as GraphML or CSV.")
    marked = (read for pattern, read in _BY_START.items() if re.match(pattern, head, re.I | re.S))
    read = next(marked, None) or _BY_SUFFIX.get(Path(name).suffix.lower())
    # networkx stamps its lists of neighbours with the time, and people write them "a: b c".
    colons = head and all(re.match(r"[\w.-]+:(\s|$)", line) for line in _lines(text))
    if read is None and (colons or re.match(r"#.*\n# GMT ", text)):
        read = _adjacency_lists
    try:
        return read(text) if read else None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except _DAMAGED:
        raise InputError(
            f"{name}: is damaged, or is not a graph in the format that it seems to have; export "
            "it again as GraphML or CSV."
        ) from None


def _xml(text: str) -> Links:
    """GraphML, GEXF and XGMML agree on `node` and `edge`."""
    root = ElementTree.fromstring(text.strip())
    if len(root.findall("{*}graph")) > 1 or root.find(".//{*}hyperedge") is not None:
        raise InputError("holds several graphs, or edges of several sites; give one plain graph.")
    keys = root.iterfind("{*}key")
    naming = {key.get("id") for key in keys if key.get("attr.name") in ("name", "label")}
    labels = {}
    for node in root.iterfind(".//{*}node"):
        data = (d.text for d in node.iterfind("{*}data") if d.get("key") in naming)
        labels[node.attrib["id"]] = next(data, node.get("label")) or node.attrib["id"]
    ends = [(e.attrib["source"], e.attrib["target"]) for e in root.iterfind(".//{*}edge")]
    form = {"graphml": "GraphML", "gexf": "GEXF", "graph": "XGMML"}[root.tag.rpartition("}")[2]]
    return labelled(form, labels, ends)


def _gml(text: str) -> Links:
    words = iter(_WORD.findall(re.sub(r"(?m)^\s*#.*", "", text)))
    blocks: list[tuple[str, dict[str, str]]] = [("", {})]  # those that are open
    labels, ends = {}, []
    for key in words:
        if key == "]":
            kind, keys = blocks.pop()
            if kind == "node":
                labels[keys["id"]] = keys.get("label") or keys.get("name") or keys["id"]
            elif kind == "edge":
                ends.append((keys["source"], keys["target"]))
        elif (value := next(words, "")) == "[":
            blocks.append((key, {}))
        else:
            blocks[-1][1][key] = html.unescape(value.strip('"'))
    (_,) = blocks  # or the file was cut short
    return labelled("GML", labels, ends)


def _json(text: str) -> Links:
    """networkx's node-link data, and Cytoscape's elements."""
    graph = json.loads(text)
    if isinstance(graph, list):
        return labelled("JSON", {}, graph)
    graph = graph.get("elements", graph)
    nodes, edges = (
        [item.get("data", item) for item in items]
        for items in (graph["nodes"], graph["edges" if "edges" in graph else "links"])
    )

    def site(value: object) -> str:
        return str(tuple(value) if isinstance(value, list) else value)

    ids = [site(node["id"]) if "id" in node else str(index) for index, node in enumerate(nodes)]
    labels = {key: site(node.get("name", key)) for key, node in zip(ids, nodes, strict=True)}
    return labelled("JSON", labels, [(site(e["source"]), site(e["target"])) for e in edges])


def _pajek(text: str) -> Links:
    labels: dict[str, str] = {}
    ends, section, row = [], "", 0
    for line in _lines(text, "%"):
        first, *rest = (word.strip('"') for word in _WORD.findall(line))
        if first.startswith("*"):
            section = first.lower()
            labels |= _numbered(rest[0]) if section == "*vertices" else {}
        elif section == "*vertices":
            labels[first] = rest[0] if rest else first
        elif section == "*matrix":
            row += 1
            ends += [(str(row), str(i)) for i, x in enumerate([first, *rest], 1) if float(x)]
        elif section.startswith(("*edges", "*arcs")):
            ends += [(first, other) for other in (rest if "list" in section else [rest[0]])]
    return labelled("Pajek", labels, ends)


def _numbered(count: str) -> dict[str, str]:
    limits.require("its header", int(count), limits.SITES, "sites", "use a smaller niche")
    return {str(site): str(site) for site in range(1, int(count) + 1)}


def _matrix_market(text: str) -> Links:
    (size, _, _), *entries = (line.split() for line in _lines(text, "%"))
    ends = [(a, b) for a, b, *weight in entries if not weight or float(weight[0])]
    return labelled("Matrix Market", _numbered(size), ends)


def _gdf(text: str) -> Links:
    parts = re.split(r"(?im)^(?:node|edge)def>.*", text)
    nodes, edges = (csv.reader(_lines(part.replace("'", '"'))) for part in parts[1:])
    return labelled("GDF", {row[0]: row[0] for row in nodes}, [(row[0], row[1]) for row in edges])


def _sif(text: str) -> Links:
    """A site, the kind of its edges, and its neighbours. With tabs, names may have spaces."""
    split = (line.split("\t" if "\t" in text else None) for line in _lines(text))
    rows = [[cell.strip() for cell in row if cell.strip()] for row in split]
    if any(len(row) == 2 for row in rows):
        raise InputError("a line has two words; write each as `site pp neighbour`.")
    return _of_lists("SIF", [row[:1] + row[2:] for row in rows])


def _adjacency_lists(text: str) -> Links:
    """A site and its neighbours on one line, or their number and then a line for each."""
    word = re.compile(r"\{.*\}|\((?:[^()]|\([^()]*\))*\)|[^\s,;:]+")
    rows: list[list[str]] = []
    for words in filter(None, map(word.findall, _lines(text))):
        if words[-1].startswith("{"):
            rows[-1].append(words[0])
        else:
            rows.append(words[:1] if "{" in text else words)
    return _of_lists("lists of neighbours", rows)


def _lgl(text: str) -> Links:
    blocks = (_lines(block) for block in re.split(r"(?m)^#", text)[1:])
    return _of_lists("LGL", [[line.split()[0] for line in block] for block in blocks])


def _of_lists(form: str, rows: list[list[str]]) -> Links:
    pairs = [(row[0], other) for row in rows for other in row[1:]]
    return labelled(form, {row[0]: row[0] for row in rows}, pairs)


def _lines(text: str, comment: str = "#") -> list[str]:
    return [line for line in map(str.strip, text.split("\n")) if line and line[0] != comment]


_BY_START: dict[str, Callable[[str], Links]] = {
    r"<(\?xml|!--|!doctype|graph|gexf)": _xml,
    r"((creator|version)\s[^\n]*\s+)*graph\s*\[": _gml,
    r'\{\s*"|\[\s*\[': _json,
    r"\*(vertices|network)": _pajek,
    r"%%matrixmarket": _matrix_market,
    r"nodedef>": _gdf,
}
_BY_SUFFIX = {".sif": _sif, ".adjlist": _adjacency_lists, ".lgl": _lgl}

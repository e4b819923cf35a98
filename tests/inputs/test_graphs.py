"""One triangle with a tail, as each program writes it."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import vbd

CASES = Path(__file__).parents[1] / "data/cases"
PAIRS = [(1, 2), (2, 3), (3, 1), (3, 4)]
MATRIX = [[0, 1, 1, 0], [1, 0, 1, 0], [1, 1, 0, 1], [0, 0, 1, 0]]


def each(form, items=PAIRS):
    return "".join(form.format(*item) for item in items)


def declared(sites):
    """Files that list their sites apart from their pairs."""
    ids = [(site,) for site in range(1, sites + 1)]
    edges = each('<edge source="{}" target="{}"/>')
    nodes = each('<node id="{0}" label="s{0}"/>', ids)
    matrix = np.pad(MATRIX, (0, sites - 4))
    return {
        "g.graphml": f'<graphml xmlns="x"><graph>{nodes}{edges}</graph></graphml>',
        "g.gexf": f"<gexf><graph><nodes>{nodes}</nodes><edges>{edges}</edges></graph></gexf>",
        "g.xgmml": f"<graph>{nodes}{edges}</graph>",
        "g.gml": 'Creator "igraph"\nVersion 1\ngraph\n[\n'
        + each('node [ id {} label "a ]" graphics [ id 9 ] ]\n', ids)
        + each("edge [ source {} target {} ]\n")
        + "]",
        "g.net": f"*Vertices {sites}\n*Edges\n" + each("{} {} 0.5\n"),
        "lists.net": f'*Vertices {sites}\n1 "a b" 0 0\n*Arcslist\n1 2 3\n3 2 4\n',
        "g.mtx": f"%%MatrixMarket matrix coordinate\n{sites} {sites} 4\n" + each("{} {} 2\n"),
        "g.gdf": "nodedef>name\n" + each("{}\n", ids) + "edgedef>node1,node2\n" + each("{},{}\n"),
        "g.cyjs": '{"elements": {"nodes": ['
        + each('{{"data": {{"id": "{}"}}}},', ids)[:-1]
        + '], "edges": ['
        + each('{{"data": {{"source": {}, "target": {}}}}},')[:-1]
        + "]}}",
        "g.sif": "1 pp 2 3\n3 pd 2 4\n" + each("{}\n", ids),
        "g.adjlist": "# a\n1 2 3\n2 3\n3 4\n" + each("{}\n", ids[3:]),
        "g.lgl": "# 1\n2 0.5\n3\n# 3\n2\n4\n" + each("# {}\n", ids[4:]),
        "gephi.csv": "1;2;3\n2;1;3\n3;1;2;4\n4;3\n" + each("{}\n", ids[4:]),
        "matrix.csv": pd.DataFrame(matrix).to_csv(),
        "weights.tsv": pd.DataFrame(matrix / 3).to_csv(sep="\t", header=False, index=False),
        "upper.csv": pd.DataFrame(np.triu(matrix) > 0).add_prefix("V").to_csv(index=False),
    }


def assert_is_the_graph(model):
    degrees = np.diff(model.sites(model.size).first)
    assert sorted(degrees) == [1, 2, 2, 3]  # no other graph has these


@pytest.mark.parametrize(
    ("name", "sites", "edges", "lifetime"),
    [
        ("ring6.sif", 6, 6, 53.3),
        ("grid2x3.edgelist", 6, 7, 56.8),
        ("name1_name2.csv", 3, 3, None),
        ("percent_comments.tsv", 3, 3, None),
        ("nx_weighted.edgelist", 4, 4, None),
        ("adjacency.csv", 4, 4, None),
    ],
)
def test_cases(name, sites, edges, lifetime):
    model = vbd.Model(graph=CASES / name)
    assert f"{sites} sites and {edges} edges; weights and direction were not" in model.notes[-1]
    if lifetime:
        found = 10 ** vbd.solve(phi_star=0.8, model=model).log10_extinction_time
        assert found == pytest.approx(lifetime, abs=0.05)


@pytest.mark.parametrize(
    "text",
    [
        "1,2\n2,3\n3,1\n3,4\n",
        "Contacts of crypt 7\n\ncell;neighbour\n1;2\n2;1\n2;3\n3;1\n3;4.0\n4;4\n",
        "# edges\n1 2 {}\n2 3 {}\n3 1 {}\n3 4 {}\n",
        ",first,second\n0,1,2\n1,2,3\n2,3,1\n3,3,4\n",
        "weight\tSource\tTarget\n0.5\tw\tx\n1\tx\ty\n2\ty\tw\n1\ty\tz\n",
        "1.0e+00 2.0e+00\n2 3\n3 01\n3 4\n",
        "from,to\nw,x\nX,y\ny,W\ny,z\n",
        "a,b\nb,c\nc,a\nc,d\n",
        "a,b\nw,x\nx,y\ny,w\ny,z\n",
        "one end,other end\nc1,c2\nc2,c3\nc3,c1\nc3,c4\n",
        "cell1,cell2\nAnn,Bo\nBo,Cy\nCy,Ann\nCy,Nan\n",
        "EU NA\nNA SA\nSA EU\nSA AF\n",
        "```csv\nfrom,to,weight\n,,-\nw,x,1\nx.,y,1\ny,w,1\ny,z,1\n```\n",
        "1 2 3\n2 3 1\n3 1 2\n3 4 2\n",
        each("(0, {}),(0, {}),{{'weight': 2, 'at': (1, 2)}}\n"),
        each("(('a', 1), {}) (('a', 1), {}) 0.5\n"),
        each("c{}\tpp\tc{}\n"),
        each("{},{},{{'weight': 2}}\n"),
        "SUID,interaction,name\n" + each("7,pp,c {} (pp) c {}\n"),
        "Source,Target,Type,Id,Label,Weight\n" + each("{},{},Directed,0,,1.0\n"),
        "Var1,Var2,value\n" + each("{},{},1\n") + "1,4,0\n2,4,0\n",
        "1: 2 3\n2: 1 3\n3: 1 2 4\n4: 3\n",
        "#x.py\n# GMT Mon\n# \n1 2\n2 {}\n3 {'w': 1}\n2 1\n3 {}\n3 1\n4 {}\n4 0\n",
    ],
)
def test_tables(tmp_path, text):
    (path := tmp_path / "edges.csv").write_text(text)
    assert_is_the_graph(model := vbd.Model(graph=path))
    assert ("own neighbour" in " ".join(model.notes)) == ("4;4" in text)


@pytest.mark.parametrize("name", declared(4))
def test_formats_keep_a_site_without_neighbours(tmp_path, name):
    (path := tmp_path / name).write_text(declared(4)[name])
    assert_is_the_graph(vbd.Model(graph=path))
    path.write_text(declared(5)[name])
    with pytest.raises(vbd.InputError, match=r"2 pieces, and no other site touches \['\w?[45]'\]"):
        vbd.Model(graph=path)


def test_a_number_that_no_pair_has_is_named(tmp_path):
    (path := tmp_path / "g.txt").write_text("0 1\n1 3\n")
    assert "no pair has site 2" in " ".join(vbd.Model(graph=path).notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\n1,2\n2,\n3,1\n", "row 3.*empty"),
        ("from,to\na,b\nb,NA\nc,NA\n", "row 3.*empty"),
        ("1,2,3\n2,3,4\n3,4,2\n", "called source and target"),
        ("graph G {\n1 -- 2;\n}\n", "export the graph as GraphML"),
        (declared(4)["g.graphml"][:-30], "is damaged"),
        (declared(4)["g.gml"][:-1], "is damaged"),
        ("*Vertices 1000000000\n", "over the limit"),
        (each("{} {}\n", zip(range(30_000), range(1, 30_001), strict=True)), "sites or more"),
        ("", "is empty"),
        ("Source,Target\n", "is empty"),
        ("c,b,a,\n1,1,0,a\n1,0,1,b\n0,1,1,c\n", "square matrix"),
    ],
    ids=range(11),
)
def test_refusals(tmp_path, text, message):
    (path := tmp_path / "edges.csv").write_text(text)
    with pytest.raises(vbd.InputError, match=message):
        vbd.Model(graph=path)


@pytest.mark.parametrize(
    "given",
    [
        iter(PAIRS),
        set(map(frozenset, PAIRS)),
        np.array(PAIRS, float),
        [(a, b, {"weight": 2}) for a, b in PAIRS],
        MATRIX,
        np.array(MATRIX),
        csr_array(MATRIX),
        pd.DataFrame(MATRIX),
        pd.DataFrame(PAIRS),
        pd.DataFrame(PAIRS, columns=["12", "ab"]),
        {"source": [1, 2, 3, 3], "target": [2, 3, 1, 4]},
        {1: [2, 3], 3: {2, 4}},
        SimpleNamespace(nodes=[1, 2, 3, 4], edges=[(a, b, 0) for a, b in PAIRS]),  # as networkx
    ],
)
def test_python_objects(given):
    assert_is_the_graph(vbd.Model(graph=given))


@pytest.mark.parametrize(
    "given",
    [
        SimpleNamespace(nodes=range(1, 6), edges=PAIRS),
        {1: [2], 3: []},
        [(1, 2), (2, None)],
        np.ma.array(PAIRS, mask=np.eye(4, 2)),
        ["ab", "bc"],
        b"ab",
        [],
    ],
)
def test_python_objects_that_are_no_niche(given):
    with pytest.raises(vbd.InputError):
        vbd.Model(graph=given)


def test_a_model_made_from_its_spec_numbers_the_sites_alike():
    model = vbd.Model(graph=["a b".split(), "c d".split(), "a d".split(), "b c".split()])
    assert vbd.Model(**model.spec).site_names(4) == model.site_names(4) == list("abcd")

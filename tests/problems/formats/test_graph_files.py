"""Graphs as NetworkX, pandas and people save them.

A file gives its graph, or is refused with its readings named.
"""

import gzip
import random
import re
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from rigs import need_extra

import gridca
from gridca import InputError, load_problem

TRIANGLE = {frozenset(edge) for edge in ("01", "12", "02")}


def shade(number, joint):
    """A name such as light-red, with `joint` between its words."""
    hue, tone = divmod(number, 2)
    hues = ["red", "blue", "grey", "pink", "teal", "lime", "tan"]
    return ["light", "dark"][tone] + joint + hues[hue]


NAMES = {
    "numbers": lambda i: i,
    "large numbers": lambda i: 1000 + 7 * i,
    "letters": lambda i: "abcdefghijklmnop"[i],
    "numbered": lambda i: f"v{i}",
    "notes": lambda i: "CDEFGAB"[i // 2] + "#" * (i % 2),
    "hyphens": lambda i: shade(i, "-"),
    "tuples": lambda i: divmod(i, 3),
    "spaces": lambda i: shade(i, " "),
}


def edges_of(problem):
    """The pairs of labels that may be neighbours."""
    labels = problem.node_labels
    return {
        frozenset((labels[a], labels[b])) for a, b in np.argwhere(problem.constraints[0].allowed)
    }


def random_graph(seed, names="numbers"):
    rng = random.Random(seed)
    count = rng.randint(3, 12)
    graph = nx.gnm_random_graph(count, rng.randint(2, 2 * count), seed)
    graph.add_edges_from((node, node) for node in list(graph) if rng.random() < 0.05)
    if rng.random() < 0.4:
        weights = {edge: rng.choice([0.5, 1.0, 2.25]) for edge in graph.edges}
        nx.set_edge_attributes(graph, weights, "weight")
    return nx.relabel_nodes(graph, NAMES[names])


def expected(graph):
    return {frozenset(map(str, edge)) for edge in graph.edges}


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, name="g.txt", choice=""):
    Path(name).write_text(text, encoding="utf-8")
    return load_problem(f"hom:{choice}{name}")


def readings_of(name):
    """The graphs that the file gives: its own, or one for each choice that the refusal offers."""
    try:
        return [edges_of(load_problem(name))]
    except InputError as error:
        ways = re.findall(r"for which write (\S+?);?(?: |$)", str(error))
        assert len(ways) > 1, error
        return [edges for way in ways for edges in readings_of(way)]


def pandas_writer(**options):
    def write(graph, path):
        need_extra("pandas", "test")
        nx.to_pandas_edgelist(graph).to_csv(path, **options)

    return write


def unnamed_columns(graph, path):
    pandas = need_extra("pandas", "test")
    rows = [list(map(str, edge)) for edge in graph.edges]
    pandas.DataFrame(rows).to_csv(path)


def pandas_matrix(graph, path):
    need_extra("pandas", "test")
    nx.to_pandas_adjacency(graph).to_csv(path)


WRITERS = {
    "a.edgelist": nx.write_edgelist,
    "b.txt": nx.write_edgelist,
    "c.edgelist.gz": nx.write_edgelist,
    "d.edgelist": lambda graph, path: nx.write_edgelist(graph, path, data=False),
    "e.edgelist": nx.write_weighted_edgelist,
    "f.tsv": lambda graph, path: nx.write_edgelist(graph, path, delimiter="\t"),
    "g.csv": lambda graph, path: nx.write_edgelist(graph, path, delimiter=","),
    "h.adjlist": nx.write_adjlist,
    "i.txt": nx.write_adjlist,
    "j.txt": nx.write_multiline_adjlist,
    "k.graphml": nx.write_graphml,
    "l.graphml.gz": nx.write_graphml,
    "m.gml": lambda graph, path: nx.write_gml(nx.relabel_nodes(graph, str), path),
    "n.csv": pandas_writer(),
    "o.csv": pandas_writer(index=False),
    "p.csv": pandas_writer(
        index=False, sep=";", decimal=",", encoding="utf-8-sig", lineterminator="\r\n"
    ),
    "q.txt": pandas_writer(sep="\t", encoding="utf-16"),
    "r.csv.gz": pandas_writer(quoting=1),
    "s.csv": unnamed_columns,
    "t.txt": lambda graph, path: Path(path).write_text(f"{list(graph.edges)}\n"),
    "u.txt": lambda graph, path: Path(path).write_text(f"{list(graph.edges(data=True))}\n"),
}
# With a space between the names, these do not show where a name with spaces ends.
SPACED = {
    "a.edgelist",
    "b.txt",
    "c.edgelist.gz",
    "d.edgelist",
    "e.edgelist",
    "h.adjlist",
    "i.txt",
    "j.txt",
}


@pytest.mark.parametrize(
    "file, names",
    [
        (file, names)
        for file in WRITERS
        for names in NAMES
        if names != "spaces" or file not in SPACED
    ],
)
def test_what_networkx_and_pandas_write(file, names):
    for seed in range(4):
        graph = random_graph(100 * seed + ord(file[0]), names)
        WRITERS[file](graph, file)
        assert edges_of(load_problem(f"hom:{file}")) == expected(graph), seed


BARE_WRITERS = {
    "a.txt": lambda graph, path: nx.write_edgelist(graph, path, data=False),
    "b.txt": nx.write_weighted_edgelist,
    "c.txt": lambda graph, path: Path(path).write_text("\n".join(nx.generate_adjlist(graph))),
    "d.csv": pandas_writer(index=False, header=False),
    "e.csv": pandas_matrix,
}


@pytest.mark.parametrize("names", ["numbers", "letters", "numbered", "notes", "tuples"])
@pytest.mark.parametrize("file", BARE_WRITERS)
def test_a_file_that_does_not_name_its_format_is_never_misread(file, names):
    for seed in range(15):
        graph = random_graph(seed, names)
        BARE_WRITERS[file](graph, file)
        assert expected(graph) in readings_of(f"hom:{file}"), seed


@pytest.mark.parametrize("seed", range(10))
def test_graph6_sparse6_dimacs_and_a_graph_itself(seed):
    graph = random_graph(seed)
    simple = nx.Graph(graph)
    simple.remove_edges_from(list(nx.selfloop_edges(graph)))
    nx.write_graph6(simple, "g.g6", header=bool(seed % 2))
    nx.write_sparse6(graph, "g.s6.gz", header=bool(seed % 2))
    lines = [
        f"p edge {len(graph)} {len(graph.edges)}",
        *(f"e {a + 1} {b + 1}" for a, b in graph.edges),
    ]
    assert load_problem("hom:g.g6").same_rules(load_problem(simple))
    assert load_problem("hom:g.s6.gz").same_rules(load_problem(graph))
    assert edges_of(load_problem(graph)) == expected(graph)
    from_dimacs = read("\n".join(["c mine", *lines]))
    counted_from_one = nx.relabel_nodes(graph, lambda node: node + 1)
    assert edges_of(from_dimacs) == expected(counted_from_one)


def test_a_zero_in_an_adjacency_list_may_be_a_neighbour_or_a_count():
    nx.write_adjlist(nx.Graph([(0, 0)]), "loop.adjlist")
    with pytest.raises(InputError, match=r"ambiguous.*hom:adjlist:loop\.adjlist"):
        load_problem("hom:loop.adjlist")
    assert gridca.classify("hom:adjlist:loop.adjlist").complexity == "constant"
    nx.write_multiline_adjlist(nx.empty_graph("ab"), "bare.adjlist")
    assert load_problem("hom:bare.adjlist").node_labels == ("a", "b")


def test_the_matrix_of_one_node_is_not_taken_for_an_edge():
    need_extra("pandas", "test")
    nx.to_pandas_adjacency(nx.Graph([("a", "a")])).to_csv("a.csv")
    assert gridca.classify("hom:a.csv").complexity == "constant"
    nx.to_pandas_adjacency(nx.Graph([(0, 0)])).to_csv("0.csv")
    with pytest.raises(InputError, match=r"ambiguous.*hom:matrix:0\.csv"):
        load_problem("hom:0.csv")


def test_a_networkx_graph_is_a_problem_everywhere(tmp_path):
    assert gridca.classify(nx.cycle_graph(5), report="r.html").complexity == "global"
    labels = gridca.run(nx.complete_graph(5), 9, backend="numpy").labels
    assert gridca.verify(nx.complete_graph(5), labels)
    assert gridca.scale(nx.complete_graph(5), [9], tmp_path, backends="numpy")[0]["valid"]
    drawn = gridca.draw(nx.complete_graph(3), d=1)
    assert drawn._repr_png_() == gridca.draw(load_problem(nx.complete_graph(3), 1))._repr_png_()
    with pytest.raises(InputError, match="to_undirected"):
        load_problem(nx.DiGraph([(0, 1)]))
    with pytest.raises(InputError, match="same name"):
        load_problem(nx.Graph([(1, "1")]))


@pytest.mark.parametrize(
    "text",
    [
        "0 1 # an edge\n1 2#another\n#2 2\n2 0\n",
        "My graph of 3 nodes\n\nV1,V2\n0,1\n1,2\n2,0\n",
        ",,\n,Source,Target\n,0,1\n,1,2\n,2,0\n",
        "weight;target;source\n0,5;1,0;0\n1;2;1\n1;2E+00;0\n",
        '"","V1","V2"\n"1",0,1\n"2",1,2\n"3",2,0\n',
        "0|1\n1|2\n2|0\n",
        "0-1\n1-2, 2\u20130\n",
        "0 1, 1 2\n2 0, 1 0\n",
        "(0, 1), (1, 2), (2, 0)\n",
        "(0,1) (1,2) (2,0)\n",
        '"0"-"1";\n"1"-"2";\n"2"-"0";\n',
        "[(0, 1, None), (0, 2, None),\n (1, 2, None)]\n",
        "[[0 1]\n [1 2]\n [2 0]]\n",
        "0: 1 2\n1: 0, 2\n2:\n",
        "\nGraph 1, order 3.\n  0 : 1 2;\n  1 : 0 2;\n  2 : 0 1;\n",
        "\nGraph 1, order 3.\n3 3\n0 1  0 2  1 2\n",
        "3 3\n0 1  0 2  1 2\n",
        "0 1 2\n1 2\n2\n",
        "0 1 7\n0 2 7\n1 2 7\n",
        "graph [ node [ id 0 ] node [ id 1 ] node [ id 2 ] "
        "edge [ source 0 target 1 ] edge [ source 1 target 2 ]\n"
        "edge [ source 2 target 0 ] ]",
    ],
)
@pytest.mark.parametrize("name", ["g.txt", "g.csv"])
def test_the_ways_in_which_people_write_a_triangle(text, name):
    assert edges_of(read(text, name)) == TRIANGLE


@pytest.mark.parametrize(
    "text, nodes",
    [
        ("V1,V2\na,b\nb,c\nc,a\n", ("a", "b", "c")),
        ("0,1\na,b\nb,c\nc,a\n", ("a", "b", "c")),
        ("My own graph\nsource,target\na,b\n", ("a", "b")),
        ("My graph\nsource,target\na,b\n", ("a", "b")),
        ("v1,v2\nv3,v4\n", ("v1", "v2", "v3", "v4")),
        ("a,b\nc,d\n", ("a", "b", "c", "d")),
        ("source,target\nlight red,dark red\n", ("dark red", "light red")),
        ("a,#b\n#b,c\n#a comment\n", ("#b", "a", "c")),
        ("#ff0000 #00ff00\n#00ff00 blue\n", ("#00ff00", "#ff0000", "blue")),
    ],
)
def test_the_nodes_that_are_read(text, nodes):
    assert read(text).node_labels == nodes


@pytest.mark.parametrize(
    "text, edges",
    [
        ("5 5\n0 1\n0 4\n1 2\n2 3\n3 4\n", {"edgelist": 6, "counts": 5}),
        ("cat,dog\nred,green\ngreen,blue\n", {"heading": 2, "no-heading": 3}),
        ("(0, 0) (1, 0)\n(0, 0) (0, 1)\n", {"edgelist": 2, "list": 2}),
        ("light red,dark red\ndark red,light blue\n", {"edgelist": 2, "list": 3}),
        ("0 1 2\n1 2 3\n", {"weighted": 2, "numbered": 2, "adjlist": 4}),
        ("0 1 1\n1 0 1\n1 1 0\n", {"weighted": 2, "matrix": 3}),
    ],
)
def test_a_file_with_two_readings_is_refused_with_both(text, edges):
    with pytest.raises(InputError, match="ambiguous") as refusal:
        read(text)
    assert set(re.findall(r"write hom:([\w-]+):g.txt", str(refusal.value))) == edges.keys()
    assert {choice: len(edges_of(read(text, choice=f"{choice}:"))) for choice in edges} == edges


@pytest.mark.parametrize(
    "text, cause",
    [
        ("source,target\n0,1\n#N/A,2\n2,0\n", "line 3: #N/A"),
        ("source,target\na,b\nb,#REF!\n", "line 3: #REF!"),
        ("source,target\na,b\n,c\n", "line 3"),
        ("source,target\na,b\nsource,target\n", "line 3"),
        ("light red dark red {}\n", "name with spaces"),
        ("a b {}\n#b c {}\n", "comment or is a name"),
        ("1--2, 2-3", "a dash and a minus"),
        ("a -> b\nb -> c\n", "arrow"),
        ("[(0, 1, 0.5), (1, 2, 0.5)]", "hom:weighted:g.txt"),
        ("p edge 3 5\ne 1 2\n", "announces 5 edges"),
        ("p edge 3 1\ne 1 4\n", "from 1 to 3"),
        ("p edge 999999 1\ne 1 4\n", "limit"),
        (":~~~~~~~~", "limit"),
        ("graph G {\na -- b;\n}\n", "DOT"),
        ("*Vertices 2\n*Edges\n1 2\n", "Pajek"),
        ('{"directed": false, "nodes": []}', "JSON"),
        ("graph [ directed 1 node [ id 0 ] edge [ source 0 target 0 ] ]", "hom:undirected:g.txt"),
        ("graph [ node [", "not valid GML"),
        ("<graphml><graph/><graph/></graphml>", "2 graphs"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "entities"),
        ("# nothing\n", "expected edges"),
    ],
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(text)


def test_files_that_are_no_text_are_named():
    with zipfile.ZipFile("g.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "")
    Path("cut.gz").write_bytes(gzip.compress(b"0 1\n" * 99)[:-9])
    Path("vast.gz").write_bytes(gzip.compress(bytes(5_000_000)))
    for name, cause in (("g.xlsx", "Excel workbook"), ("cut.gz", "damaged"), ("vast.gz", "limit")):
        with pytest.raises(InputError, match=cause):
            load_problem(f"hom:{name}")


@pytest.mark.parametrize(
    "command",
    [
        "classify {} --certificate c.json",
        "run {} -n 4 --backend numpy",
        "verify {} a.npy",
        "synth {} -k 1 --window 1x1",
        "scale {} --sizes 4 --out d --backend numpy",
        "problems {}",
    ],
)
def test_every_command_says_once_what_it_read(cli, caplog, monkeypatch, command):
    monkeypatch.setattr("gridca.running.experiments.sweep.save_plots", lambda *arguments: None)
    Path("g.csv").write_text("0,1\n1,2\n2,2\n")
    np.save("a.npy", np.full((2, 2, 2), 2))
    assert cli(command.format("hom:g.csv")).status == 0
    (line,) = [message for message in caplog.messages if "is read as" in message]
    assert "3 nodes, 2 edges and 1 loop" in line
    assert "hom:heading:g.csv" in line

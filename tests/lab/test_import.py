"""`gmplsd lab import`. networkx writes the graph formats, and TopoHub has the real networks."""

import json

import networkx as nx
import pytest
import topohub
import yaml
from typer.testing import CliRunner

from gmplsd.cli.main import app
from gmplsd.lab.file import parse_lab

NATIVE = """\
?SNDlib native format; type: network; version: 1.0
# A comment.
META (
  unit = GBITPERSEC
)
NODES (
  Quito ( -78.00 0.00 )
  Macapá ( -51.00 0.00 )
  North ( -51.00 90.00 )
)
LINKS (
  L1 ( Quito Macapá ) 0.00 0.00 0.00 0.00 ( 40.00 3290.00 160.00 9000.00 )
  L2 ( Macapá North ) 0.00 0.00 0.00 0.00 (  )
)
DEMANDS (
  D1 ( Quito North ) 1 2.50 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 L2 )
  )
)
"""
SNDLIB_XML = """\
<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>GBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="Quito"><coordinates><x>-78</x><y>0</y></coordinates></node>
   <node id="Macapá"><coordinates><x>-51</x><y>0</y></coordinates></node>
   <node id="North"><coordinates><x>-51</x><y>90</y></coordinates></node>
  </nodes>
  <links>
   <link id="L1"><source>Quito</source><target>Macapá</target></link>
   <link id="L2"><source>Macapá</source><target>North</target></link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D1">
   <source>Quito</source><target>North</target><demandValue> 2.5 </demandValue>
  </demand>
 </demands>
</network>
"""
UNTIDY = """graph [
  Network "Untidy"
  node [ id 0 label "K&#246;ln" Longitude 0 Latitude 0 ]
  node [ id 1 label "Köln" Longitude 1 Latitude 0 ]
  node [ id 2 label "None" ]
  node [ id 3 label "no" Longitude 3 Latitude 0 ]
  node [ id 4 label "IX: #1 [west]" ]
  node [ id 5 label "010" ]
  edge [ source 0 target 1 LinkSpeedRaw 155000000.0 ]
  edge [ source 1 target 0 ]
  edge [ source 1 target 2 ]
  edge [ source 1 target 3 ]
  edge [ source 3 target 3 ]
  edge [ source 4 target 5 ]
]"""


@pytest.fixture
def run(tmp_path):
    def run(content, *options):
        path = tmp_path / "network.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return CliRunner().invoke(app, ["lab", "import", str(path), *options])

    return run


@pytest.fixture
def imported(run):
    def imported(content, *options):
        done = run(content, *options)
        assert done.exit_code == 0, done.output
        lab = yaml.safe_load(done.stdout)
        assert list(parse_lab(done.stdout, "lab").nodes) == list(lab["nodes"])
        return lab, done.stderr

    return imported


@pytest.mark.parametrize(
    "content",
    [
        NATIVE,
        NATIVE.replace("\n", "\r\n").encode("utf-16"),
        NATIVE.encode("latin-1"),
        SNDLIB_XML.encode("latin-1"),
        SNDLIB_XML.encode("utf-16"),
    ],
    ids=lambda _: "",
)
def test_sndlib(imported, content):
    lab, _ = imported(content, "--demands")
    assert lab["nodes"]["Macapá"]["position"] == [-51, 0]
    # 27 and 90 degrees of a circle of 40,030 km.
    assert [link["metric"] for link in lab["links"]] == [3002, 10008]
    assert [round(link["length"]) for link in lab["links"]] == [3002, 10008]
    assert lab["tunnels"] == [{"from": "Quito", "to": "North", "bandwidth": "2.5G"}]


@pytest.mark.parametrize("write", [nx.generate_graphml, nx.generate_gml])
def test_topology_zoo_formats(imported, write):
    abilene = topohub.get("topozoo/Abilene", use_names=True)
    graph = nx.Graph(Network="Abilene")
    for node in abilene["nodes"]:
        graph.add_node(node["name"], Longitude=node["pos"][0], Latitude=node["pos"][1])
    graph.add_edges_from((edge["source"], edge["target"]) for edge in abilene["edges"])
    lab, _ = imported("\n".join(write(graph)))
    assert (lab["name"], list(lab["nodes"])) == ("Abilene", list(graph))
    assert {frozenset(link["ends"]): link["metric"] for link in lab["links"]} == {
        frozenset((edge["source"], edge["target"])): pytest.approx(edge["dist"], abs=2)
        for edge in abilene["edges"]
    }


def test_germany50_has_room_for_its_demands(imported):
    lab, notes = imported(json.dumps(topohub.get("sndlib/germany50")), "--demands")
    assert (len(lab["nodes"]), len(lab["links"]), len(lab["tunnels"])) == (50, 88, 662)
    graph = nx.Graph()
    graph.add_weighted_edges_from((*link["ends"], link["metric"]) for link in lab["links"])
    routes = (nx.dijkstra_path(graph, each["from"], each["to"]) for each in lab["tunnels"])
    hops = [frozenset(hop) for route in routes for hop in nx.utils.pairwise(route)]
    assert all(hops.count(frozenset(each["ends"])) < each["channels"] for each in lab["links"])
    assert "a demand of 1 is 1M" in notes


def test_an_untidy_network_is_mended_and_says_how(imported):
    lab, notes = imported(UNTIDY, "--layers", "packet")
    assert list(lab["nodes"]) == ["Köln", "Köln-2", "n2", "no", "IX #1 [west]", "010"]
    assert [(link["metric"], link["bandwidth"]) for link in lab["links"]] == [
        (111, "155M"),
        (111, "10G"),
        (111, "10G"),
        (222, "10G"),
        (111, "10G"),
    ]
    for assumed in (
        "identifier: n2.",
        "numbered: Köln-2.",
        "left out: no to no.",
        "Parallel links, all kept",
        "no coordinates: n2, IX #1 [west], 010.",
        "the median metric 111",
        "2 islands",
    ):
        assert assumed in notes


def test_a_directed_graph_has_one_link_for_two_opposite_edges(imported):
    graph = nx.DiGraph([("a", "b"), ("b", "a"), ("b", "c")])
    graph.add_node("island")
    graph.graph["demands"] = {"a": {"c": 1, "island": 1, "b": 0}}
    lab, notes = imported(json.dumps(nx.node_link_data(graph, edges="links")), "--demands")
    assert [link["ends"] for link in lab["links"]] == [["a", "b"], ["b", "c"]]
    assert [each["to"] for each in lab["tunnels"]] == ["c"]
    assert "between islands, left out: a to island" in notes


def test_coordinates_on_a_plane(imported):
    pixels = SNDLIB_XML.replace("geographical", "pixel").encode("latin-1")
    assert [link["metric"] for link in imported(pixels)[0]["links"]] == [27, 90]


def drawing(form, *nodes):
    """As yEd saves a line of nodes, each a place on the screen and perhaps one on the globe."""
    gml = ""
    graphml = '<key id="e" attr.name="Longitude"/><key id="n" attr.name="Latitude"/><graph>'
    for n, (x, y, *globe) in enumerate(nodes):
        gml += f"node [ id {n} graphics [ x {x} y {y} ]"
        graphml += f'<node id="{n}"><data><ShapeNode><Geometry x="{x}" y="{y}"/></ShapeNode></data>'
        if globe:
            gml += " Longitude {} Latitude {}".format(*globe)
            graphml += '<data key="e">{}</data><data key="n">{}</data>'.format(*globe)
        gml += " ]\n" + f"edge [ source {n - 1} target {n} ]\n" * (n > 0)
        graphml += "</node>" + f'<edge source="{n - 1}" target="{n}"/>' * (n > 0)
    return f"graph [ {gml} ]" if form == "gml" else f"<graphml>{graphml}</graph></graphml>"


@pytest.mark.parametrize("form", ["gml", "graphml"])
def test_a_place_in_a_drawing_is_not_taken_for_one_on_the_globe(imported, form):
    lab, _ = imported(drawing(form, (0, 0), (30, 40)))
    assert (lab["nodes"]["n1"]["position"], lab["links"][0]["metric"]) == ([30, -40], 50)
    lab, notes = imported(drawing(form, (300, 200, 0, 0), (380, 180, 2, 0), (290, 330)))
    assert [link["metric"] for link in lab["links"]] == [222, 222]
    assert "no coordinates: n2." in notes


def test_layers_and_rates(imported):
    both, _ = imported(NATIVE, "--demands", "--bandwidth", "1G", "--channels", "8")
    assert both["nodes"]["Macapá"]["adjust"] == [
        {"upper": "psc-1", "lower": "lsc", "capacity": "16G"}
    ]
    assert [each["bandwidth"] for each in both["tunnels"]] == ["1G", "1G", "500M"]
    optical, _ = imported(NATIVE, "--demands", "--layers", "optical", "--demand-unit", "10G")
    assert "adjust" not in optical["nodes"]["Macapá"]
    assert optical["links"][0]["bandwidth"] == "100G"
    assert optical["tunnels"][0]["switching"] == "lsc"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n", ": this is not SNDlib"),
        (NATIVE.replace("L2 ( Macapá", "L2 ( Lima"), ":13: a link names the node 'Lima'"),
        (NATIVE.replace("-78.00", "west"), ":7: a coordinate of 'Quito' is 'west'"),
        (NATIVE.replace("North ( -51", "Quito ( -51"), ":9: two nodes have the identifier"),
        (NATIVE[: NATIVE.index("  L2")], ": the file ends inside LINKS"),
        (UNTIDY[:-1], ":1: this [ is never closed"),
        ("<graphml>\n<graph>\n</graphml>", ":3: not well-formed XML"),
        ('{"nodes": [\n{]}', ":2: not JSON"),
        ('{"nodes": [1], "links": []}', ': an item of "nodes" must be an object'),
        ('{"nodes": [], "links": []}', ": it has no nodes"),
    ],
    ids=lambda _: "",
)
def test_a_wrong_file_gets_its_line_and_cause(run, content, message):
    done = run(content)
    assert done.exit_code == 1
    assert f"network.dat{message}" in done.stderr


def test_a_file_is_not_overwritten_unasked(run, tmp_path):
    output = tmp_path / "lab.yaml"
    output.write_text("mine")
    assert run(NATIVE, "-o", output).exit_code == 1
    assert output.read_text() == "mine"
    assert run(NATIVE, "-o", output, "--force").exit_code == 0
    assert len(parse_lab(output.read_bytes(), "lab").nodes) == 3

import json

import jsonschema
import pytest
import yaml
from typer.testing import CliRunner

from gmplsd import share
from gmplsd.cli.main import app
from gmplsd.files.text import FileError
from gmplsd.lab import file
from gmplsd.lab.config import node_configs
from gmplsd.lab.file import parse_lab

CLEAN = """\
name: métro
nodes:
  r1: {adjust: [{upper: psc-1, lower: lsc, capacity: 20G}]}
  Zürich: {}
links:
  - {ends: [r1, Zürich], switching: lsc, bandwidth: 10G, channels: 40}
"""
PAIR = "nodes: {a: , b: }\nlinks:\n  - {ends: [a, b], %s}\n"


def configs(text):
    lab = parse_lab(text, "lab.yaml")
    return node_configs(lab, {name: 5000 + n for n, name in enumerate(lab.nodes)})


def links(config):
    return {link["name"]: link for link in config["gmpls-links:links"]["link"]}


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        b"\xfe\xff" + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("lsc", "LSC").replace("psc", "Psc").replace("10G", "10 gbps").encode(),
        CLEAN.replace("20G", "20000000000").replace("40", "'40'").encode(),
        CLEAN.replace("ü", "u\u0308", 1).encode(),
        f"---\n{CLEAN}...\n".encode(),
        json.dumps(yaml.safe_load(CLEAN)).encode(),
        json.dumps(yaml.safe_load(CLEAN), indent="\t").encode("utf-16"),
    ],
    ids=lambda _: "",
)
def test_a_file_reads_the_same_however_it_was_saved(saved):
    assert configs(saved) == configs(CLEAN)
    assert links(configs(saved)["r1"])["to-Zürich"]["bandwidth"] == 10_000_000_000


@pytest.mark.parametrize("name", ["no", "010", "1e3", "null", "0x1F", "1.10", "2001-01-01", "ON"])
def test_a_name_that_yaml_takes_for_something_else_is_kept(name):
    found = configs(f"nodes:\n  {name}: {{}}\n  b:\nlinks:\n  - ends: [{name}, b]\n")
    assert found[name]["gmpls-node:node"]["name"] == name
    assert list(links(found["b"])) == [f"to-{name}"]


@pytest.mark.parametrize(
    ("written", "rate"),
    [
        ("10G", 10**10),
        ("2.5 Gbps", 2_500_000_000),
        ("10000000000", 10**10),
        ("STM-64", 9_953_280_000),
        ("oc-192", 9_953_280_000),
    ],
)
def test_rates_read_as_people_write_them(written, rate):
    assert links(configs(PAIR % f"bandwidth: {written}")["a"])["to-b"]["bandwidth"] == rate


@pytest.mark.parametrize(
    ("written", "slices"), [("4.8 THz", 384), ("125\u00a0GHz", 10), ("12.5ghz", 1)]
)
def test_spectrum_reads_as_people_write_it(written, slices):
    own = links(configs(PAIR % f"switching: lsc, grid: flexi, spectrum: {written}")["a"])
    assert own["to-b"]["grid"] == {"spacing": "flexi", "slices": slices}


def test_a_leading_zero_is_not_octal():
    assert links(configs(PAIR % "metric: 010")["a"])["to-b"]["metric"] == 10


def test_anchors_and_merge_keys_share_settings():
    text = """
nodes: {a: , b: , c: }
links:
  - &fibre {ends: [a, b], switching: lsc, channels: 80}
  - {<<: *fibre, ends: [b, c]}
"""
    assert links(configs(text)["c"])["to-b"]["channels"] == 80


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "the file is empty"),
        ("- a\n", 1, "must be a mapping"),
        ("name: x\n", 1, "needs 'nodes'"),
        ("nodes: {}\n", 1, "at least one node"),
        ("nodes:\n  a:\n  b:\n  a:\n", 4, "duplicate key 'a' in 'nodes', first on line 2"),
        (
            "nodes: {a: }\nlink: []\n",
            2,
            "unknown key 'link' in the lab file; did you mean 'links'?",
        ),
        ("nodes:\n\ta:\n", 2, "no tab"),
        ("nodes:\n  a: {role: edge\n  b:\n", 3, "from line 2"),
        ("nodes:\n  a:\x07\n", 2, "control character"),
        ('nodes:\n  "a\\0":\n', 2, "control character"),
        ("name:\u00a0x\nnodes: {a: }\n", 1, "no-break space"),
        ("```yaml\nnodes: {a: }\n```\n", 1, "Markdown"),
        ('// mine\n{\n"nodes": {"a": {}}}', 1, "a comment starts with #"),
        ("nodes:\n  'a:1':\n", 2, "has a colon"),
        ("nodes:\n  a:\n    router-id: 10.0.0.256\n", 3, "is no IPv4 address"),
        ("nodes:\n  a: {router-id: 224.0.0.5}\n", 2, "no unicast address"),
        (
            "nodes:\n  a: {router-id: 10.0.0.1}\n  b: {router-id: 10.0.0.1}",
            3,
            "also used on line 2",
        ),
        ("nodes:\n  a: {vpn: red}\n", 2, "'role: edge'"),
        ("nodes:\n  a: {position: [1, north]}\n", 2, "takes a number"),
        ("nodes:\n  a: {adjust: [{upper: lsc, lower: tdm, capacity: 1G}]}", 2, "cannot carry lsc"),
        ("nodes:\n  a: {adjust: [{upper: tdm, lower: lsc}]}", 2, "needs 'capacity'"),
        (
            "nodes: {r1: , x1: }\nlinks:\n  - ends: [r1, X1]\n",
            3,
            "no node 'X1'; did you mean 'x1'?",
        ),
        ("nodes: {a: }\nlinks:\n  - ends: [a, a]\n", 3, "to itself"),
        ("nodes: {a: }\nlinks:\n  - ends: [a]\n", 3, "a list of two nodes"),
        ("nodes: {a: {role: edge}, b: {role: edge}}\nlinks: [{ends: [a, b]}]", 2, "two edges"),
        (PAIR % "bandwith: 1G", 3, "did you mean 'bandwidth'?"),
        (PAIR % "metric: 1, metric: 2", 3, "duplicate key 'metric'"),
        (PAIR % "switching: psc1", 3, "did you mean 'psc-1'?"),
        (PAIR % "switching: {a: lsc}", 3, "needs 'b'"),
        (PAIR % "bandwidth: fast", 3, "write it like 10G"),
        (PAIR % "bandwidth: 0", 3, "more than 0"),
        (PAIR % "channels: 0", 3, "from 1 to 1000"),
        (PAIR % "spectrum: 4.8 THz", 3, "needs 'grid: flexi'"),
        (PAIR % "grid: flexi, channels: 8", 3, "has no 'channels'"),
        (PAIR % "grid: flexi, spectrum: 4800", 3, "like 4.8 THz or 125 GHz"),
        (PAIR % "grid: flexi, spectrum: 130 GHz", 3, "whole number of slices"),
        (PAIR % "grid: flexi, spectrum: 13 THz", 3, "12.5 GHz to 12.5 THz"),
        (PAIR % "length: -1", 3, "0 to 100000 km"),
        ("nodes: {a: }\nmodes:\n  - {name: m, raech: 80}", 3, "did you mean 'reach'?"),
        ("nodes: {a: }\npath-computation: {objective: hop}", 2, "hops"),
        ("nodes: {a: , b: ,\n  c: {connectivity: [[a, b]]}}", 2, "no lsc link to 'a'"),
        (PAIR % "metric: 2.5", 3, "whole number"),
        (PAIR % "min-signal: vc-4", 3, "needs 'switching: tdm'"),
        (PAIR % "uni: {record-route: strip}", 3, "'role: edge'"),
        ("nodes: {a: , b: }\ntunnels:\n  - {from: a, to: c}\n", 3, "no node 'c'"),
        ("nodes: {a: , b: }\ntunnels:\n  - {from: a, to: b, bandwith: 1}", 3, "mean 'bandwidth'?"),
        ("nodes: {a: , b: }\ntunnels:\n" + "  - {from: a, to: b, name: t}\n" * 2, 4, "on line 3"),
        ("nodes: {a: }\nconfig:\n  node: {}\n", 3, "did you mean 'gmpls-node:node'?"),
        ("nodes: {a: }\nconfig:\n  gmpls-node:node:\n    rsvp: {restart-time: 0}", 4, "range"),
        (CLEAN.encode("latin-1"), 1, "save it as UTF-8"),
    ],
)
def test_a_wrong_file_gets_its_line_and_cause(text, line, cause):
    with pytest.raises(FileError) as caught:
        parse_lab(text, "lab.yaml")
    assert str(caught.value).startswith(f"lab.yaml:{line}: ")
    assert cause in caught.value.cause


@pytest.fixture(scope="module")
def schema():
    return json.loads(CliRunner().invoke(app, ["lab", "schema"]).stdout)


def test_the_json_schema_has_the_keys_that_the_reader_takes(schema):
    jsonschema.Draft202012Validator.check_schema(schema)
    parts = schema["$defs"]
    assert set(schema["properties"]) == set(file._LAB_KEYS)
    assert set(parts["node"]["properties"]) == set(file._NODE_KEYS)
    assert set(parts["link"]["properties"]) == set(file._LINK_KEYS)
    assert set(parts["uni"]["properties"]) == set(file._UNI_LEAVES)
    assert set(parts["pool"]["properties"]) == {"name", "upper", "lower", *file._POOL_LEAVES}
    for key, described in parts["link"]["properties"].items():
        for word in described.get("enum", ()):
            parse_lab(PAIR % f"switching: tdm, {key}: {word}", "lab.yaml")


@pytest.mark.parametrize("path", sorted(share.EXAMPLES.glob("*.yaml")), ids=lambda path: path.name)
def test_the_json_schema_accepts_the_examples(schema, path):
    jsonschema.validate(yaml.safe_load(path.read_bytes()), schema)


@pytest.mark.parametrize("wrong", ["bandwith: 1G", "channels: 0", "switching: psc1"])
def test_the_json_schema_refuses_mistakes(schema, wrong):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(PAIR % wrong), schema)

"""A small file cannot cost much: a reader takes it in its stride, or refuses it by a limit."""

import json
from pathlib import Path

import pytest

from gmplsd.files.config import parse_config
from gmplsd.files.document import load
from gmplsd.files.text import FileError, read_file
from gmplsd.lab.file import parse_lab
from gmplsd.lab.importing import Wishes, convert


def doubling(levels):
    lines = (f"  n{n + 1}: &a{n + 1} {{<<: [*a{n}, *a{n}]}}\n" for n in range(levels))
    return "nodes:\n  n0: &a0 {role: core}\n" + "".join(lines)


def nested(width):
    def listed(first, other):
        return f"[{', '.join([first, *[other] * (width - 1)])}]"

    labels = listed("1", "1")
    interfaces = listed(f"{{id: 0, label: &l {labels}}}", "{id: 1, label: *l}")
    hops = listed(f"{{index: 0, exclude: &e {{interface: {interfaces}}}}}", "{exclude: *e}")
    tunnels = listed(f"{{name: t, explicit-route: &r {{hop: {hops}}}}}", "{explicit-route: *r}")
    return f"gmpls-tunnels:tunnels: {{tunnel: {tunnels}}}"


CHAIN = "nodes:\n  n0: &a0 {}\n" + "".join(
    f"  n{n + 1}: &a{n + 1} {{<<: *a{n}}}\n" for n in range(999)
)
PREFIXES = " ".join(f'xmlns:p{n}="urn:p"' for n in range(1001))
KEY = "<key-chain><name>k</name><key><crypto-algorithm>md5</crypto-algorithm></key></key-chain>"
REFUSED = {
    "doubling merges": (parse_lab, doubling(29), "limit is 100,000 values, and 100 more"),
    "nested aliases": (parse_config, nested(60), "limit is 100,000 values, and 100 more"),
    "a long text": (parse_lab, f"a: &a {'x' * 10**5}\nb: [{'*a,' * 1000}]", "aliases expand"),
    "a chain of merges": (parse_lab, CHAIN, "limit is 256 levels"),
    "brackets": (parse_lab, "[" * 2000, "limit is 256 levels"),
    "a wrapper in itself": (parse_config, "&a {data: *a}", "an alias to itself"),
    "a merge into itself": (parse_lab, "&a {<<: *a}", "an alias to itself"),
    "punycode": (parse_config, b'<?xml version="1.0" encoding="punycode"?>', "unknown encoding"),
    "prefixes": (
        parse_config,
        f'<key-chains xmlns="urn:ietf:params:xml:ns:yang:ietf-key-chain" {PREFIXES}>{KEY}'
        "</key-chains>",
        "limit is 1,000",
    ),
}


@pytest.mark.parametrize(("read", "text", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_file_that_would_cost_too_much_is_refused(read, text, cause):
    with pytest.raises(FileError, match=cause):
        read(text, "file")


def test_a_file_with_no_end_is_refused():
    with pytest.raises(FileError, match="limit is 256 MiB"):
        read_file(Path("/dev/zero"))


def test_of_several_merges_the_first_wins_and_a_key_of_its_own_wins_over_all():
    text = "a: &a {x: a, y: a}\nb: &b {<<: *a, y: b, z: b}\nc: {w: c, <<: [*a, *b], x: c}"
    found = load(text, "file", "it").mapping()["c"].mapping()
    assert {key: each.text() for key, each in found.items()} == dict(
        zip("wxyz", "ccab", strict=True)
    )


def test_a_thousand_nodes_may_share_one_template():
    srlgs = ", ".join(map(str, range(100)))
    links = "".join(f"  - {{<<: *l, ends: [n{n}, n0]}}\n" for n in range(2, 1000))
    nodes = ", ".join(f"n{n}: " for n in range(1000))
    text = f"nodes: {{{nodes}}}\nlinks:\n  - &l {{ends: [n0, n1], srlg: [{srlgs}]}}\n{links}"
    assert parse_lab(text, "file").links[-1].leaves["srlg"] == list(range(100))


def test_numbered_names_take_the_first_that_is_free():
    tunnels = ", ".join(["{from: a, to: b, name: to-b-3}", *["{from: a, to: b}"] * 4])
    lab = parse_lab(f"nodes: {{a: , b: }}\ntunnels: [{tunnels}]", "file")
    assert [each.name for each in lab.tunnels] == ["to-b-3", "to-b", "to-b-2", "to-b-4", "to-b-5"]


def ring(count, demands):
    edges = [{"source": n, "target": (n + 1) % count} for n in range(count)]
    return json.dumps({"nodes": [{}] * count, "edges": edges, "graph": {"demands": demands}})


DEFAULTS = "".join(
    f'<key id="{n}" attr.name="a{n}"><default>1</default></key>' for n in range(3000)
)
NOT_IMPORTED = {
    "GML brackets": ("graph [ node [ " + "pos [ " * 2000, "limit is 256 levels"),
    "GraphML defaults": (f"<graphml>{DEFAULTS}<graph/></graphml>", "limit is 10,000 characters"),
    "a large demand": (ring(200, {0: {1: 6e10}}), "limit is 100,000 whole wavelengths"),
    "many sources": (ring(2300, {n: {0: 1} for n in range(2300)}), "links is 5,000,000"),
    "empty lines": ("\n" * 10**6, "this is not SNDlib"),
}


@pytest.mark.parametrize(("text", "cause"), NOT_IMPORTED.values(), ids=NOT_IMPORTED)
def test_an_import_that_would_cost_too_much_is_refused(text, cause):
    with pytest.raises(FileError, match=cause):
        convert(text.encode(), "file", Wishes(demands="demands" in text))

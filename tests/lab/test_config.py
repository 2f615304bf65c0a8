"""What a lab file makes of each node's first configuration."""

import subprocess
import sys
from pathlib import Path

import pytest

from gmplsd import share
from gmplsd.files.yangdata import schema
from gmplsd.store.data.python_encoding import branch_from
from gmplsd.store.data.xml_encoding import content
from tests.lab.test_file import configs, links
from tests.support import needs

EVERY_KEY = """
igp-instances: [7, 1000]
config:
  gmpls-node:node: {rsvp: {refresh-interval: 5}}
nodes:
  r1:
    router-id: 192.0.2.2
    position: [13.4, 52.5]
    fabrics: [psc-2]
    adjust:
      - {upper: psc-1, lower: tdm, capacity: STM-16}
      - {name: line, upper: tdm, lower: lsc, capacity: 20G, upper-encoding: sdh}
    config:
      gmpls-node:node: {rsvp: {hello-interval: 0}}
      gmpls-links:links: {link: [{name: to-x1, metric: 99}]}
  x1:
    wavelength-conversion: true
    adjust: [{upper: lsc, lower: fsc, capacity: 400G, channel-bandwidth: 100G}]
  x1-2: {}
  e1: {role: edge, uni: {record-route: strip}}
links:
  - {ends: [r1, x1], switching: lsc, channels: 40, grid: 50GHz, srlg: [7, 8], admin-group: 0x5}
  - {ends: [r1, x1], switching: {r1: psc-1, x1: lsc}, encoding: {r1: sdh}, one-way: true}
  - {ends: [r1, x1-2], switching: [tdm, l2sc], min-signal: VC-4, arbitrary-concatenation: yes}
  - {ends: [x1, x1-2], switching: fsc, components: 2, igp-instance: 7, protection: shared}
  - {ends: [e1, r1], addresses: [10.0.0.1, 10.0.0.2], mtu: 1500, uni: {explicit-route: reject}}
tunnels:
  - {from: r1, to: x1-2, switching: TDM, signal-type: VC-4, exclude: {srlg: [7]}}
  - {from: r1, to: x1-2, name: to-x1-2, switching: l2sc, bandwidth: 1.5G}
"""


@pytest.fixture(scope="module")
def nodes():
    return configs(EVERY_KEY)


def test_router_ids_avoid_those_that_the_file_gives(nodes):
    ids = [each["gmpls-node:node"]["router-id"] for each in nodes.values()]
    assert ids == ["192.0.2.2", "192.0.2.1", "192.0.2.3", "192.0.2.4"]


def test_a_parallel_link_takes_a_name_that_no_neighbour_has(nodes):
    assert list(links(nodes["r1"])) == ["to-x1", "to-x1-3", "to-x1-2", "to-e1"]
    assert list(links(nodes["x1"])) == ["to-r1", "to-r1-2", "to-x1-2"]


def test_the_two_ends_of_a_link_agree(nodes):
    near, far = links(nodes["r1"])["to-x1-3"], links(nodes["x1"])["to-r1-2"]
    assert (near["local-id"], near["remote-id"]) == (far["remote-id"], far["local-id"])
    assert (near["direction"], far["direction"]) == ("outgoing", "incoming")
    assert near["iscd"] == [{"id": 1, "switching": "psc-1", "encoding": "sdh"}]
    assert far["iscd"] == [{"id": 1, "switching": "lsc"}]
    assert near["wire"]["remote-port"] == 5001
    assert far["wire"]["remote-port"] == 5000


def test_fabrics_follow_from_links_and_pools(nodes):
    fabrics = nodes["r1"]["gmpls-node:node"]["fabrics"]["fabric"]
    assert [each["switching"] for each in fabrics] == ["psc-1", "psc-2", "l2sc", "tdm", "lsc"]


def test_a_link_reaches_each_pool_of_a_chain(nodes):
    link = links(nodes["r1"])["to-x1"]
    assert [each["pool"] for each in link["iacd"]] == ["psc-1-over-tdm", "line"]
    assert [each["switching"] for each in link["iscd"]] == ["lsc", "tdm"]


def test_config_is_laid_over_the_rest(nodes):
    assert nodes["r1"]["gmpls-node:node"]["rsvp"] == {"refresh-interval": 5, "hello-interval": 0}
    assert nodes["x1"]["gmpls-node:node"]["rsvp"] == {"refresh-interval": 5}
    assert links(nodes["r1"])["to-x1"]["metric"] == 99
    assert links(nodes["r1"])["to-x1"]["channels"] == 40
    assert links(nodes["x1"])["to-r1"]["metric"] == 10


def test_tunnels_go_to_their_ingress(nodes):
    first, second = nodes["r1"]["gmpls-tunnels:tunnels"]["tunnel"]
    assert first == {
        "name": "to-x1-2-2",
        "destination": "192.0.2.3",
        "switching": "tdm",
        "signal-type": "vc-4",
        "exclude": {"srlg": [7]},
    }
    assert (second["name"], second["bandwidth"]) == ("to-x1-2", 1_500_000_000)


def test_an_edge_runs_no_ospf_and_its_core_has_the_policy(nodes):
    edge = nodes["e1"]["gmpls-node:node"]
    assert "ospf" not in edge
    assert edge["control-channels"]["channel"][0]["uni"] == {"remote-node": "192.0.2.2"}
    assert links(nodes["e1"])["to-r1"]["uni"] == {"role": "edge"}
    policy = {"record-route": "strip", "explicit-route": "reject"}
    assert links(nodes["r1"])["to-e1"]["uni"] == {"role": "core", "policy": policy}


def test_two_vpns_have_the_same_addresses():
    nodes = configs((share.EXAMPLES / "overlay.yaml").read_bytes())
    member = [{"address": "198.51.100.2", "core-node": "192.0.2.3"}]
    assert nodes["pe1"]["gmpls-node:node"]["vpns"]["vpn"] == [
        {"name": "red", "id": 1, "member": member},
        {"name": "blue", "id": 2, "member": member},
    ]
    assert links(nodes["pe1"])["to-blue-a"]["uni"]["policy"] == {"vpn": "blue"}
    assert "vpns" not in nodes["x1"]["gmpls-node:node"]


@needs.yanglint
def test_yanglint_accepts_every_configuration(tmp_path):
    files = []
    for text in (EVERY_KEY, *(path.read_bytes() for path in share.EXAMPLES.glob("*.yaml"))):
        for config in configs(text).values():
            files.append(tmp_path / f"{len(files)}.xml")
            files[-1].write_text(content(schema().root, branch_from(schema().root, config)))
    ietf = Path(sys.prefix) / "share/yang/modules/ietf"
    modules = [*share.YANG.glob("*.yang"), ietf / "ietf-key-chain.yang"]
    command = ["yanglint", "-t", "config", "-p", share.YANG, "-p", ietf, *modules, *files]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")

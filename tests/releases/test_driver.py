"""A fabric driver that was written for a release."""

import json
import re
import shutil

import pytest

from tests.releases.agents import eventually
from tests.releases.trees import FROZEN, TODAY

CONTRACT = "agent/gmplsd/testing/contract.py"
LAMBDA = 0x22000000  # 193.1 THz on the 100 GHz DWDM grid (RFC 6205 section 3.2)


@pytest.fixture
def trees(release):
    return {"release": release, "today": TODAY}


@pytest.mark.parametrize("code", ["release", "today"])
def test_it_carries_a_tunnel(agents, trees, code, tmp_path):
    switch = tmp_path / "switch.json"
    ports = [{"link": "to-a", "port": "1/1"}, {"link": "to-b", "port": "1/2"}]
    fabric = {"name": "lsc", "driver": "acme", "device": str(switch), "link-port": ports}
    lab = {
        "nodes": {
            "a": {},
            "x": {"config": {"gmpls-node:node": {"fabrics": {"fabric": [fabric]}}}},
            "b": {"router-id": "192.0.2.9"},
        },
        "links": [{"ends": ends, "switching": "lsc"} for ends in (["a", "x"], ["x", "b"])],
    }
    (tmp_path / "lab.json").write_text(json.dumps(lab))
    _, inventory = agents.lab(trees[code], tmp_path / "lab.json", tmp_path / "lab")
    a, x = (agents.login(**inventory[name]) for name in "ax")

    a.set("tunnel", "blue", destination="192.0.2.9", switching="lsc", bidirectional="true")
    a.reaches("up", "blue")
    assert json.loads(switch.read_text()) == [
        ["blue", ["1/1", LAMBDA], ["1/2", LAMBDA]],
        ["blue", ["1/2", LAMBDA], ["1/1", LAMBDA]],
    ]
    assert a.probe("blue") == ["x", "b"]
    counted = x.rows("node", "fabrics/fabric/cross-connect", "packets", "octets")
    assert counted == [("3", "1500")] * 2
    a.delete("tunnel", "blue")
    eventually(switch.read_text, "[]")


@pytest.mark.parametrize(
    ("contract", "code"), [("release", "release"), ("release", "today"), ("today", "today")]
)
def test_it_passes_the_contract(trees, contract, code, tmp_path):
    """Today's contract counts too: an author who upgrades gmplsd gets it unasked."""
    shutil.copy(trees[contract].path / CONTRACT, tmp_path / "contract.py")
    tests = (FROZEN / "acme_contract.py").read_text()
    (tmp_path / "test_acme.py").write_text(tests.replace("gmplsd.testing.contract", "contract"))
    printed = trees[code].output("pytest", "-q", "--basetemp", tmp_path / "tmp", cwd=tmp_path)
    assert re.fullmatch(r"\d+ passed in .*", printed.splitlines()[-1])

"""`gmplsd.testing` and its fixture, used as the test suite of an NMS would."""

import pytest
from ncclient.xml_ import to_ele

from gmplsd.testing import LabError, start_lab
from tests.cli.processes import until, yang
from tests.support.netconf import find

TRIANGLE = {
    "nodes": {"a": {}, "b": {}, "c": {}},
    "links": [{"ends": ["a", "b"]}, {"ends": ["b", "c"]}, {"ends": ["a", "c"], "metric": 50}],
    "tunnels": [{"from": "a", "to": "c", "name": "gold"}],
}


def read(session, module, xpath):
    return find(session.get(("subtree", yang(module, module))).data_ele, f"{module}/{xpath}")


def wait_for_route(lab, session, *names):
    route = [lab.nodes[name].router_id for name in names]
    until(lambda: read(session, "tunnels", "tunnel/state[status='up']/hop/node") == route)


def test_a_tunnel_goes_around_a_failed_link(gmplsd_lab):
    lab = gmplsd_lab(TRIANGLE)
    a = lab.connect("a")
    wait_for_route(lab, a, "b", "c")
    lab.fail_link("b", "to-c")
    wait_for_route(lab, a, "c")
    lab.restore_link("c", "to-b")
    lab.fail_link("a", "to-c")
    wait_for_route(lab, a, "b", "c")


def test_a_failed_control_channel_leaves_the_data_link(gmplsd_lab):
    lab = gmplsd_lab(TRIANGLE)
    a = lab.connect("a")
    lab.fail_channel("a", "to-b")
    assert read(a, "node", "ospf/neighbor[state='full']/interface") == ["to-c"]
    assert read(a, "links", "link/state/status") == ["up", "up"]
    lab.restore_channel("a", "to-b")
    until(lambda: len(read(a, "node", "ospf/neighbor[state='full']")) == 2)


def test_a_lab_resumes_with_a_channel_that_one_end_has_disabled(gmplsd_lab, tmp_path):
    with start_lab(TRIANGLE, directory=tmp_path) as lab:
        lab.fail_channel("a", "to-b")
    b = gmplsd_lab(TRIANGLE, directory=tmp_path).connect("b")
    assert len(read(b, "ted", "link")) == 6


def test_a_stopped_node_comes_back_with_its_cross_connects(gmplsd_lab):
    lab = gmplsd_lab(TRIANGLE)
    a, b = lab.connect("a"), lab.connect("b")
    wait_for_route(lab, a, "b", "c")
    entries = read(b, "node", "fabrics/fabric/cross-connect/*")
    before = lab.nodes["b"]
    lab.stop_node("b")
    until(lambda: not b.connected)
    with pytest.raises(LabError, match="'b' is stopped"):
        lab.connect("b")
    lab.start_node("b")
    assert lab.nodes["b"] == before
    assert read(lab.connect("b"), "node", "fabrics/fabric/cross-connect/*") == entries != []
    probe = a.dispatch(to_ele(yang("tunnels", "probe-tunnel", "<name>gold</name>")))
    assert find(to_ele(probe.xml), "delivered") == ["true"]


def test_mistakes_are_named_and_a_stopped_lab_leaves_nothing():
    with pytest.raises(LabError, match="there is no node 'z'"):
        start_lab({"nodes": {"a": {}}, "links": [{"ends": ["a", "z"]}]})
    with start_lab(TRIANGLE) as lab:
        session = lab.connect("a")
        assert (lab.directory / "inventory.json").exists()
        for mistake, cause in (
            (lambda: lab.connect("A"), "did you mean 'a'"),
            (lambda: lab.fail_link("a", "to-z"), "to-z"),
            (lambda: lab.fail_channel("a", "to-z"), "there is no channel 'to-z'"),
            (lambda: lab.start_node("a"), "'a' is running"),
        ):
            with pytest.raises(LabError, match=cause):
                mistake()
    assert not lab.directory.exists()
    assert not session.connected

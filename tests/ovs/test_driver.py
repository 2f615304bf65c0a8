"""The driver alone, on one real bridge. ovs-ofctl is the witness."""

import signal
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from examples.ovs.machines import Machine, Switch
from gmplsd.fabric.driver import CrossConnect, Port, Termination
from gmplsd.model.settings import ClientPort, FabricSettings
from gmplsd.model.switching import Switching
from gmplsd.ovs import driver
from gmplsd.runtime.drivers import open_driver
from gmplsd.testing.contract import Bench, DeviceContract
from gmplsd.testing.rig import Rig
from tests.ovs.needs import REQUIRED

pytestmark = REQUIRED

PSC = Switching.PSC_1
LINKS = {"west": "p1", "east": "p2"}
SETTINGS = FabricSettings("fabric", PSC, "ovs", device=Switch.BRIDGE, ports=LINKS)


class Bridge(Switch):
    def __init__(self, directory, held):
        super().__init__("switch", directory, held)
        self.far = Machine("far", directory, held)
        for port in ("p1", "p2", "c1", "c2"):
            self.wire(port, self.far, port)
        self.add_ports("p1", "p2", "c1", "c2")

    def is_empty(self):
        return not self.flows()

    def erase(self):
        self.ofctl("del-flows")

    def set_carrier(self, link, present):
        self.far.ip(f"link set {LINKS[link]} {'up' if present else 'down'}")

    def stop_switch(self):
        self.vswitchd.kill()
        self.vswitchd.wait()

    def limit(self, flows):
        table = f"create Flow_Table flow_limit={flows} overflow_policy=refuse"
        self.vsctl(f"-- --id=@t {table} -- set bridge {self.BRIDGE} flow_tables:0=@t")


@pytest.fixture(scope="module")
def bridge(tmp_path_factory):
    with ExitStack() as held:
        yield Bridge(tmp_path_factory.mktemp("ovs"), held)


@pytest.fixture
def device(bridge, monkeypatch):
    monkeypatch.setenv("OVS_RUNDIR", str(bridge.directory))
    bridge.vsctl(f"clear bridge {bridge.BRIDGE} flow_tables")
    bridge.erase()
    return bridge


class TestOvsFabric(DeviceContract):
    @pytest.fixture(params=[PSC, Switching.L2SC], ids=str)
    def bench(self, request, device):
        return Bench(open_driver, replace(SETTINGS, switching=request.param))


@pytest.fixture
def rig(device):
    rig = Rig(Bench(open_driver, SETTINGS))
    yield rig
    rig.close()


def swap(label, to=None):
    ends = Port("west", PSC, label), Port("east", PSC, to or label)
    return CrossConnect(*ends, f"192.0.2.1:{label}", f"t{label}")


def added(tunnel, number):
    trail = f"192.0.2.1:{number}"
    return CrossConnect(Termination(trail), Port("east", PSC, 100 + number), trail, tunnel)


def trace(device, flow):
    """What the datapath would do, in the words of Open vSwitch."""
    text = device.run("ovs-appctl", "ofproto/trace", device.BRIDGE, flow, "--names")
    return text.rpartition("Datapath actions: ")[2].splitlines()[0]


def test_a_swap_ages_the_packet_and_addresses_it_to_the_next_hop(rig, device):
    assert rig.connect(swap(500, 600)) is None
    actions = trace(device, "in_port=p1,mpls,mpls_label=500,mpls_ttl=9,mpls_bos=1")
    assert "label=600,tc=0,ttl=8,bos=1" in actions
    assert "dst=01:00:5e:90:00:00" in actions
    assert actions.endswith(",p2")
    for other in ("p1,mpls,mpls_label=501", "p2,mpls,mpls_label=500"):
        assert trace(device, f"in_port={other},mpls_ttl=9,mpls_bos=1") == "drop"


def test_an_lsp_may_leave_on_the_port_that_it_came_on(rig, device):
    assert rig.connect(swap(500)._replace(output=Port("west", PSC, 600))) is None
    assert trace(device, "in_port=p1,mpls,mpls_label=500,mpls_ttl=9,mpls_bos=1").endswith(",p1")


def test_implicit_null_pops_the_label(rig, device):
    assert rig.connect(swap(500, 3)) is None
    (flow,) = [each for each in device.flows() if "mpls_bos=0" in each]
    assert "pop_mpls:0x8847" in flow
    assert "->mpls_label" not in flow


TOO_DEEP = "it needs 4 MPLS labels, and Open vSwitch has 3"


def nested(number, carrier=None, layer=PSC):
    """A tunnel that starts here, on a link or in another tunnel."""
    trail, link = f"192.0.2.1:{number}", f"fa:192.0.2.1:{carrier}" if carrier else "east"
    return CrossConnect(Termination(trail), Port(link, layer, 100 + number), trail, f"t{number}")


def test_a_fourth_label_is_refused(rig, device):
    rig.configure(clients={("192.0.2.1", "t3"): ClientPort("c1")})
    assert [rig.connect(nested(n, n - 1)) for n in (1, 2, 3, 4)] == [None, None, None, TOO_DEEP]
    assert trace(device, "in_port=c1").endswith(",p2")
    transit = swap(500)._replace(output=nested(4, 3).output)
    assert rig.connect(transit) == TOO_DEEP
    assert rig.connect(transit._replace(output=transit.output._replace(label=3))) is None


def test_a_tunnel_does_not_move_where_its_users_would_get_a_fourth_label(rig):
    before = nested(9), nested(1), nested(2, 1), nested(3, 2)
    assert [rig.connect(each) for each in before] == [None] * 4
    assert rig.connect(nested(1, 9)) == TOO_DEEP
    rig.disconnect(nested(3, 2))
    assert rig.connect(nested(1, 9)) is None


def test_the_labels_of_another_fabric_on_the_bridge_count(rig):
    with closing(Rig(Bench(open_driver, replace(SETTINGS, switching=Switching.PSC_2)))) as lower:
        assert [lower.connect(nested(n, n - 1, Switching.PSC_2)) for n in (1, 2)] == [None, None]
        assert [rig.connect(nested(n, n - 1)) for n in (3, 4)] == [None, TOO_DEEP]


def test_flows_of_others_stay_and_its_own_strays_go(rig, device):
    for flow in ("priority=0,actions=NORMAL", "cookie=0x676d330000000001,dl_vlan=9,actions=drop"):
        device.ofctl("add-flow", flow)  # the operator's, and another layer's
    foreign = device.flows()
    device.ofctl("add-flow", "cookie=0x676d010000000001,in_port=p2,actions=output:p1")
    assert rig.connect(swap(500)) is None
    rig.restart()
    rig.disconnect(swap(500))
    rig.wait(lambda: device.flows() == foreign, "only the foreign flows")


def test_a_refusal_of_the_switch_spares_the_rest_of_its_batch(rig, device):
    device.limit(2)
    rig.configure(clients={("192.0.2.1", "gold"): ClientPort("c1")})
    answers = []

    def burst():
        for entry in (swap(500), swap(501), swap(502), added("gold", 1), swap(500, 700)):
            rig.driver.connect(entry, answers.append)

    rig.call(burst)
    rig.wait(lambda: len(answers) == 5, "the answers")
    full = "the flow table is full (OpenFlow error 5/1)"
    assert answers == [None, None, full, full, None]
    assert set(rig.driver.entries()) == {swap(500, 700), swap(501)}
    assert len(device.flows()) == 2  # none of gold's, though two of them are in another table


def test_a_change_with_one_refused_flow_is_not_made_in_part(rig, device):
    assert rig.connect(swap(500, 3)) is None
    before = device.flows()
    # The two old flows are to go, and the new one has a label of 21 bits.
    assert "OpenFlow error 2/" in rig.connect(swap(500, 1 << 20))
    assert device.flows() == before
    assert rig.connect(swap(501)) is None


def test_an_entry_that_no_longer_fits_is_reported_lost(rig, device):
    assert [rig.connect(swap(each)) for each in (500, 501)] == [None, None]
    device.erase()
    device.limit(1)
    rig.wait(lambda: rig.losses == [swap(501)], "the loss")
    assert list(rig.driver.entries()) == [swap(500)]


def test_a_thousand_entries_are_all_made_and_all_removed(rig, device):
    entries, answers = [swap(label) for label in range(1000, 2000)], []
    rig.call(lambda: [rig.driver.connect(each, answers.append) for each in entries])
    rig.wait(lambda: answers == [None] * 1000, "the answers")
    assert len(device.flows()) == 1000
    rig.call(lambda: [rig.driver.disconnect(each) for each in entries])
    rig.wait(device.is_empty, "no flows")


def test_no_answer_comes_while_the_switch_is_stopped(rig, device):
    assert rig.connect(swap(500)) is None
    device.vswitchd.send_signal(signal.SIGSTOP)
    try:
        answers, turns = rig.ask(swap(501)), iter(range(30))
        rig.wait(lambda: next(turns, None) is None, "30 turns of the event loop")
        assert answers == []
    finally:
        device.vswitchd.send_signal(signal.SIGCONT)
    rig.wait(lambda: answers == [None], "the answer")


def test_a_restarted_switch_gets_its_flows_back_on_its_new_port_numbers(rig, device):
    assert [rig.connect(swap(each)) for each in (500, 501)] == [None, None]
    device.stop_switch()
    rig.disconnect(swap(501))
    answers = rig.ask(swap(502))
    device.vsctl("--no-wait set interface p2 ofport_request=77")
    device.start_switch()
    rig.wait(lambda: answers == [None], "the answer")
    assert len(device.flows()) == 2
    for label in (500, 502):
        flow = f"in_port=p1,mpls,mpls_label={label},mpls_ttl=9,mpls_bos=1"
        assert trace(device, flow).endswith(",p2")
    assert not rig.losses


def test_a_switch_that_stays_away_refuses_and_its_links_fail(rig, device, monkeypatch):
    monkeypatch.setattr(driver, "_HOLD", 0.3)
    device.stop_switch()
    try:
        assert "cannot reach" in rig.connect(swap(500))
        assert rig.dark == {"west", "east"}
    finally:
        device.start_switch()
    rig.wait(lambda: not rig.dark, "the carriers")
    assert device.is_empty()


def test_client_ports_follow_the_settings(rig, device):
    gold, silver = ("192.0.2.1", "gold"), ("192.0.2.1", "silver")
    rig.configure(clients={gold: ClientPort("c1"), silver: ClientPort("c1", 7)})
    assert [rig.connect(each) for each in (added("gold", 1), added("silver", 2))] == [None, None]
    assert "label=101" in trace(device, "in_port=c1,dl_vlan=8")
    assert "label=102" in trace(device, "in_port=c1,dl_vlan=7")
    rig.configure(clients={gold: ClientPort("c1", 7), silver: ClientPort("c1")})
    rig.wait(lambda: "label=101" in trace(device, "in_port=c1,dl_vlan=7"), "the exchange")
    rig.configure(clients={})
    rig.wait(lambda: trace(device, "in_port=c1") == "drop", "the client to be cut off")
    assert not rig.losses


def test_ports_whose_names_differ_after_15_characters_are_told_apart(rig, device):
    names = "patch-to-core-bridge", "patch-to-core-b", "patch-to-core-bridge-2"
    device.vsctl("add-br core -- set bridge core datapath_type=netdev fail_mode=secure")
    try:
        for number, name in enumerate(names, 41):
            for bridge, near, far in (("br0", name, f"{name}x"), ("core", f"{name}x", name)):
                options = f"type=patch options:peer={far} ofport_request={number}"
                device.vsctl(f"add-port {bridge} {near} -- set interface {near} {options}")
        rig.configure(ports={"west": names[0], "east": names[1], "north": f"{names[0]}-3"})
        assert rig.connect(swap(500)) is None
        (flow,) = device.ofctl("dump-flows", "--no-stats", "--no-names").splitlines()
        assert "in_port=41," in flow
        assert flow.endswith("output:42")
        assert rig.dark == {"north"}
    finally:
        device.vsctl(" -- ".join(["del-br core", *(f"--if-exists del-port {e}" for e in names)]))


def test_a_client_port_must_exist_and_feeds_one_tunnel(rig):
    ports = {"gold": "c1", "silver": "c1", "bronze": "c9"}
    rig.configure(clients={("192.0.2.1", name): ClientPort(port) for name, port in ports.items()})
    assert rig.connect(added("gold", 1)) is None
    assert rig.connect(added("silver", 2)) == "its port is in use by 'gold'"
    assert rig.connect(added("bronze", 3)) == "bridge br0 has no port 'c9'"


def test_a_tunnel_of_the_same_name_from_another_ingress_gets_no_client(rig, device):
    rig.configure(clients={("192.0.2.9", "gold"): ClientPort("c1")})
    assert rig.connect(added("gold", 1)) is None
    assert trace(device, "in_port=c1") == "drop"

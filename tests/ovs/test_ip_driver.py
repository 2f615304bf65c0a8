"""The driver alone, between Linux machines that answer ARP and pings, and send labels by hand.

west -- p1  br0  p2 -- east          The node's own stack is on `host`, which shares the wire
            c1 -- client             of p1, and on `lsp`, which is a client.
"""

from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from examples.ovs.machines import Machine, Switch
from examples.ovs.ring import replies
from gmplsd.fabric.driver import CrossConnect, Port, Termination
from gmplsd.model.settings import Addresses, ClientPort, FabricSettings, IpClient
from gmplsd.model.switching import Switching
from gmplsd.ovs import router
from gmplsd.runtime.drivers import open_driver
from gmplsd.testing.contract import Bench
from gmplsd.testing.rig import Rig
from tests.ovs.frames import ECHO_REPLY, Frame, Label, Tap, echo, mac
from tests.ovs.needs import REQUIRED

pytestmark = REQUIRED

PSC = Switching.PSC_1
RFC_7213 = "01:00:5e:90:00:00"
WIRES = {"west": "p1", "east": "p2", "client": "c1"}
WEST, EAST, CLIENT = (Addresses(f"10.0.{n}.1", f"10.0.{n}.2") for n in (1, 2, 3))
AFAR = "203.0.113.9"
INGRESS = "192.0.2.1"
ROUTED = IpClient(ClientPort("c1"), (("203.0.113.0", 24),), CLIENT)
SETTINGS = FabricSettings(
    "fabric",
    PSC,
    "ovs",
    device=Switch.BRIDGE,
    ports={"west": "p1", "east": "p2"},
    addresses={"west": WEST, "east": EAST},
    host_ports={"west": "host"},
    ip_clients={(INGRESS, "t1"): ROUTED},
)


class Site:
    def __init__(self, directory, held):
        self.switch = Switch("switch", directory, held)
        self.machines = {name: Machine(name, directory, held) for name in WIRES}
        for (name, port), ends in zip(WIRES.items(), (WEST, EAST, CLIENT), strict=True):
            self.switch.wire(port, self.machines[name], "eth0")
            self.switch.ip(f"link set {port} arp off")
            self.machines[name].ip(f"address add {ends.remote}/24 dev eth0")
            self.machines[name].ip(f"route add default via {ends.local}")
        self.switch.add_ports(*WIRES.values())
        for name in ("host", "lsp"):
            self.switch.vsctl(f"add-port br0 {name} -- set interface {name} type=internal")
            self.switch.ip(f"link set {name} up")
        self.switch.ip(f"address add {WEST.local}/24 dev host")
        self.switch.ip("link set lsp arp off")
        self.switch.ip("route add 203.0.113.0/24 dev lsp")
        self.macs = {name: mac(machine, "eth0") for name, machine in self.machines.items()}
        self.macs |= {name: mac(self.switch, name) for name in (*WIRES.values(), "host")}
        self.taps = {}

    def send(self, side, labels, packet):
        self.taps[side].send(Frame(self.macs[WIRES[side]], self.macs[side], labels, packet))

    def expect(self, side, labels, packet):
        """The next frame there is this one, from the port's address to the machine's."""
        wanted = Frame(self.macs[side], self.macs[WIRES[side]], labels, packet)
        assert self.taps[side].receive() == wanted

    def settle(self):
        """The datapath's cache follows the flows a moment later."""
        self.switch.run("ovs-appctl", "revalidator/purge")

    def ping(self, side, address):
        return replies(self.machines[side].run("ping", "-c1", "-W2", address, check=False))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    with ExitStack() as held:
        yield Site(tmp_path_factory.mktemp("ip"), held)


@pytest.fixture
def site(built, monkeypatch):
    monkeypatch.setenv("OVS_RUNDIR", str(built.switch.directory))
    built.switch.ofctl("del-flows")
    built.settle()
    for machine in built.machines.values():
        machine.ip("neighbour flush all")
    built.taps = {name: Tap(machine, "eth0") for name, machine in built.machines.items()}
    yield built
    for tap in built.taps.values():
        tap.close()


@pytest.fixture
def rig(site):
    with closing(Rig(Bench(open_driver, SETTINGS))) as rig:
        rig.wait(lambda: all(each.mac for each in rig.driver.next_hops()), "ARP")
        for name in WIRES:
            wait_for_flow(rig, site, site.macs[name])
        yield rig


def wait_for_flow(rig, site, text):
    rig.wait(lambda: any(text in each for each in site.switch.flows()), f"a flow with {text}")
    site.settle()


def entry(number, source, target):
    """An end is a link and a label, or None for the tunnel's own."""
    trail = f"{INGRESS}:{number}"
    ends = (Port(e[0], PSC, e[1]) if e else Termination(trail) for e in (source, target))
    return CrossConnect(*ends, trail, f"t{number}")


def connect(rig, site, *entries):
    assert [rig.connect(each) for each in entries] == [None] * len(entries)
    site.settle()


def onward(ttl, destination=AFAR):
    return echo("198.51.100.1", destination, ttl)


@pytest.mark.parametrize(
    ("out", "arriving", "leaving", "ip_ttl"),
    [
        (600, [Label(500, 9, 5)], [Label(600, 8, 5)], 64),
        (0, [Label(500, 9)], [Label(0, 8)], 64),
        (3, [Label(500, 9)], [], 8),
        (3, [Label(500, 9), Label(77, 200)], [Label(77, 8)], 64),
    ],
    ids=["swap", "explicit null", "penultimate pop", "penultimate pop over another label"],
)
def test_a_transit_node_sends_the_outgoing_ttl_on_top(rig, site, out, arriving, leaving, ip_ttl):
    """RFC 3032 sections 2.4.2 and 2.4.3."""
    connect(rig, site, entry(2, ("west", 500), ("east", out)))
    site.send("west", [arriving[0]._replace(ttl=1), *arriving[1:]], onward(33))  # it expires
    site.send("west", arriving, onward(64))
    site.expect("east", leaving, onward(ip_ttl))


def test_a_linux_machine_answers_what_a_penultimate_pop_gives_it(rig, site):
    connect(rig, site, entry(2, ("east", 500), ("west", 3)))
    with closing(Tap(site.switch, "host")) as host:
        site.send("east", [Label(500, 9)], echo(WEST.local, WEST.remote, 64))
        assert host.receive().packet[20] == ECHO_REPLY


@pytest.mark.parametrize(
    ("out", "labels"), [(600, [Label(600, 19)]), (0, [Label(0, 19)]), (3, [])], ids=str
)
def test_an_ingress_routes_its_prefix_and_copies_the_ttl(rig, site, out, labels):
    connect(rig, site, entry(1, None, ("east", out)))
    site.send("client", [], onward(1))
    site.send("client", [], onward(20, "203.0.114.9"))
    site.taps["client"].send(Frame("02:00:00:00:00:99", site.macs["client"], [], onward(30)))
    site.send("client", [], echo(CLIENT.remote, AFAR, 20, tos=0xB8))
    site.expect("east", labels, echo(CLIENT.remote, AFAR, 19, tos=0xB8))


def test_the_longest_prefix_that_has_a_tunnel_wins(rig, site):
    default = replace(ROUTED, prefixes=(("0.0.0.0", 0),))
    rig.configure(ip_clients={(INGRESS, "t1"): ROUTED, (INGRESS, "t2"): default})
    connect(rig, site, entry(2, None, ("east", 602)))
    site.send("client", [], onward(20))
    site.expect("east", [Label(602, 19)], onward(19))
    connect(rig, site, entry(1, None, ("east", 601)))
    for label, destination in ((601, AFAR), (602, "203.0.114.9")):
        site.send("client", [], onward(20, destination))
        site.expect("east", [Label(label, 19)], onward(19, destination))


def test_an_egress_delivers_to_its_client_whose_answer_enters_the_tunnel(rig, site):
    connect(rig, site, entry(1, ("west", 500), None), entry(1, None, ("west", 600)))
    site.send("west", [Label(500, 1)], echo(AFAR, CLIENT.remote, 33))
    site.send("west", [Label(500, 9)], echo(AFAR, CLIENT.remote, 64))
    site.expect("client", [], echo(AFAR, CLIENT.remote, 8))
    answer = site.taps["west"].receive()
    assert (answer.labels, answer.packet[8], answer.packet[20]) == ([Label(600, 63)], 63, 0)


def test_a_client_may_be_on_a_vlan(rig, site):
    """The kernel here need have no VLANs, so a second bridge takes the tag off."""
    switch, tagged = site.switch, replace(ROUTED, port=ClientPort("trunk", 7))
    switch.vsctl(
        "add-br edge -- set bridge edge datapath_type=netdev -- del-port c1 -- add-port edge c1 "
        "tag=7 -- add-port br0 trunk -- set interface trunk type=patch options:peer=up "
        "-- add-port edge up -- set interface up type=patch options:peer=trunk"
    )
    try:
        rig.configure(ip_clients={(INGRESS, "t1"): tagged})
        wait_for_flow(rig, site, f"{site.macs['client']}->eth_dst,push_vlan")
        site.machines["client"].ip("neighbour flush all")
        connect(rig, site, entry(1, ("west", 500), None), entry(1, None, ("west", 600)))
        site.send("west", [Label(500, 9)], echo(AFAR, CLIENT.remote, 64))
        answer = site.taps["west"].receive()
        assert (answer.labels, answer.packet[20]) == ([Label(600, 63)], ECHO_REPLY)
    finally:
        switch.vsctl("del-br edge -- del-port trunk -- add-port br0 c1")


def test_the_nodes_own_stack_is_no_extra_hop(rig, site):
    rig.configure(ip_clients={(INGRESS, "t1"): IpClient(ClientPort("lsp"), ROUTED.prefixes)})
    connect(rig, site, entry(1, ("east", 500), None), entry(1, None, ("east", 600)))
    with closing(Tap(site.switch, "lsp")) as stack:
        site.send("east", [Label(500, 9)], echo(AFAR, WEST.local, 64))
        assert stack.receive().packet == echo(AFAR, WEST.local, 9)
    answer = site.taps["east"].receive()
    assert (answer.labels, answer.packet[8], answer.packet[20]) == ([Label(600, 64)], 64, 0)


@pytest.mark.parametrize("labels", [[Label(0, 9)], [Label(0, 9), Label(0, 200)]], ids=len)
def test_label_0_is_popped_for_the_nodes_own_stack(rig, site, labels):
    with closing(Tap(site.switch, "host")) as host:
        site.send("west", labels, echo(WEST.remote, WEST.local, 64))
        assert host.receive().packet == echo(WEST.remote, WEST.local, 9)
    assert site.taps["west"].receive().packet[20] == ECHO_REPLY


def test_ip_enters_a_forwarding_adjacency(rig, site):
    adjacency = f"fa:{INGRESS}:9"
    users = entry(1, None, (adjacency, 601)), entry(2, ("west", 500), (adjacency, 602))
    connect(rig, site, entry(9, None, ("east", 900)), *users)
    site.send("client", [], onward(20))
    site.expect("east", [Label(900, 19), Label(601, 19)], onward(19))
    site.send("west", [Label(500, 9)], onward(64))
    site.expect("east", [Label(900, 8), Label(602, 8)], onward(64))


def test_ip_leaves_a_forwarding_adjacency_with_its_ttl(rig, site):
    adjacency = f"fa:{INGRESS}:9"
    users = [entry(n, (adjacency, 500 + n), to) for n, to in ((1, None), (2, ("east", 3)))]
    users.append(entry(3, (adjacency, 503), ("east", 603)))
    connect(rig, site, entry(9, ("west", 900), None), *users)
    for label, side, labels, ttl in (
        (501, "client", [], 8),
        (502, "east", [], 8),
        (503, "east", [Label(603, 8)], 64),
    ):
        site.send("west", [Label(900, 1), Label(label, 20)], onward(33))
        site.send("west", [Label(900, 9), Label(label, 20)], onward(64))
        site.expect(side, labels, onward(ttl))


def test_ip_enters_a_stitching_segment_whole(rig, site):
    segment = f"fa:{INGRESS}:9", None
    connect(rig, site, entry(9, None, ("east", 900)), entry(1, None, segment))
    site.send("client", [], onward(20))
    site.expect("east", [Label(900, 19)], onward(19))
    rig.disconnect(entry(1, None, segment))
    connect(rig, site, entry(2, ("west", 500), segment))
    site.send("west", [Label(500, 9)], onward(64))
    site.expect("east", [Label(900, 255)], onward(64))  # a limit that the manual states


def test_the_end_of_a_stitching_segment_refuses_to_pop_for_ip(rig):
    for each in (entry(1, ("fa:s:9", None), None), entry(2, ("fa:s:9", None), ("east", 3))):
        assert "at the end of a stitching segment" in rig.connect(each)


@pytest.mark.parametrize("addresses", [{}, {"east": Addresses(EAST.local, "10.0.2.99")}], ids=len)
def test_an_unnumbered_or_silent_far_end_has_the_address_of_rfc_7213(rig, site, addresses):
    rig.configure(addresses=addresses)
    connect(rig, site, entry(2, ("west", 500), ("east", 600)))
    site.send("west", [Label(500, 9)], onward(64))
    assert site.taps["east"].receive()[:3] == (RFC_7213, site.macs["p2"], [Label(600, 8)])


def test_frames_follow_a_next_hop_that_changes_its_address_in_silence(site, monkeypatch, request):
    monkeypatch.setattr(router, "_REFRESH", 0.2)
    rig = request.getfixturevalue("rig")
    connect(rig, site, entry(2, ("west", 500), ("east", 600)))
    site.macs["east"] = "02:00:00:00:0e:02"
    site.machines["east"].ip(f"link set eth0 address {site.macs['east']}")
    wait_for_flow(rig, site, site.macs["east"])
    site.send("west", [Label(500, 9)], onward(64))
    site.expect("east", [Label(600, 8)], onward(64))


def test_a_new_agent_keeps_the_address_of_a_next_hop_that_does_not_answer(rig, site):
    connect(rig, site, entry(2, ("west", 500), ("east", 600)))
    before = site.switch.flows()
    site.machines["east"].ip("link set eth0 arp off")
    try:
        rig.restart()
        assert rig.connect(entry(2, ("west", 500), ("east", 600))) is None
        assert site.switch.flows() == before
        (east,) = (each for each in rig.driver.next_hops() if each.port == "p2")
        assert (east.mac.hex(":"), east.is_answering) == (site.macs["east"], False)
    finally:
        site.machines["east"].ip("link set eth0 arp on")


def test_the_neighbour_learns_the_host_ports_address_and_pings_it(rig, site):
    assert site.macs["host"] in site.machines["west"].ip("neighbour")  # from the driver's request
    site.machines["west"].ip("neighbour flush all")
    assert site.ping("west", WEST.local) == 1


def test_the_operators_own_flows_still_get_arp_and_what_was_under_label_0(rig, site):
    rig.configure(host_ports={})
    for kind in ("ip", "arp"):
        for one, other in (("p1", "host"), ("host", "p1")):
            site.switch.ofctl("add-flow", f"priority=1,{kind},in_port={one},actions={other}")
    rig.wait(lambda: not any("=39990" in each for each in site.switch.flows()), "the edit")
    site.settle()
    site.machines["west"].ip("neighbour flush all")
    packet = echo(WEST.remote, WEST.local, 64)
    site.taps["west"].send(Frame(site.macs["host"], site.macs["west"], [Label(0, 9)], packet))
    assert site.taps["west"].receive().packet[20] == ECHO_REPLY
    assert site.ping("west", WEST.local) == 1


def test_two_fabrics_on_one_wire_leave_each_others_flows_alone(rig, site):
    before = set(site.switch.flows())
    other = replace(SETTINGS, switching=Switching.PSC_2, ip_clients={})
    with closing(Rig(Bench(open_driver, other))) as lower:
        lower.wait(lambda: all(each.is_answering for each in lower.driver.next_hops()), "ARP")
        assert before < set(site.switch.flows())
        assert site.ping("west", WEST.local) == 1


def test_no_lsp_comes_up_while_the_switch_refuses_the_flows_of_the_ports(site):
    table = "create Flow_Table flow_limit=2 overflow_policy=refuse"
    site.switch.vsctl(f"-- --id=@t {table} -- set bridge br0 flow_tables:0=@t")
    swap = entry(2, ("west", 500), ("east", 600))
    with closing(Rig(Bench(open_driver, SETTINGS))) as rig:
        try:
            assert "its ports are refused: the flow table is full" in rig.connect(swap)
        finally:
            site.switch.vsctl("clear bridge br0 flow_tables")
        wait_for_flow(rig, site, site.macs["east"])
        assert rig.connect(swap) is None

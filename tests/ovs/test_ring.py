"""Real packets through the ring of `make ovs-demo`. Each test leaves it as it found it."""

import signal
from http.client import HTTPConnection

import pytest
from ncclient.operations import RPCError

from examples.ovs import ring as building
from examples.ovs.machines import until
from examples.ovs.ring import HOSTS, LAYERS, ROUTER_IDS
from tests.ovs import pings
from tests.ovs.needs import REQUIRED
from tests.support import needs, tshark

pytestmark = [*REQUIRED, needs.tshark]

L2SC = "<switching>l2sc</switching>"
FORMS_LINK = "<hierarchy><igp-instance>4294967295</igp-instance>{}</hierarchy>"
LARGEST = 1500 - 20 - 8


@pytest.fixture(scope="module")
def built():
    with building.ring() as ring:
        yield ring


@pytest.fixture
def ring(built):
    yield built
    for name in built.agents["s1"].read("tunnels", "tunnel/name"):
        built.delete_tunnel(name)
    for host, (switch, _) in HOSTS.items():
        client = f'<client-port nc:operation="remove"><name>to-{host}</name></client-port>'
        for layer in LAYERS:
            edit_fabric(built.agents[switch], layer, client)
    wait_until_empty(built)
    built.converge()
    for agent in built.agents.values():
        assert "Traceback" not in agent.machine.log("gmplsd.log")


def edit_fabric(agent, name, inside):
    agent.edit("node", f"<fabrics><fabric><name>{name}</name>{inside}</fabric></fabrics>")


def wait_until_empty(ring):
    until(lambda: not any(each.flows() for each in ring.switches.values()), "the flows to go")


def is_silent(ring):
    return ring.ping(patience=0.3) == 0


def label(agent, tunnel, side, leaf="label"):
    (found,) = agent.read("lsps", f"lsp[name='{tunnel}']/{side}/{leaf}")
    return found


def on_the_wire(ring, *fields):
    """Those fields of a ping and of its reply, between s2 and s3."""
    s2 = ring.switches["s2"]
    file = s2.directory / "core.pcap"
    assert ring.ping(1, LARGEST) == 1
    options = ("-i", "to-s3", "-f", "greater 1500", "-c", "2", "-w", file)
    capture = s2.spawn("dumpcap.log", "dumpcap", *options)
    until(lambda: "File:" in s2.log("dumpcap.log"), "the capture")
    until(lambda: ring.ping(1, LARGEST) and capture.poll() == 0, "two frames")
    # A label does not say what is under it.
    bottoms = {e for frame in tshark.fields(file, "mpls.label") for e in frame["mpls.label"][-1:]}
    arguments = [f"-dmpls.label=={each},pwethnocw" for each in bottoms]
    arguments += ["-Tfields", *(f"-e{each}" for each in ("icmp.type", *fields))]
    rows = [line.split("\t") for line in tshark.run(file, *arguments).splitlines()]
    by_type = {kind: [each.split(",") if each else [] for each in row] for kind, *row in rows}
    return by_type["8"], by_type["0"]


def losing_no_ping(ring):
    assert ring.ping() == 3
    return pings.losing_none(ring.hosts["h1"], HOSTS["h2"][1])


def test_ping_works_only_while_the_tunnel_is_up_and_is_counted(ring):
    ring.attach_hosts("gold")
    assert is_silent(ring)
    ring.add_tunnel("gold")
    assert ring.ping(10, LARGEST) == 10

    def counted(agent, leaf):
        return [int(each) for each in agent.read("node", f"fabrics/fabric/cross-connect/{leaf}")]

    for agent in (ring.agents[name] for name in ("s1", "s2", "s3")):
        # Each way, ten pings and one or two ARP messages.
        until(
            lambda a=agent: [11 <= n <= 12 for n in counted(a, "packets")] == [True] * 2, "counts"
        )
        assert all(10 * 1514 < each < 11 * 1514 for each in counted(agent, "octets"))
    with ring.switches["s2"].entered():
        (prometheus := HTTPConnection("127.0.0.1", 9830)).request("GET", "/metrics")
    labels = 'fabric="psc-1",in_link="to-s1",ingress="192.0.2.1",tunnel="gold"'
    metrics = prometheus.getresponse().read().decode()
    assert any(f"gmplsd_switched_packets_total{{{labels}}} {n}.0" in metrics for n in (11, 12))
    assert 'gmplsd_link_up{link="to-s1"} 1.0' in metrics
    ring.delete_tunnel("gold")
    wait_until_empty(ring)
    assert is_silent(ring)


def test_a_core_link_shows_the_signalled_label(ring):
    # So that the two links have different labels to give.
    ring.agents["s1"].edit(
        "tunnels",
        f"<tunnel><name>short</name><destination>{ROUTER_IDS['s2']}</destination></tunnel>",
    )
    ring.agents["s1"].expect("tunnels", "tunnel/state/status", "up")
    ring.attach_hosts("gold")
    ring.add_tunnel("gold")
    s2, s3 = ring.agents["s2"], ring.agents["s3"]
    assert label(s2, "gold", "incoming") != label(s3, "gold", "incoming")
    there, back = on_the_wire(ring, "mpls.label", "mpls.ttl")
    assert there == [[label(s3, "gold", "incoming")], ["254"]]
    assert back == [[label(s2, "gold", "outgoing", "upstream-label")], ["255"]]


def test_a_nested_tunnel_has_two_labels_and_moves_with_the_outer_one(ring):
    ring.attach_hosts("gold")
    ring.add_tunnel("outer", FORMS_LINK.format(""))
    ring.add_tunnel("gold")
    s3 = ring.agents["s3"]
    there, back = on_the_wire(ring, "mpls.label", "mpls.bottom")
    assert there == [[label(s3, each, "incoming") for each in ("outer", "gold")], ["0", "1"]]
    assert back[0] == [label(s3, each, "incoming", "upstream-label") for each in ("outer", "gold")]
    inner = label(s3, "gold", "incoming")
    with losing_no_ping(ring):
        hop = f"<hop><index>1</index><node>{ROUTER_IDS['s4']}</node></hop>"
        ring.add_tunnel("outer", f"<explicit-route>{hop}</explicit-route>")
        until(lambda: not ring.switches["s2"].flows(), "the old route to go")
    assert label(s3, "gold", "incoming") == inner


@pytest.fixture
def levels(ring):
    """s1, s2 and s3 switch psc-2 and psc-3 as well, and can end each into the level above."""

    def configure(operation):
        op = f'nc:operation="{operation}"'
        fabrics = pools = descriptors = ""
        for n in (2, 3):
            layer = f"<switching>psc-{n}</switching>"
            fabrics += f"<fabric {op}><name>psc-{n}</name>{layer}"
            fabrics += "<driver>ovs</driver><device>br0</device></fabric>"
            pools += f"<pool {op}><name>{n}</name><capacity>10000000000</capacity>"
            pools += f"<lower-switching>psc-{n}</lower-switching>"
            pools += f"<upper-switching>psc-{n - 1}</upper-switching></pool>"
            descriptors += (
                f"<iscd {op}><id>{n}</id>{layer}</iscd><iacd {op}><pool>{n}</pool></iacd>"
            )
        node = f"<fabrics>{fabrics}</fabrics><adjustment-pools>{pools}</adjustment-pools>"
        for name, ends in (("s1", ["s2"]), ("s2", ["s1", "s3"]), ("s3", ["s2"])):
            links = "".join(f"<link><name>to-{e}</name>{descriptors}</link>" for e in ends)
            steps = [("node", node), ("links", links)]
            for step in steps if operation == "merge" else reversed(steps):
                ring.agents[name].edit(*step)

    configure("merge")
    yield
    configure("delete")


def test_a_tunnel_that_would_need_a_fourth_label_goes_another_way(ring, levels):
    ring.attach_hosts("gold")
    for n in (3, 2, 1):  # each forms a link that is cheaper than the last, and takes the next
        ring.add_tunnel(f"level-{n}", f"<switching>psc-{n}</switching>{FORMS_LINK.format('')}")
    ring.add_tunnel("gold")
    assert "refuses 'gold': it needs 4 MPLS labels" in ring.switches["s3"].log("gmplsd.log")
    (labels,), _ = on_the_wire(ring, "mpls.label")
    stack = "level-3", "level-2", "gold"
    assert labels == [label(ring.agents["s3"], each, "incoming") for each in stack]


def test_an_ethernet_tunnel_is_a_vlan(ring):
    ring.attach_hosts("gold", "l2sc")
    ring.add_tunnel("gold", L2SC)
    there, back = on_the_wire(ring, "vlan.id", "mpls.label")
    assert there == [[label(ring.agents["s3"], "gold", "incoming")], []]
    assert back == [[label(ring.agents["s3"], "gold", "incoming", "upstream-label")], []]


def test_a_packet_tunnel_rides_in_a_vlan_of_the_other_fabric(ring):
    pool = "<name>p</name><lower-switching>l2sc</lower-switching>"
    pool += "<upper-switching>psc-1</upper-switching><capacity>10000000000</capacity>"
    ends = [ring.agents[name] for name in ("s1", "s3")]
    for agent in ends:
        agent.edit("node", f"<adjustment-pools><pool>{pool}</pool></adjustment-pools>")
        agent.edit("links", "<link><name>to-s2</name><iacd><pool>p</pool></iacd></link>")
    ring.attach_hosts("gold")
    ring.add_tunnel("outer", L2SC + FORMS_LINK.format(""))
    ring.add_tunnel("gold")
    there, _ = on_the_wire(ring, "vlan.id", "mpls.label")
    assert there == [[label(ends[1], each, "incoming")] for each in ("outer", "gold")]
    for agent in ends:
        unplugged = '<iacd nc:operation="delete"><pool>p</pool></iacd>'
        agent.edit("links", f"<link><name>to-s2</name>{unplugged}</link>")
        agent.edit("node", '<adjustment-pools nc:operation="delete"/>')


def test_a_stitched_tunnel_has_the_segments_label_alone(ring):
    ring.attach_hosts("gold")
    ring.add_tunnel("outer", FORMS_LINK.format("<actions><stitching>true</stitching></actions>"))
    ring.add_tunnel("gold")
    there, _ = on_the_wire(ring, "mpls.label")
    assert there == [[label(ring.agents["s3"], "outer", "incoming")]]


def test_a_pre_planned_tunnel_carries_nothing_until_it_is_committed(ring):
    ring.attach_hosts("gold")
    ring.add_tunnel("gold", "<pre-planned>true</pre-planned>", status="pre-planned")
    assert is_silent(ring)
    assert not any(each.flows() for each in ring.switches.values())
    ring.add_tunnel("gold", "<pre-planned>false</pre-planned>")
    assert ring.ping() == 3


def test_ping_comes_back_after_a_link_is_cut(ring):
    ring.attach_hosts("gold")
    ring.add_tunnel("gold")
    assert (ring.route("gold"), ring.ping()) == (["s2", "s3"], 3)
    ring.switches["s2"].ip("link set to-s3 down")
    try:
        ring.agents["s3"].expect("links", "link[name='to-s2']/state/status", "failed")
        until(lambda: ring.route("gold") == ["s4", "s3"], "the tunnel to move")
        assert ring.ping() == 3
    finally:
        ring.switches["s2"].ip("link set to-s3 up")
    ring.agents["s3"].expect("links", "link[name='to-s2']/state/status", "up")


@pytest.mark.parametrize(
    ("name", "how", "status"), [("s2", signal.SIGKILL, -9), ("s1", signal.SIGTERM, 0)]
)
def test_the_restart_of_an_agent_loses_no_ping(ring, name, how, status):
    ring.attach_hosts("gold")
    ring.add_tunnel("gold")
    agent, flows = ring.agents[name], ring.switches[name].flows()
    with losing_no_ping(ring):
        agent.process.send_signal(how)
        assert agent.process.wait() == status
        agent.start()
        agent.expect("lsps", "lsp/name", "gold")
        agent.expect("node", "rsvp/recovering", "false")
        ring.agents["s1"].expect("tunnels", "tunnel/state/status", "up")
    assert ring.switches[name].flows() == flows


def test_ping_comes_back_after_a_switch_restarts(ring):
    ring.attach_hosts("gold")
    ring.add_tunnel("gold")
    s1 = ring.switches["s1"]
    s1.vswitchd.kill()
    s1.vswitchd.wait()
    assert is_silent(ring)
    s1.start_switch()
    until(lambda: ring.ping(patience=0.3) == 3, "replies")


def test_a_refusal_of_the_switch_is_an_rsvp_error_and_is_rolled_back(ring):
    s1, s3 = ring.agents["s1"], ring.switches["s3"]
    table = "create Flow_Table flow_limit=0 overflow_policy=refuse"
    s3.vsctl(f"-- --id=@t {table} -- set bridge br0 flow_tables:0=@t")
    try:
        ring.attach_hosts("gold")
        ring.add_tunnel("gold", status="failed")
        # RFC 2205 appendix B: Traffic Control System error.
        s1.expect("tunnels", "tunnel/state/error/code", "22")
        s1.expect("tunnels", "tunnel/state/error/node", ROUTER_IDS["s3"])
        assert "the flow table is full" in s3.log("gmplsd.log")
        wait_until_empty(ring)
    finally:
        s3.vsctl("clear bridge br0 flow_tables")
    s1.expect("tunnels", "tunnel/state/status", "up")
    assert ring.ping() == 3


@pytest.mark.parametrize(
    ("inside", "cause"),
    [
        ("<device>../br0</device>", "the name of a bridge"),
        ("<switching>lsc</switching>", "psc-1 to psc-4, and l2sc"),
        ("<link-port><link>to-s9</link><port>p</port></link-port>", "no link or component 'to-s9'"),
        ("<link-port><link>to-s2</link><port>to-s4</port></link-port>", "both on port 'to-s4'"),
        ("<client-port><name>to-s2</name><tunnel>t</tunnel></client-port>", "and a client"),
        (
            "".join(f"<client-port><name>{n}</name><tunnel>t</tunnel></client-port>" for n in "ab"),
            "has a client port already",
        ),
    ],
)
def test_wrong_wiring_is_refused(built, inside, cause):
    with pytest.raises(RPCError, match=cause):
        edit_fabric(built.agents["s1"], "psc-1", inside)

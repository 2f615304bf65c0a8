"""An agent among FRR routers that have their default network type, broadcast."""

import re
import time

from tests.cli.processes import until, yang
from tests.interop.frr import REQUIRED
from tests.support import needs, tshark
from tests.support.netconf import RpcError, find

pytestmark = [*REQUIRED, needs.program("ping", "iputils-ping")]

AGENT, ONE, TWO = "192.0.2.9", "192.0.2.1", "192.0.2.2"
TIMERS = {"hello-interval": 1, "dead-interval": 4, "retransmit-interval": 1}
ALARMS = '<alarms xmlns="urn:ietf:params:xml:ns:yang:ietf-alarms"/>'


def router(frr, space, loopback, interfaces, router_id=None):
    """`interfaces` has more lines for each."""
    space.ip(f"address add {loopback}/32 dev lo")
    lines = ["interface lo", "ip ospf area 0"]
    for name, more in interfaces.items():
        lines += [f"interface {name}", "link-params", "enable", "metric 7", "max-bw 1.25e9"]
        lines += ["max-rsv-bw 1.25e9", *(f"unrsv-bw {n} 1.25e9" for n in range(8))]
        lines += ["exit-link-params", "ip ospf hello-interval 1", "ip ospf dead-interval 4"]
        lines += ["ip ospf retransmit-interval 3", *more, "ip ospf area 0"]
    lines += ["router ospf", f"ospf router-id {router_id or loopback}", "capability opaque"]
    lines += ["mpls-te on", f"mpls-te router-address {loopback}", "timers throttle lsa all 1000"]
    return frr(space, "\n".join(lines) + "\n")


def agent(gmplsd, space, interfaces, links=(), *options, more=None):
    """`links` are the far node and the two addresses of each. Gives the process and a session."""
    channels = [{"name": each, "interface": each, "ospf": TIMERS} for each in interfaces]
    leaves = ("remote-node", "local-address", "remote-address")
    config = {
        "gmpls-node:node": {
            "router-id": AGENT,
            "ospf": {"min-ls-interval": 1200},
            "control-channels": {"channel": channels},
            "fabrics": {"fabric": [{"name": "packet", "switching": "psc-1"}]},
        },
        "gmpls-links:links": {
            "link": [
                {"name": e[0], "metric": 41, **dict(zip(leaves, e, strict=True))} for e in links
            ]
        },
    }
    process = gmplsd.agent("agent", config | (more or {}), *options, prefix=space.prefix)
    with space.entered():
        return process, gmplsd.login(process)


def set_ospf(session, channel, leaves):
    inside = f"<channel><name>{channel}</name><ospf>{leaves}</ospf></channel>"
    session.edit(yang("node", "node", f"<control-channels>{inside}</control-channels>"))


def path(session, destination):
    """The far address of each hop, or nothing while there is no route."""
    request = yang("ted", "compute-path", f"<destination>{destination}</destination>")
    try:
        return find(session.rpc(request), "hop/interface-address")
    except RpcError:
        return []


def segment(namespace, count):
    """Namespaces on one bridge. Each has `lan`, with the addresses 10.0.0.1 and up."""
    switch, spaces = namespace(), [namespace() for _ in range(count)]
    switch.ip("link add bridge0 up type bridge")
    for number, space in enumerate(spaces, 1):
        switch.ip(f"link add port{number} type veth peer name lan netns {space.name}")
        switch.ip(f"link set port{number} master bridge0 up")
        space.ip(f"address add 10.0.0.{number}/24 dev lan")
        space.ip("link set lan up")
    return spaces


@needs.tshark
def test_the_agent_takes_each_role_and_the_routers_pings_go_on(namespace, frr, gmplsd, tmp_path):
    """The second router has a router ID that is not its TE address."""
    first, second, third = segment(namespace, 3)
    two_id = "2.2.2.2"
    one = router(frr, first, ONE, {"lan": ["ip ospf priority 2"]})
    two = router(frr, second, TWO, {"lan": []}, two_id)
    links = [(ONE, "10.0.0.3", "10.0.0.1"), (TWO, "10.0.0.3", "10.0.0.2")]
    pcap = tmp_path / "agent.pcap"

    def routed():
        return one.gateways(TWO) == {"10.0.0.2"} and two.gateways(ONE) == {"10.0.0.1"}

    def holds(state, role, designated, metric):
        until(lambda: session.read("node", "ospf/interface/state") == [state])
        until(lambda: all(each.neighbors().get(AGENT) == f"Full/{role}" for each in (one, two)))
        assert session.read("node", "ospf/interface/designated-router/address") == [designated]
        leaves = (
            f"<link><name>{each}</name><metric>{metric}</metric></link>" for each in (ONE, TWO)
        )
        session.edit(yang("links", "links", "".join(leaves)))
        wanted = (
            rf"Multiaccess.*\n.*Link-ID: {designated}\n(.+\n)*?.*Engineering Metric: {metric}\n"
        )
        command = f"show ip ospf database opaque-area adv-router {AGENT}"
        until(lambda: all(re.search(wanted, each.show(command)) for each in (one, two)))
        until(lambda: one.gateways(AGENT) == two.gateways(AGENT) == {"10.0.0.3"})
        until(lambda: one.unacknowledged() == two.unacknowledged() == 0)
        until(lambda: path(session, TWO) == ["10.0.0.2"])
        assert (path(session, ONE), path(session, two_id)) == (["10.0.0.1"], ["10.0.0.2"])

    until(routed)
    with one.pinging(ONE, TWO):
        process, session = agent(gmplsd, third, ["lan"], links, "--pcap", pcap)
        holds("dr-other", "DROther", "10.0.0.1", 42)
        assert session.read("ted", "router/address") == [TWO]
        two.configure("interface lan", "ip ospf priority 0")
        holds("backup", "Backup", "10.0.0.1", 43)

    # A designated router that resigns flushes its network LSA, and that breaks the routes across
    # the segment until each router has named the next one. So no ping spans this step.
    one.configure("interface lan", "ip ospf priority 0")
    listed = "show ip ospf database network 10.0.0.3"
    until(lambda: all(each.show(listed).count("Attached Router") == 3 for each in (one, two)))
    holds("dr", "DR", "10.0.0.3", 44)
    until(routed)
    with one.pinging(ONE, TWO):
        assert one.neighbors()[two_id] == "2-Way/DROther"  # all that they learn comes through us
        second.ip("address add 198.51.100.1/32 dev lo")
        until(lambda: one.gateways("198.51.100.1") == {"10.0.0.2"})
        two.configure("interface lan", "ip ospf priority 9")
        holds("dr", "DR", "10.0.0.3", 45)
        until(lambda: one.neighbors()[two_id] == "Full/Backup")
    assert process.end() == 0
    assert not [line for line in tshark.complaints(pcap) if "incorrect" in line]


def test_routers_with_a_dear_link_send_nothing_through_the_agent(namespace, frr, gmplsd):
    """one --- two costs 100, and each has a link of cost 10 to the agent: one of each type."""
    first, second, middle = namespace(), namespace(), namespace()
    first.join(second, "direct", "10.0.9")
    first.join(middle, "west", "10.0.1")
    second.join(middle, "east", "10.0.2")
    cheap, point_to_point = "ip ospf cost 10", "ip ospf network point-to-point"
    direct = ["ip ospf cost 100", point_to_point]
    one = router(frr, first, ONE, {"direct": direct, "west": [cheap, point_to_point]})
    two = router(frr, second, TWO, {"direct": direct, "east": [cheap]})
    until(lambda: one.gateways(TWO) and two.gateways(ONE) and one.gateways("10.0.2.0/30"))
    with one.pinging(ONE, TWO), two.pinging(TWO, "10.0.1.1"):
        _, session = agent(gmplsd, middle, ["west", "east"])
        until(lambda: (one.gateways(AGENT), two.gateways(AGENT)) == ({"10.0.1.2"}, {"10.0.2.2"}))
        time.sleep(1)
    types = "ospf/interface[name='{}']/network-type"
    assert session.read("node", types.format("west")) == ["point-to-point"]
    assert session.read("node", types.format("east")) == ["broadcast"]

    set_ospf(session, "east", "<stub-router>false</stub-router>")
    until(lambda: one.gateways(TWO) == {"10.0.1.2"})
    set_ospf(session, "east", "<stub-router>true</stub-router>")
    until(lambda: one.gateways(TWO) == {"10.0.9.2"})
    first.ip("link set direct down")  # where the agent is the only way, it is still a way
    until(lambda: (one.gateways(TWO), two.gateways(ONE)) == ({"10.0.1.2"}, {"10.0.2.2"}))


def test_keyed_md5_and_the_alarm_for_a_wrong_key(namespace, frr, gmplsd):
    first, second = segment(namespace, 2)
    signed = ["ip ospf authentication message-digest", "ip ospf message-digest-key 7 md5 sesame"]
    one = router(frr, first, ONE, {"lan": signed})
    chains = [
        {
            "name": name,
            "key": [{"key-id": 7, "crypto-algorithm": "md5", "key-string": {"keystring": secret}}],
        }
        for name, secret in (("right", "sesame"), ("wrong", "barley"))
    ]
    more = {"ietf-key-chain:key-chains": {"key-chain": chains}}
    _, session = agent(gmplsd, second, ["lan"], more=more)

    def alarms():
        return find(session.get(ALARMS), "alarms/alarm-list/alarm[is-cleared='false']/alarm-text")

    text = f"The key of {ONE} at 10.0.0.1 is 7 (md5){{}}, and ours is {{}}."
    until(lambda: alarms() == [text.format("", "none")])
    set_ospf(session, "lan", "<key-chain>wrong</key-chain>")
    until(lambda: alarms() == [text.format(" with another secret", "7 (md5)")])
    assert one.neighbors() == {}
    set_ospf(session, "lan", "<key-chain>right</key-chain>")
    until(lambda: one.gateways(AGENT) == {"10.0.0.2"})
    assert session.read("node", "ospf/neighbor/state") == ["full"]
    assert alarms() == []

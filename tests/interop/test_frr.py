"""Two agents with FRR's ospfd between them: west --- frr --- east."""

import re

from tests.cli.processes import until
from tests.interop.frr import REQUIRED
from tests.support import needs, tshark

pytestmark = [*REQUIRED, needs.tshark]

WEST, FRR, EAST = "192.0.2.1", "192.0.2.100", "192.0.2.2"
ZEBRA = "".join(
    f"interface {name}\n link-params\n  enable\n  metric {metric}\n"
    "  max-bw 1.25e9\n exit-link-params\n"
    for name, metric in (("west", 31), ("east", 32))
)
OSPFD = (
    "".join(
        f"interface {name}\n ip ospf network point-to-point\n ip ospf area 0\n"
        " ip ospf hello-interval 1\n ip ospf dead-interval 10\n"
        for name in ("west", "east")
    )
    + f"router ospf\n ospf router-id {FRR}\n capability opaque\n"
    + f" mpls-te on\n mpls-te router-address {FRR}\n"
)


def config(router_id, peer, interface, network, metric, capacity):
    """A packet link to FRR, and a fibre to the other agent."""
    ospf = {"hello-interval": 1, "dead-interval": 10, "retransmit-interval": 1}
    pool = {"lower-switching": "lsc", "upper-switching": "psc-1", "capacity": capacity}
    numbered = {"local-address": f"{network}.2", "remote-address": f"{network}.1"}
    fibre = {"iscd": [{"id": 1, "switching": "lsc"}], "iacd": [{"pool": "p"}], "channels": 8}
    return {
        "gmpls-node:node": {
            "router-id": router_id,
            "control-channels": {"channel": [{"name": "c", "interface": interface, "ospf": ospf}]},
            "fabrics": {"fabric": [{"name": each, "switching": each} for each in ("psc-1", "lsc")]},
            "adjustment-pools": {"pool": [{"name": "p", **pool}]},
        },
        "gmpls-links:links": {
            "link": [
                {"name": "to-frr", "remote-node": FRR, "metric": metric, **numbered},
                {"name": "fibre", "remote-node": peer, "local-id": 1, "remote-id": 1, **fibre},
            ]
        },
    }


def test_two_agents_learn_each_other_through_frr(namespace, frr, gmplsd, tmp_path):
    west, middle, east = namespace(), namespace(), namespace()
    middle.join(west, "west", "10.0.1")
    middle.join(east, "east", "10.0.2")
    router = frr(middle, ZEBRA + OSPFD)
    pcap = tmp_path / "west.pcap"
    west_config = config(WEST, EAST, "west", "10.0.1", 41, "20G")
    east_config = config(EAST, WEST, "east", "10.0.2", 42, "30G")
    agents = {
        west: gmplsd.agent("west", west_config, "--pcap", pcap, prefix=west.prefix),
        east: gmplsd.agent("east", east_config, prefix=east.prefix),
    }
    sessions = []
    for space, agent in agents.items():
        with space.entered():
            sessions.append(gmplsd.login(agent))

    full = {WEST: "Full", EAST: "Full"}
    until(lambda: {key: each[:4] for key, each in router.neighbors().items()} == full)
    for session, peer, capacity in zip(sessions, (EAST, WEST), (30, 20), strict=True):
        until(lambda session=session: len(session.read("ted", "link")) == 6)
        assert session.read("node", f"ospf/neighbor[router-id='{FRR}']/state") == ["full"]
        of_frr = f"link[local-node='{FRR}']"
        assert session.read("ted", f"{of_frr}[remote-node='{WEST}']/metric") == ["31"]
        assert session.read("ted", f"{of_frr}[remote-node='{EAST}']/metric") == ["32"]
        assert session.read("ted", f"{of_frr}/max-bandwidth") == ["10000000000"] * 2
        iacd = f"link[local-node='{peer}']/iacd[lower-switching='lsc'][upper-switching='psc-1']"
        left = session.read("ted", f"{iacd}/max-lsp-bandwidth/bandwidth")
        assert left == [str(capacity * 10**9)] * 8

    for node, metric in ((WEST, 41), (EAST, 42)):
        held = router.show(f"show ip ospf database opaque-area adv-router {node}")
        assert re.search(rf"Link-ID: {FRR}\n(.+\n)*?.*Traffic Engineering Metric: {metric}\n", held)

    until(lambda: router.unacknowledged() == 0)
    assert agents[west].end() == 0
    sources = {each["ip.src"][0] for each in tshark.fields(pcap, "ip.src", where="ospf")}
    assert sources == {"10.0.1.1", "10.0.1.2"}
    assert not [line for line in tshark.complaints(pcap) if "incorrect" in line]

"""The control plane comes first."""

from contextlib import ExitStack

from gmplsd.lab.config import node_configs
from gmplsd.lab.file import parse_lab
from gmplsd.model.settings import UdpEndpoint
from gmplsd.runtime.udp import bind_udp
from tests.cli.processes import until, yang
from tests.clients.lab import config, tunnel, tunnels
from tests.support.netconf import BASE, hello, run

ENTRIES = 100_000
PAIR = """
config: {gmpls-node:node: {rsvp: {hello-interval: 1}}}
nodes: {a: , b: }
links: [{ends: [a, b]}]
"""


async def exchange(connection, operation):
    """With no parser, for which these replies would take longer than they take the agent."""
    writer, reader, _ = await connection.open_session(subsystem="netconf", encoding=None)
    writer.write(
        hello("1.0") + f'<rpc xmlns="{BASE}" message-id="1">{operation}</rpc>]]>]]>'.encode()
    )
    writer.write_eof()
    return await reader.read()


def test_an_edit_or_read_of_100000_entries_drops_no_neighbour(gmplsd):
    lab = parse_lab(PAIR, "pair")
    with ExitStack() as held:
        sockets = {n: held.enter_context(bind_udp(UdpEndpoint("127.0.0.1", 0))) for n in lab.nodes}
        configs = node_configs(lab, {name: each.getsockname()[1] for name, each in sockets.items()})
    for each in configs.values():
        for channel in each["gmpls-node:node"]["control-channels"]["channel"]:
            channel["ospf"] = {"hello-interval": 1, "dead-interval": 3}
    a, b = map(gmplsd.login, [gmplsd.agent(name, each) for name, each in configs.items()])
    a.add_tunnel("gold", "192.0.2.2")
    a.wait_up("gold")
    for end in (a, b):
        until(lambda end=end: sorted(end.read("node", "*/neighbor/state")) == ["full", "up"])
        end.subscribe(yang("node", "neighbor-state-change"))

    def edit(inside):
        request = f"<edit-config><target><running/></target>{config(inside)}</edit-config>"
        assert b"<ok/>" in run(exchange(a.connection, request))

    edit(tunnels(*(tunnel(f"t{n}", "<enabled>false</enabled>") for n in range(ENTRIES))))
    assert run(exchange(a.connection, "<get/>")).count(b"<status>down</status>") == ENTRIES
    edit(
        tunnels(tunnel("gold", destination="192.0.2.2")).replace(">", ' nc:operation="replace">', 1)
    )
    assert a.delivers("gold")
    assert b.read("node", "ospf/neighbor/state") == ["full"]
    assert a.take_notifications() == b.take_notifications() == []

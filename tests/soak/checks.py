"""What must hold once a network is quiet."""

from tests.network.element import at_priority
from tests.soak.bookings import loads
from tests.soak.labs import is_edge, is_inner
from tests.soak.oracle import SIGNALS, Resources, find_way

_MIRRORED = ("igp-instance", "private", "te-link", "routing-adjacency", "bundle", "stitching")


def is_up(state):
    """Whether a tunnel is all that it was last asked to be."""
    return state["status"] in ("up", "pre-planned") and "error" not in state


def check_databases(net, run):
    core = [each for each in net if not is_edge(each.name)]
    for _ in range(20):  # a tunnel that keeps trying changes the databases for a moment
        first, *others = (list(each.host.agent.node.ted) for each in core)
        if all(each == first for each in others):
            return
        run(0.7)
    raise AssertionError("the TE databases disagree")


def check_tunnel(name, intent, state):
    """It is in the state that it was asked for, and the fabrics agree."""
    ingress, egress, leaves = intent
    assert state["status"] != "signaling", f"{name} is still being set up"
    if state["status"] == "up":
        assert ingress.trace(name)[-1] == egress.name
        if leaves["bidirectional"]:
            assert ingress.trace(name, round_trip=True)[-1] == ingress.name
    if not is_up(state):
        return
    is_soft = leaves.get("pre_planned") or leaves.get("path_provisioned")
    has_nothing_to_commit = not (
        leaves.get("pre_planned") or state["bandwidth"] or leaves["bandwidth"]
    )
    if not is_soft or not ("hierarchy" in leaves or has_nothing_to_commit):  # or its users decide
        assert state["committed"] == (not is_soft), f"{name} is not as it was asked: {state}"
    if state["committed"]:
        assert state["bandwidth"] >= leaves["bandwidth"], f"{name} is too small: {state}"
    if leaves.get("pre_planned") and "hierarchy" not in leaves:
        assert not ingress.probe(name)["delivered"], f"{name} is pre-planned, and connected"


def check_no_way(net, lab, failed):
    """What can come up does. `failed` has the intent of each tunnel that has not."""
    resources = Resources(net, lab) if failed else None
    for name, intent in failed.items():
        if "candidates" in intent.leaves.get("path_computation", ()):
            continue  # it has asked not to be given every way
        way = find_way(resources, intent)
        error = intent.ingress.tunnel(name).get("error", {}).get("text")
        assert way is None, (
            f"{name} has failed ({error}), and there is a way: {sorted(map(str, way))}"
        )


def check_tight(net):
    """An automatic FA has a user, and one of packets or frames is no larger than its users need."""
    for node in net:
        for adjacency in node.host.agent.node.hub.adjacencies.by_trail.values():
            if adjacency.tunnel and adjacency.tunnel.purpose and not adjacency.data.pending:
                rates = [each.demand.bandwidth for each in adjacency.data.users]
                layer, size = adjacency.lsp.demand.switching, adjacency.lsp.demand.bandwidth
                assert rates, f"{node.name} keeps {adjacency.data.name} with no user"
                if layer == 100:
                    rates = [next(n for n, _ in (*SIGNALS, (size, 0)) if n >= sum(rates))]
                is_tight = layer > 100 or size <= sum(rates) * 1.0001
                assert is_tight, f"{adjacency.data.name} has {size} for {rates}"


def check_ends_agree(nodes):
    """Each end of a link that a tunnel or a Call forms describes the same link."""
    ids = {node.id for node in nodes}
    seen = [
        (node, link)
        for node in nodes
        for link in node.dynamic_links()
        if link["status"] != "pending" and link["remote-node"] in ids
    ]
    views = [_view(node.id, link, "local", "remote") for node, link in seen]
    for node, link in seen:
        mirror = _view(link["remote-node"], link, "remote", "local")
        assert mirror in views, f"only {node.name} has {link['name']} as {mirror}"


def _view(node, link, near, far):
    ends = [(link.get(f"{end}-id"), link.get(f"{end}-address")) for end in (near, far)]
    layers = [each["switching"] for each in link["iscd"]]
    return node, ends, layers, link["kind"], link["max-bandwidth"], [link[e] for e in _MIRRORED]


def check_call(name, call):
    """A Call between two routers can always be made."""
    state, leaves = call.ingress.call(name), call.leaves
    accepted = call.egress.get("calls", accepted_call={"name": name}).get("accepted-call", [])
    terms = ("switching", "bandwidth", "inheritance")
    theirs = [[each[term] for term in terms] for each in accepted]
    wanted = ("up", [[leaves[term] for term in terms]]) if leaves["enabled"] else ("down", [])
    assert (state["status"], theirs) == wanted, f"call {name} is {state}, and accepted as {theirs}"


def check_alarms(net, failed):
    """An alarm stands for each tunnel that has failed, and for nothing else."""
    for node in net:
        alarms = node.get("alarms", alarm_list={}).get("alarm-list", {}).get("alarm", [])
        standing = {each["resource"].split("'")[1] for each in alarms if not each["is-cleared"]}
        wanted = {name for name, intent in failed.items() if intent.ingress is node}
        assert standing == wanted, f"{node.name} has alarms for {standing}, not for {wanted}"


def check_accounts(net):
    """Physical links and pools advertise what the LSPs leave of them."""
    flooded = net.x0.ted(kind="physical")
    for node in (each for each in net if is_inner(each.name)):
        engine = node.host.agent.node
        for priority in (3, 7):
            held = {name: load for (name, _), load in loads(engine, priority).items()}
            pools = {
                name: pool.settings.capacity - held.get(name, 0)
                for name, pool in engine.links.pools.items()
            }
            for link in (each for each in flooded if each["local-node"] == node.id):
                for iacd in link.get("iacd", ()):
                    name = f"{iacd['upper-switching']}-over-{iacd['lower-switching']}"
                    _check_left(node, name, iacd["max-lsp-bandwidth"], priority, pools[name])
                if link.get("spectrum", {}).get("spacing") == "flexi":
                    continue
                own = next(e for e in engine.links if e.settings.ends.near.id == link["local-id"])
                left = link["max-bandwidth"] - sum(held.get(e.data.name, 0) for e in own.members)
                _check_left(node, own.name, link["unreserved"], priority, left)


def _check_left(node, name, advertised, priority, left):
    said = at_priority(advertised, priority)
    is_close = left * (1 - 1e-6) <= said <= left  # it travels as a 32-bit float
    assert is_close, f"{node.name} advertises {said} of {name} at priority {priority}, not {left}"


def check_empty(net, before):
    """Each node is as it began."""
    after = net.resources()
    for each in net:
        for part, left in after[each.name].items():
            assert left == before[each.name][part], (each.name, part, left)
        assert each.get("calls", accepted_call={}) == {}
        hub = each.host.agent.node.hub
        assert [*hub.tunnel_ids.in_use, *hub.adjacencies.by_trail, *hub.calls.by_key] == []
        assert not any(hello.peer.softs for hello in hub.transport.hellos.values())
    assert all(link["kind"] == "physical" for link in net.x0.ted())
    check_alarms(net, {})

"""What is offered is delivered: the routes of compute-path, and the sizes that links advertise."""

from tests.network.element import G, at_priority
from tests.soak import checks, intents
from tests.soak.intents import Intent
from tests.soak.labs import is_edge
from tests.support.netconf import RpcError

SETTLING = 2.0


def try_route(world):
    ends = intents.random_ends(world.rng, world.net, core=True)
    leaves = intents.random_request(world.rng) | intents.own_policy(world.rng)
    _try(world, Intent(*ends, leaves), "offer of compute-path")


def try_advertisement(world):
    """Ask a link for the largest LSP that it advertises."""
    net, rng = world.net, world.rng
    links = [each for each in net.x0.ted() if not each["igp-instance"]]
    kind = rng.choice(sorted({each["kind"] for each in links}))
    link = rng.choice([each for each in links if each["kind"] == kind])
    iscd, priority = rng.choice(link["iscd"]), rng.choice([7, 7, 3])
    largest = at_priority(iscd["max-lsp-bandwidth"], priority)
    near, far = (net.elements[net.name_of(link[end])] for end in ("local-node", "remote-node"))
    if largest and not is_edge(far.name):
        hop = {"node": near.id, "interface-id": link.get("local-id")}
        hop = {"node": link["local-address"][0]} if "local-address" in link else hop
        leaves = {"switching": iscd["switching"], "bandwidth": largest, "bidirectional": False}
        leaves |= {"setup_priority": priority, "explicit_route": {"hop": {"index": 1, **hop}}}
        _try(world, Intent(near, far, leaves), f"largest LSP on a link of kind {kind}")


def try_way_back(world):
    """A client's link is nearly full in one direction, and a tunnel needs both."""
    near, far = world.rng.sample([world.net.p0, world.net.p1], 2)
    world.set_tunnel(Intent(far, near, intents.packets(2 * G) | {"setup_priority": 0}))
    world.run(SETTLING, SETTLING)
    world.delete_failed()
    both_ways = intents.packets(9 * G) | {"bidirectional": True}
    _try(world, Intent(near, far, both_ways), "offer of compute-path")


def _try(world, intent, kind):
    try:
        offer = intent.ingress.compute(intent.egress, **intent.leaves)
    except RpcError as error:
        world.note("no offer for", intent, error)
        return
    world.note("offer", offer["metric"], [world.net.name_of(e["node"]) for e in offer["hop"]])
    name = world.set_tunnel(intent)
    world.run(SETTLING, SETTLING)
    state = world.state(name)
    is_delivered = checks.is_up(state) and state["metric"] == offer["metric"]
    assert is_delivered, f"{offer} was offered, and {name} is {state}"
    checks.check_tunnel(name, intent, state)
    world.tally[kind] += 1
    world.delete_tunnel(name)
    world.run(SETTLING, SETTLING)
    world.delete_failed()

"""Light: its continuity and reach, and the spectrum that links advertise."""

from collections import defaultdict
from decimal import Decimal
from itertools import cycle, pairwise

from tests.soak import intents
from tests.soak.bookings import units
from tests.soak.intents import Intent
from tests.soak.labs import is_inner, reach_of
from tests.soak.oracle import Resources, find_way
from tests.support.netconf import RpcError

SETTLING = 1.5
REQUESTS = 6
KINDS = (
    *(f"lightpath on the {grid} grid" for grid in ("fixed", "flexible")),
    *("lightpath refused for continuity", "lightpath refused for reach"),
    "FA on the flexible grid",
)


def try_lightpaths(world):
    """Short ones fill the ring from both ends of its spectrum. Then none is refused needlessly."""
    rng, net = world.rng, world.net
    ring = [each for each in net if each.name[0] == "x"]
    for ends, method in zip(pairwise(ring), cycle(["first-fit", "last-fit"]), strict=False):
        for _ in range(rng.randint(1, 3)):
            world.set_tunnel(Intent(*ends, _leaves(rng, rng.choice([method, method, "random"]))))
    world.run(SETTLING, SETTLING)
    world.delete_failed()
    by_x1 = {"explicit_route": {"hop": {"index": 1, "node": net.x1.id, "loose": True}}}
    for _ in range(REQUESTS):
        leaves = _leaves(rng, rng.choice(["first-fit", "last-fit", "random"]))
        if rng.random() < 0.4:
            _try(world, Intent(net.x0, net.x2, leaves | by_x1))
        else:
            _try(world, Intent(*rng.sample(ring, 2), leaves))
    check_spectrum(world.net)
    check_lightpaths(world)


def _leaves(rng, assignment):
    leaves = {"switching": "lsc", "bandwidth": rng.choice(intents.RATES)}
    leaves["bidirectional"] = rng.random() < 0.5
    return leaves | {"path_computation": {"assignment": assignment}}


def _try(world, intent):
    try:
        offer = intent.ingress.compute(intent.egress, **intent.leaves)
    except RpcError as error:
        _check_refusal(world, intent, error.message)
        return
    name = world.set_tunnel(intent)
    world.run(SETTLING, SETTLING)
    state = world.state(name)
    is_random = intent.leaves["path_computation"]["assignment"] == "random"
    wanted, got = (
        [(hop["node"], is_random or hop["wavelength"]) for hop in each.get("hop", ())]
        for each in (offer, state)
    )
    assert got == wanted, f"{offer} was offered, and {name} is {state}"
    world.tally[f"lightpath on the {'flexible' if 'slot-width' in state else 'fixed'} grid"] += 1


def _check_refusal(world, intent, cause):
    way = find_way(Resources(world.net, world.lab), intent)
    assert way is None, f"{intent} is refused ({cause}), and there is a way: {way}"
    world.tally["lightpath refused for continuity"] += "continuity" in cause
    world.tally["lightpath refused for reach"] += "reaches" in cause


def check_lightpaths(world):
    """Each keeps to its reach, to the nodes' connectivity, and to one slot between converters."""
    net, spans = world.net, defaultdict(dict)
    for node in net:
        own = world.lab["nodes"][node.name]
        for lsp in node.host.agent.node.hub.signalling.lsps.values():
            fibres = [each for each in lsp.sides if not each.member.link.is_dynamic]
            if lsp.demand.switching != 150 or not is_inner(node.name):
                continue
            links = [each.member.link.settings for each in fibres]
            if len(fibres) == 2 and lsp.is_established:
                ends = {net.name_of(each.remote_node) for each in links}
                groups = own.get("connectivity", [ends])
                assert ends in map(set, groups), f"{node.name} joins {ends} for {lsp.path.name}"
                labels = {(each.label, each.upstream_label) for each in fibres}
                converts = own.get("wavelength-conversion") or own.get("regeneration")
                assert converts or len(labels) == 1, f"{node.name} converts {lsp.path.name}"
            if lsp.demand.width and lsp.outgoing in fibres:
                span = links[-1].remote_node, links[-1].length / 1000, own.get("regeneration")
                reach = reach_of(lsp.demand.bandwidth, lsp.demand.width)
                spans[lsp.key, lsp.path.name, reach][node.id] = span
                world.tally["FA on the flexible grid"] += bool(lsp.path.interfaces)
    for (_, name, reach), onward in spans.items():
        for start in onward:
            assert _transparent(onward, start) <= reach, f"{name} goes beyond {reach} km"


def _transparent(onward, node):
    """The km from `node` to the next regenerator or the end."""
    far, km, _ = onward[node]
    return km + (_transparent(onward, far) if far in onward and not onward[far][2] else 0)


def check_spectrum(net):
    """A link advertises, at each priority, all its spectrum but what LSPs hold as firmly."""
    flooded = {(e["local-node"], e["local-id"]): e for e in net.x0.ted(kind="physical")}
    for node in (each for each in net if is_inner(each.name)):
        engine = node.host.agent.node
        for link in engine.links:
            said = flooded.get((node.id, link.settings.ends.near.id), {}).get("spectrum")
            assert said or node.name[0] != "x", f"{node.name} floods no spectrum for {link.name}"
            for priority in (0, 3, 7) if said else ():
                left = _units(said, said) - _held(engine, link, priority)
                entry = min(
                    (each for each in said["available"] if each["priority"] >= priority),
                    key=lambda each: each["priority"],
                )
                free = set().union(*(_units(said, each) for each in entry.get("range", ())))
                assert free == left, f"{link.name} floods {free} at priority {priority}, not {left}"


def _held(engine, link, priority):
    labels = (
        side.label if side.is_outgoing else side.upstream_label
        for lsp in engine.hub.signalling.lsps.values()
        if lsp.hold <= priority and lsp.demand.switching == 150
        for side in lsp.sides
        if side.member.link is link
    )
    return set().union(*map(units, filter(None, labels)))


def _units(band, block):
    step, half = ("0.00625", 0) if band["spacing"] == "flexi" else ("0.1", Decimal("0.05"))
    edges = (Decimal(str(block[each])) + half for each in ("lower-edge", "upper-edge"))
    return set(range(*(int((each - Decimal("193.1")) / Decimal(step)) for each in edges)))

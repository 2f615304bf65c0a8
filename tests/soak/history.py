"""History and place do not matter: the same request ends the same, however it was arrived at."""

from itertools import combinations

from tests.network.element import SAME_INSTANCE, G
from tests.soak import checks, intents
from tests.soak.intents import Intent
from tests.soak.labs import CLIENTS, ROUTERS, is_inner

SETTLING = 3.0
NOT_COMPARED = "edit not compared: a link or a pool has no room for the old and the new LSP"
_USABLE = 1.005  # an STM-64 fills 10G
_PLAIN_EDITS = tuple(each for each in intents.EDITS if each != "hierarchy")


def add_background(world):
    """Tunnels that no trial can preempt, so that the trials find some links full."""
    rng, net = world.rng, world.net
    if rng.random() < 0.3:
        world.set_call(intents.random_call(rng, net), "background")
    for _ in range(rng.randint(0, 5)):
        ends = (net.elements[name] for name in rng.sample(ROUTERS, 2))
        world.set_tunnel(Intent(*ends, intents.random_request(rng) | {"setup_priority": 0}))
        world.run(0.5)
    world.run(SETTLING, SETTLING)
    world.delete_failed()


def try_places(world):
    """One edit from each kind of client, against a tunnel that was made as the edit leaves it."""
    rng, net, leaves = world.rng, world.net, intents.random_leaves(world.rng)
    first, *others = (
        Intent(net.elements[f"{prefix}0"], net.elements[f"{prefix}1"], leaves)
        for prefix in rng.sample(list(CLIENTS.values()), len(CLIENTS))
    )
    kind, edited = intents.random_edit(rng, first, ("bandwidth", "bandwidth", *_PLAIN_EDITS))
    wanted = _outcomes(world, edited)[-1]
    before = _compare(world, kind, first, edited, wanted)
    for intent in others:
        other = _compare(world, kind, intent, intent._replace(leaves=edited.leaves), wanted)
        assert other == before, f"from {intent.ingress.name}: {_differences(other, before)}"


def try_hierarchy(world):
    rng, net = world.rng, world.net
    ends = (net.elements[name] for name in rng.sample(ROUTERS, 2))
    intent = Intent(*ends, intents.random_leaves(rng))
    intent = intent.edited({"hierarchy": intents.random_hierarchy(rng, intent)})
    kind, edited = intents.random_edit(rng, intent, ("hierarchy",) * 7 + _PLAIN_EDITS)
    _compare(world, kind, intent, edited, _outcomes(world, edited)[-1])


def try_shrinking(world):
    """A packet tunnel is made smaller, and so must the FAs be that were made for it."""
    for ends in combinations(map(world.net.elements.get, ROUTERS), 2):
        intent = Intent(*ends, intents.packets(2 * G))
        _outcomes(world, intent, intent.edited({"bandwidth": G // 10}))


def try_renumbering(world):
    """A link gets another identifier, which changes nothing in what its egress answers."""
    rng = world.rng
    ends = (world.net.elements[name] for name in rng.sample(ROUTERS, 2))
    intent = Intent(*ends, intents.packets(G))
    link = {"igp-instance": SAME_INSTANCE, "actions": {"te-link": True}}
    old, new = (
        intent.edited({"hierarchy": [link | {"interface-id": each}]})
        for each in rng.sample(range(10_000, 1 << 30), 2)
    )
    _compare(world, "hierarchy", old, new, _outcomes(world, new)[-1])


def try_call(world):
    call = intents.random_call(world.rng, world.net)
    kind, edited = intents.random_call_edit(world.rng, call)
    outcomes = []
    for history in ([edited], [call, edited]):
        for each in history:
            world.set_call(each, "trial")
            world.run(SETTLING, SETTLING)
            checks.check_call("trial", each)
        checks.check_ends_agree(call[:2])
        outcomes.append(_holdings(world) | _links(call, "trial"))
        world.delete_call("trial")
        world.run(SETTLING, SETTLING)
    assert outcomes[0] == outcomes[1], f"after an edit of {kind}: {_differences(*outcomes)}"
    world.tally[f"Call edit of {kind}"] += 1


def _compare(world, kind, intent, edited, wanted):
    """Gives the outcome before the edit."""
    free = _holdings(world)
    before, after = _outcomes(world, intent, edited)
    if after != wanted and after["is up"] and _is_crowded(free, before, wanted):
        assert after["status"] == wanted["status"]
        world.tally[NOT_COMPARED] += 1
    elif wanted["is up"]:
        assert after == wanted, f"after an edit of {kind}: {_differences(after, wanted)}"
        world.tally[f"edit of {kind}"] += before["is up"]
    else:
        assert not after["is up"], f"an edit of {kind} achieved what a new tunnel cannot"
    return before


def _is_crowded(free, old, new):
    """Whether some link or pool has no room for both LSPs at once.

    Make-before-break may then have to leave the best route. The edit must still succeed.
    """
    shared = [
        key for key, left in free.items() if left not in (old.get(key, left), new.get(key, left))
    ]
    return any(old[key][-1] + new[key][-1] < free[key][-1] * _USABLE for key in shared)


def _outcomes(world, *history):
    """The outcome of each intent in turn, for one tunnel that is deleted afterwards."""
    name, outcomes = None, []
    for intent in history:
        name = world.set_tunnel(intent, name)
        world.run(SETTLING, SETTLING)
        state = world.state(name)
        checks.check_tunnel(name, intent, state)
        outcome = {"is up": checks.is_up(state)}
        if outcome["is up"]:
            checks.check_tight(world.net)
            world.tally.update(intent.kinds)
            outcome |= {"status": state["status"]} | _holdings(world)
        else:
            checks.check_no_way(world.net, world.lab, {name: intent})
        if "hierarchy" in intent.leaves and outcome["is up"]:
            checks.check_ends_agree(intent[:2])
            outcome |= _links(intent, name)
        outcomes.append(outcome)
    world.delete_tunnel(name)
    world.run(2, 2)
    return outcomes


def _holdings(world):
    """What is left of the core's links and pools, at each priority."""
    held = {}
    for node in (each for each in world.net if is_inner(each.name)):
        links = node.host.agent.node.links
        for link in links:
            if not link.is_dynamic and is_inner(link.name.split("-")[1]):
                said = links.describe(link)
                free = said.spectrum and tuple(each.bit_count() for each in said.spectrum.free)
                held[node.name, link.name] = said.unreserved or free
        held |= {(node.name, name): pool.budget.available for name, pool in links.pools.items()}
    return held


def _links(intent, name):
    """The links that a tunnel or a Call forms, without the identifiers that follow from its ID."""
    leaves = "kind", "status", "advertised", "igp-instance", "max-bandwidth", "unreserved", "iscd"
    leaves += "local-address", "private", "te-link", "routing-adjacency", "bundle", "metric"
    return {
        (node.name, link["igp-instance"]): [link.get(each) for each in leaves]
        + [link.get("local-id", 0) < 1 << 31 and link.get("local-id")]
        for node in intent[:2]
        for link in node.dynamic_links()
        if link["tunnel"] == name
    }


def _differences(got, wanted):
    keys = [key for key in got | wanted if got.get(key) != wanted.get(key)]
    return "; ".join(f"{key} is {got.get(key)}, not {wanted.get(key)}" for key in keys[:4])

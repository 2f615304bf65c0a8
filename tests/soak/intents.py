"""Random tunnels, Calls and edits, as the leaves that an NMS would send."""

from typing import NamedTuple

from tests.network.element import SAME_INSTANCE, Element, G
from tests.soak.labs import (
    CLIENTS,
    LAYERS,
    OTHER_INSTANCE,
    POLICIES,
    ROUTERS,
    is_edge,
    random_policy,
)

RATES = (0, G // 10, G, 2 * G, 6 * G, 9 * G)
EDITS = (
    *("bandwidth", "setup_priority", "hold_priority", "pre_planned", "path_provisioned"),
    *("exclude", "bidirectional", "switching", "hierarchy"),
)
CALL_EDITS = ("bandwidth", "metric", "inheritance", "switching", "enabled")
ACTIONS = ("private", "bundle", "stitching", "routing-adjacency")
_GMPLS_ONLY = ("bidirectional", "pre_planned", "path_provisioned", "hierarchy", "call")


class Intent(NamedTuple):
    """A tunnel or a Call. Its leaves are those of its last edit."""

    ingress: Element
    egress: Element
    leaves: dict

    def set_tunnel(self, name):
        self.ingress.set_tunnel(
            name, self.egress, op="replace", signalling=self.signalling, **self.leaves
        )

    def set_call(self, name):
        self.ingress.set_call(name, self.egress, op="replace", **self.leaves)

    def delete_call(self, name):
        self.ingress.edit(calls={"call": {"op": "delete", "name": name}})

    def edited(self, change):
        return self._replace(leaves={k: v for k, v in (self.leaves | change).items() if v != {}})

    @property
    def signalling(self):
        """About half of those that RFC 3209 can signal. So an edit may change the dialect."""
        leaves = self.leaves
        needs_gmpls = any(map(leaves.get, _GMPLS_ONLY)) or leaves["switching"] != "psc-1"
        return "auto" if needs_gmpls or leaves.get("hold_priority", 7) == 7 else "mpls"

    @property
    def kinds(self):
        """What it counts as in the soak's table."""
        leaves, name = self.leaves, self.ingress.name
        place = "core node" if not is_edge(name) else "UNI edge" if "edge" in name else "VPN edge"
        found = [f"{leaves['switching']} from a {place}"]
        found += [each for each in ("pre_planned", "path_provisioned") if leaves.get(each)]
        found += [each for each in ("call", "exclude", "explicit_route") if each in leaves]
        policy = leaves.get("path_computation", {})
        found += [f"{leaf} {policy[leaf]}" for leaf in POLICIES if leaf in policy]
        found += ["candidates"] * ("candidates" in policy)
        found += ["RFC 3209"] * (self.signalling == "mpls")
        for link in leaves.get("hierarchy", ()):
            found += [each for each in ACTIONS if link["actions"].get(each)] or ["te-link"]
        return found

    def __str__(self):
        return f"{self.ingress.name} {self.egress.name} {self.leaves}"


KINDS = (
    *(f"{layer} from a {place}" for layer in LAYERS for place in CLIENTS),
    *("pre_planned", "path_provisioned", "call", "exclude", "explicit_route", "te-link", *ACTIONS),
    *(f"{leaf} {value}" for leaf, values in POLICIES.items() for value in values),
    *("candidates", "RFC 3209"),
)


def random_ends(rng, net, *, core=False):
    """An edge goes to its fellow."""
    edges = [] if core else [each.name for each in net if is_edge(each.name)]
    inside = [*ROUTERS * 3, "p0", "p1"]
    name = rng.choice(inside + edges)
    others = [name[:-1] + str(1 - int(name[-1]))] if name in edges else inside
    return net.elements[name], net.elements[rng.choice([e for e in others if e != name])]


def random_request(rng):
    """What compute-path takes too."""
    leaves = {
        "switching": rng.choice(LAYERS),
        "bandwidth": rng.choice(RATES),
        "setup_priority": rng.choice([7, 7, 5, 2]),
        "bidirectional": rng.random() < 0.5,
    }
    if rng.random() < 0.2:
        leaves[rng.choice(["exclude", "exclude", "avoid"])] = {"srlg": rng.randint(1, 4)}
    return leaves


def own_policy(rng):
    """The leaves with which a tunnel may override its node's."""
    policy = random_policy(rng) | ({"candidates": rng.randint(1, 3)} if rng.random() < 0.3 else {})
    return {"path_computation": policy} if policy and rng.random() < 0.4 else {}


def packets(bandwidth):
    return {"switching": "psc-1", "bandwidth": bandwidth, "bidirectional": False}


def random_leaves(rng):
    return random_request(rng) | {
        "hold_priority": rng.choice([7, 7, 4, 1]),
        "pre_planned": rng.random() < 0.15,
        "path_provisioned": rng.random() < 0.15,
    }


def random_tunnel(rng, net):
    intent = Intent(*random_ends(rng, net), random_leaves(rng) | own_policy(rng))
    if rng.random() < 0.1 and not is_edge(intent.ingress.name):
        intent.leaves["explicit_route"] = {"hop": {"index": 1, "node": net.x1.id, "loose": True}}
    if rng.random() < 0.3:
        intent.leaves["hierarchy"] = random_hierarchy(rng, intent)
    return intent


def random_hierarchy(rng, intent):
    actions = {flag: rng.random() < 0.25 for flag in ACTIONS} | {"te-link": rng.random() < 0.85}
    actions["routing-adjacency"] &= intent.leaves["bidirectional"]
    link = {"igp-instance": SAME_INSTANCE, "actions": actions}
    if actions["bundle"]:  # one bundle for each egress and layer
        layer = LAYERS.index(intent.leaves["switching"])
        link["interface-id"] = 1000 + 10 * int(intent.egress.id.rpartition(".")[2]) + layer
    elif rng.random() < 0.4:
        link |= _random_identity(rng)
    other = {"igp-instance": OTHER_INSTANCE, "actions": {"stitching": actions["stitching"]}}
    is_alone = rng.random() < 0.8 or is_edge(intent.ingress.name)
    return [link] if is_alone else [link, other]


def _random_identity(rng):
    if rng.random() < 0.6:
        return {"interface-id": rng.randrange(10_000, 1 << 30)}
    return {"address": f"172.16.{rng.randrange(256)}.{2 * rng.randrange(128)}"}


def random_edit(rng, intent, kinds=EDITS):
    """Its kind, and the tunnel after it."""
    kind, leaves = rng.choice(kinds), intent.leaves
    links = leaves.get("hierarchy", [])
    if kind == "hierarchy" and links and not links[0]["actions"]["bundle"] and rng.random() < 0.5:
        first = {name: links[0][name] for name in ("igp-instance", "actions")}
        value = [first | _random_identity(rng), *links[1:]]
    elif kind == "hierarchy":
        value = {} if links and rng.random() < 0.2 else random_hierarchy(rng, intent)
    elif kind in ("pre_planned", "path_provisioned", "bidirectional"):
        value = not leaves[kind]
    else:
        choices = {
            "bandwidth": RATES,
            "switching": LAYERS,
            "exclude": [{}, *({"srlg": n} for n in range(1, 5))],
        }.get(kind, range(1, 8))
        value = rng.choice([each for each in choices if each != leaves.get(kind, {})])
    edited = intent.edited({kind: value})
    if links and kind in ("bidirectional", "switching"):  # the actions depend on them
        edited = edited.edited({"hierarchy": random_hierarchy(rng, edited)})
    return kind, edited


def random_call(rng, net):
    one, other = (net.elements[name] for name in rng.sample(ROUTERS, 2))
    leaves = {"bandwidth": rng.choice([5 * G, 20 * G]), "metric": 1, "switching": "psc-1"}
    return Intent(one, other, leaves | {"inheritance": True, "enabled": True})


def random_call_edit(rng, call):
    kind = rng.choice(CALL_EDITS)
    choices = {
        "bandwidth": [G, 5 * G, 20 * G],
        "metric": [{}, 1, 500],
        "switching": ["psc-1", "lsc"],
    }.get(kind, [True, False])
    value = rng.choice([each for each in choices if each != call.leaves.get(kind, {})])
    return kind, call.edited({kind: value})

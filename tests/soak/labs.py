"""Random multi-layer networks.

Three routers stand on an optical ring and a fibre switch, small enough that they compete for them.
Pairs of clients hang off r0 and r1 on equal links: p0 and p1 are core nodes, edge0 and edge1 are
UNI edges, and the others are edges in VPNs that use the same addresses.

The wavelength links are all on the fixed grid or all on the flexible one. The wavelengths in a
fibre LSP are always fixed.
"""

from itertools import combinations

LAYERS = ("psc-1", "l2sc", "tdm", "lsc", "fsc")
ROUTERS = ("r0", "r1", "r2")
CLIENTS = {"core node": "p", "UNI edge": "edge", "VPN edge": "red"}
OTHER_INSTANCE = 7
# Short enough that state expires, and silent neighbours are given up, within one run.
TIMERS = {"gmpls-node:node": {"rsvp": {"refresh-interval": 10, "restart-time": 15}}}


# Of the routers. A client has only the last, since an edge cannot choose by the route's length.
MODES = [
    {"name": "near", "rate-per-slice": 5 * 10**9, "reach": 600},
    {"name": "far", "rate": 10**10, "slot-width": 2, "guard-band": 1, "reach": 1100},
]
_SPANS = (200, 280, 390, 450, 560, 700, 1150)  # km
POLICIES = {
    "objective": ("metric", "hops", "least-loaded"),
    "assignment": ("first-fit", "last-fit", "most-used", "random"),
    "grooming": ("metric", "fewest-new-lsps", "fewest-upper-hops"),
}


def is_edge(name):
    return len(name) > 2


def is_inner(name):
    return name in ROUTERS or name[0] in "xf"


def reach_of(rate, width):
    """Of the mode that gives such a slot. None if no mode does."""
    near, far = MODES
    if rate == width * near["rate-per-slice"]:
        return near["reach"]
    is_far = (rate, width) == (far["rate"], far["slot-width"] + far["guard-band"])
    return far["reach"] if is_far else None


def random_lab(rng, *, flexi):
    optical = [f"x{n}" for n in range(rng.randint(3, 4))]
    nodes = {name: {"wavelength-conversion": rng.random() < 0.3} for name in optical} | {"f": {}}
    links = []

    def join(one, other, switching, **more):
        # Widely spread, so that no two routes cost the same.
        metric = rng.randint(2_000, 20_000)
        links.append({"ends": [one, other], "switching": switching, "metric": metric, **more})

    for one, other in zip(optical, optical[1:] + optical[:1], strict=True):
        join(one, other, "lsc", channels=rng.randint(2, 5), srlg=[rng.randint(1, 4)])
    for name in ROUTERS:
        nodes[name] = {"adjust": _pools(rng)}
        for hub in rng.sample(optical, rng.randint(1, 2)):
            join(name, hub, "lsc", channels=4)
        join(name, "f", "fsc", channels=rng.randint(1, 3), bandwidth=rng.choice(["10G", "20G"]))
    for one, other in combinations(ROUTERS, 2):
        for layer in rng.sample(["psc-1", "l2sc", "tdm"], rng.randint(0, 2)):
            bundle = {"components": 2} if rng.random() < 0.3 else {}
            rate = rng.choice(["2.5G", "10G"])
            join(one, other, layer, bandwidth=rate, srlg=[rng.randint(1, 6)], **bundle)
    for prefix in [*CLIENTS.values(), *["blue"] * (rng.random() < 0.3)]:
        for n in range(2):
            name = f"{prefix}{n}"
            nodes[name] = {"role": "edge"} if is_edge(name) else {}
            if prefix in ("red", "blue"):
                nodes[name] |= {"vpn": prefix, "router-id": f"10.0.0.{n + 1}"}
            join(name, f"r{n}", list(LAYERS), channels=5, metric=10)
    lab = {"igp-instances": [OTHER_INSTANCE], "config": TIMERS, "nodes": nodes, "links": links}
    _limit_connectivity(rng, lab, rng.choice(optical))
    if flexi:
        _make_flexible(rng, lab)
    return lab | {"path-computation": random_policy(rng)}


def random_policy(rng):
    return {leaf: rng.choice(values) for leaf, values in POLICIES.items() if rng.random() < 0.5}


def _limit_connectivity(rng, lab, hub):
    """Two of its links may not be joined."""
    neighbors = {end for link in lab["links"] if hub in link["ends"] for end in link["ends"]} - {
        hub
    }
    pairs = list(combinations(sorted(neighbors), 2))
    if len(pairs) > 1 and rng.random() < 0.4:
        lab["nodes"][hub]["connectivity"] = rng.sample(pairs, len(pairs) - 1)


def _make_flexible(rng, lab):
    for link in list(lab["links"]):
        if link["switching"] == "lsc":
            is_ring = "srlg" in link
            slices = 2 * link.pop("channels") + rng.randint(0, 2)
            link |= {"grid": "flexi", "spectrum": f"{12.5 * slices} GHz"}
            link["first-channel"] = rng.choice([-3, -3, -2])
            link["length"] = rng.choice(_SPANS) if is_ring else rng.randint(1, 50)
        elif link["switching"] == list(LAYERS):
            link["switching"].remove("lsc")
            own = {"switching": "lsc", "grid": "flexi", "spectrum": "200 GHz", "first-channel": -3}
            lab["links"].append({"ends": link["ends"], "metric": 10} | own)
    for name, node in lab["nodes"].items():
        node["modes"] = MODES if is_inner(name) else MODES[-1:]
        if name[0] == "x" and rng.random() < 0.25:
            node["regeneration"] = True


def _pools(rng):
    pools = [("psc-1", "lsc", rng.choice(["15G", "20G", "40G"]))]
    if rng.random() < 0.8:
        pools += [("psc-1", "tdm", "10G"), ("tdm", "lsc", "20G")]
    if rng.random() < 0.7:
        pools.append(("l2sc", "lsc", "20G"))
    if rng.random() < 0.5:
        pools.append(("psc-1", "l2sc", "10G"))
    if rng.random() < 0.6:
        pools.append(("lsc", "fsc", "40G"))
    return [dict(zip(("upper", "lower", "capacity"), each, strict=True)) for each in pools]

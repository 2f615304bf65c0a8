"""Random multi-layer networks.

Three routers stand on an optical ring and a fibre switch, small enough that they compete for them.
Pairs of clients hang off r0 and r1 on equal links: p0 and p1 are core nodes, edge0 and edge1 are
UNI edges, and the others are edges in VPNs that use the same addresses.
"""

from itertools import combinations

LAYERS = ("psc-1", "l2sc", "tdm", "lsc", "fsc")
ROUTERS = ("r0", "r1", "r2")
CLIENTS = {"core node": "p", "UNI edge": "edge", "VPN edge": "red"}
OTHER_INSTANCE = 7
# Short enough that state expires, and silent neighbours are given up, within one run.
TIMERS = {"gmpls-node:node": {"rsvp": {"refresh-interval": 10, "restart-time": 15}}}


def is_edge(name):
    return len(name) > 2


def is_inner(name):
    return name in ROUTERS or name[0] in "xf"


def random_lab(rng):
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
    return {"igp-instances": [OTHER_INSTANCE], "config": TIMERS, "nodes": nodes, "links": links}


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

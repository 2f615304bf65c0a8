"""Random multi-layer networks, and random things to ask of them."""

import json
from itertools import combinations

from tests.network.element import SAME_INSTANCE, G

OTHER_INSTANCE = 7
# Short enough that state expires, and silent neighbours are given up, within one run.
TIMERS = {"gmpls-node:node": {"rsvp": {"refresh-interval": 10, "restart-time": 15}}}


def pool(upper, lower, capacity):
    return {"upper": upper, "lower": lower, "capacity": capacity}


def random_lab(rng):
    """An optical ring with routers on it, small enough that they compete for it."""
    optical = [f"x{n}" for n in range(rng.randint(3, 4))]
    routers = [f"r{n}" for n in range(3)]
    nodes = {name: {"wavelength-conversion": rng.random() < 0.3} for name in optical}
    links = []

    def join(one, other, switching, **more):
        links.append(
            {"ends": [one, other], "switching": switching, "metric": rng.randint(2, 20), **more}
        )

    for one, other in zip(optical, optical[1:] + optical[:1], strict=True):
        join(one, other, "lsc", channels=rng.randint(2, 5), srlg=[rng.randint(1, 4)])
    for name in routers:
        pools = [pool("psc-1", "lsc", rng.choice(["20G", "40G"]))]
        if rng.random() < 0.7:
            pools += [pool("psc-1", "tdm", "10G"), pool("tdm", "lsc", "20G")]
        if rng.random() < 0.5:
            pools.append(pool("l2sc", "lsc", "20G"))
        nodes[name] = {"adjust": pools}
        for hub in rng.sample(optical, rng.randint(1, 2)):
            join(name, hub, "lsc", channels=4)
    for one, other in combinations(routers, 2):
        kind = rng.choice(["psc-1", "psc-1", "tdm", "l2sc", "fsc", None])
        if kind:
            join(
                one,
                other,
                kind,
                bandwidth="2.5G",
                **({"components": 2} if rng.random() < 0.3 else {}),
            )
    nodes["p"] = {}
    join("p", "r0", "psc-1", bandwidth="20G")
    for vpn in rng.sample([None, "red", "blue"], 2):
        for n, core in enumerate(rng.sample(routers, 2)):
            name, more = f"{vpn or 'edge'}{n}", {"vpn": vpn, "router-id": f"10.0.0.{n + 1}"}
            nodes[name] = {"role": "edge", **(more if vpn else {})}
            join(name, core, ["psc-1", "lsc"], channels=2)
    return json.dumps(
        {"igp-instances": [OTHER_INSTANCE], "config": TIMERS, "nodes": nodes, "links": links}
    )


def random_ends(rng, net):
    ingress = rng.choice([each for each in net if each.name[0] != "x"] + [net.r0, net.r1] * 3)
    if ingress.name[-1].isdigit() and len(ingress.name) > 2:  # an edge goes to its fellow
        return ingress, net.elements[ingress.name[:-1] + str(1 - int(ingress.name[-1]))]
    return ingress, rng.choice(
        [e for e in net if len(e.name) <= 2 and e.name[0] != "x" and e is not ingress]
    )


def random_tunnel(rng, net, ingress, egress):
    layers = ["psc-1"] * 5 + ["lsc", "lsc"] * ("p" not in (ingress.name, egress.name))
    if ingress.name + egress.name in ("r0r1", "r1r0", "r1r2", "r2r0"):
        layers += ["tdm", "tdm", "l2sc", "fsc"]
    priority = rng.choice([7, 7, 5, 2])
    leaves = {
        "switching": rng.choice(layers),
        "bandwidth": rng.choice([0, G // 10, G, 2 * G, 6 * G]),
        "setup_priority": priority,
        "hold_priority": rng.choice([priority, 7, 0]),
        "bidirectional": rng.random() < 0.5,
        "pre_planned": rng.random() < 0.15,
        "path_provisioned": rng.random() < 0.15,
    }
    if rng.random() < 0.15:
        leaves[rng.choice(["exclude", "avoid"])] = {"srlg": rng.randint(1, 4)}
    if rng.random() < 0.1 and len(ingress.name) <= 2:
        leaves["explicit_route"] = {"hop": {"index": 1, "node": net.x1.id, "loose": True}}
    if rng.random() < 0.35:
        leaves["hierarchy"] = random_hierarchy(rng, leaves["bidirectional"], egress)
    return leaves


def random_hierarchy(rng, is_bidirectional, egress):
    flags = ["private", "bundle", "stitching", *["routing-adjacency"] * is_bidirectional]
    actions = {flag: rng.random() < 0.25 for flag in flags} | {"te-link": rng.random() < 0.85}
    link = {"igp-instance": SAME_INSTANCE, "actions": actions}
    if actions["bundle"]:
        link["interface-id"] = 1000 + int(egress.id.rpartition(".")[2])
    other = {"igp-instance": OTHER_INSTANCE, "actions": {"stitching": actions["stitching"]}}
    return [link, other] if rng.random() < 0.2 else [link]

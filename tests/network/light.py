"""Labels by the RFCs' figures, and ways to occupy and to read the spectrum of a network."""

from decimal import Decimal

import pytest

from tests.network.labs import lab
from tests.network.test_constraints import hops
from tests.support.netconf import RpcError

# 100G takes 2 slices and a guard slice up to 600 km, and 4 and a guard slice up to 2,000.
MODES = """
modes:
  - {name: 16qam, rate-per-slice: 50G, guard-band: 1, reach: 600}
  - {name: qpsk, rate-per-slice: 25G, guard-band: 1, reach: 2000}
"""


def flexible(links, spectrum="150GHz", top=MODES, **nodes):
    """Each link has 12 slices from 193.1 THz up, and is 100 km long."""
    return lab(links, f"switching=lsc;grid=flexi;spectrum={spectrum};length=100", top, **nodes)


def channel(n):
    """On the 100 GHz grid (RFC 6205 section 3.2)."""
    return 0x22000000 | n & 0xFFFF


def slot(first, width):
    """From the slice `first` up: RFC 7699 section 4.1, with m in place of the Identifier."""
    return 0x6A000000 | width << 16 | (2 * first + width) & 0xFFFF


def over(node, far, **leaves):
    """The hop of an explicit route that leaves `node` toward `far`."""
    (link,) = node.get("links", link={"name": f"to-{far.name}"})["link"]
    return {"node": node.id, "interface-id": link["local-id"], **leaves}


def occupy(net, *, hold=7, **labels):
    """One-hop tunnels: `ab=[L]` takes the label L from a to b, under the name ab0."""
    for ends, taken in labels.items():
        near, far = (net.elements[each] for each in ends)
        for number, label in enumerate(taken):
            width = {"slot_width": label >> 16 & 0x1FF} if label >> 29 == 3 else {}
            route = hops(over(near, far, label=label))
            leaves = {"switching": "lsc", "hold_priority": hold, "explicit_route": route, **width}
            near.set_tunnel(f"{ends}{number}", far, **leaves)
    net.settle()
    for ends, taken in labels.items():
        assert set(taken) <= {each["label"] for each in slots(net.elements[ends[0]], ends[1])}


def band(node, far, direction="out"):
    (component,) = node.link(f"to-{far}")["component"]
    return next(each for each in component["spectrum"] if each["direction"] == direction)


def slots(node, far, direction="out"):
    return band(node, far, direction).get("slot", [])


def held(node, far, direction="out"):
    return [each["label"] for each in slots(node, far, direction)]


def labels(route, leaf="label"):
    return [hop["wavelength"][leaf] for hop in route["hop"]]


def flooded(observer, near, far):
    """By the lowest priority that can have them, the free blocks in GHz above 193.1 THz."""
    (link,) = observer.ted(local_node=near.id, remote_node=far.id, kind="physical")
    return {
        each["priority"]: [
            tuple(
                1000 * (Decimal(block[e]) - Decimal("193.1")) for e in ("lower-edge", "upper-edge")
            )
            for block in each.get("range", ())
        ]
        for each in link["spectrum"]["available"]
    }


def refusal(node, to, **leaves):
    with pytest.raises(RpcError) as refused:
        node.compute(to, **leaves)
    assert refused.value.app_tag == "no-route"
    return refused.value.message

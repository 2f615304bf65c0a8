"""A search for a way through the free resources that shares no code with the product.

It reads each node over NETCONF, knows which wavelengths and time slots are taken, and tries every
loop-free route in every layer. It preempts nothing and uses no resource twice.
"""

from functools import cache
from itertools import islice, pairwise
from typing import NamedTuple

from tests.network.element import G, at_priority
from tests.soak.labs import LAYERS, is_edge

VC_4 = 155_520_000
# The rate of each signal and the VC-4s that it takes. A small one is given an empty VC-4.
SIGNALS = (
    (1_728_000, 1),
    (2_304_000, 1),
    (51_840_000, 1),
    *((n * VC_4, n) for n in (1, 4, 16, 64)),
)
WAVELENGTH = 10 * G
FIBRES = (20 * G, 10 * G)
_WAYS_BELOW = 8  # tried for each new lower-layer LSP


class Link(NamedTuple):
    """One direction of a data link."""

    name: frozenset  # the same in both directions
    far: str
    layers: frozenset
    rate: int  # of one channel
    channels: int
    free: int
    sent: dict  # by layer: the wavelengths, ports or VC-4s that are taken
    srlgs: frozenset
    formed_in: frozenset
    is_private: bool


class Need(NamedTuple):
    layer: str
    rate: int
    forms_link: bool


class Resources:
    """What a network has free at one moment."""

    def __init__(self, net, lab):
        self._lab = lab
        self.pools = {each.name: each.pools() for each in net}
        self.links = {each.name: list(self._read_links(net, each)) for each in net}

    def converts(self, node):
        return self._lab["nodes"][node].get("wavelength-conversion", False)

    def clients(self, node, layer):
        """What is left of each pool that ends `layer`, by the layer above it."""
        found = ((name.split("-over-"), left) for name, left in self.pools[node].items())
        return {upper: left for (upper, lower), left in found if lower == layer}

    def _read_links(self, net, node):
        state, lsps = node.get("links"), node.lsps()
        ours = [each for each in self._lab["links"] if node.name in each["ends"]]
        for link, spec in zip(state["link"], ours, strict=True):
            (far,) = set(spec["ends"]) - {node.name}
            layers = spec["switching"]
            layers = frozenset([layers] if isinstance(layers, str) else layers)
            channels = spec.get("channels", 1)
            for n, part in enumerate(link["state"]["component"]):
                name = frozenset([*spec["ends"], self._lab["links"].index(spec), f"part {n}"])
                rate = link["state"]["max-bandwidth"] // channels // spec.get("components", 1)
                free, sent = part["unreserved-bandwidth"], _taken(part, lsps)
                risks = frozenset(spec.get("srlg", ()))
                yield Link(name, far, layers, rate, channels, free, sent, risks, frozenset(), False)
        for link in state.get("dynamic-link", ()):
            if _is_plain_adjacency(link) and not is_edge(node.name) and "vpn" not in link["tunnel"]:
                (part,), layer = link["component"], link["iscd"][0]["switching"]
                rate = WAVELENGTH if layer == "lsc" else link["max-bandwidth"]
                yield Link(
                    frozenset([part["name"]]),
                    net.name_of(link["remote-node"]),
                    frozenset([layer]),
                    rate,
                    link["max-bandwidth"] // rate if rate else 1,
                    part["unreserved-bandwidth"],
                    _taken(part, lsps),
                    frozenset(link.get("srlg", ())),
                    frozenset(each["switching"] for each in link["carrier"]),
                    link["private"],
                )


def _is_plain_adjacency(link):
    is_open = link["status"] == "up" and link["te-link"] and not link["igp-instance"]
    is_single = len(link.get("component", ())) == 1 and not link["stitching"]
    return is_open and is_single and link["kind"] == "fa" and at_priority(link["unreserved"], 0) > 0


def _taken(part, lsps):
    sizes = {}
    for lsp in lsps:
        for side, leaf in (("outgoing", "label"), ("incoming", "upstream-label")):
            end = lsp.get(side, {})
            if lsp["switching"] == "tdm" and end.get("component", end.get("link")) == part["name"]:
                label, size = end.get(leaf), max(lsp["bandwidth"] // VC_4, 1)
                sizes[label] = max(size, sizes.get(label, 1))
    taken = {layer: set() for layer in LAYERS}
    for each in (each for each in part.get("label", ()) if each["direction"] == "out"):
        label, layer = each["value"], each["switching"]
        first = (label >> 16) - 1 if layer == "tdm" else label & 0xFFFF
        taken[layer].update(range(first, first + (sizes.get(label, 1) if layer == "tdm" else 1)))
    return taken


def find_way(resources, intent):
    """The links and pools of one way for a tunnel, or None."""
    search, leaves = _Search(resources, intent), intent.leaves
    layer, links = leaves["switching"], leaves.get("hierarchy", ())
    source, target = intent.ingress.name, intent.egress.name
    is_segment = any(each["actions"]["stitching"] for each in links)
    for rate in _sizes(layer, leaves["bandwidth"]):
        ends = frozenset()
        if not is_segment:
            ends = _terminations(resources, source, target, layer, rate, bool(links))
        if ends is not None:
            for way in search.ways(Need(layer, rate, bool(links)), source, target, ends):
                if "explicit_route" not in leaves or any("x1" in each for each in way):
                    return way
    return None


def continuous(resources, nodes, layers):
    """Whether one wavelength is free all along `nodes`, in both directions.

    `layers` are those on each link. A fibre that is yet to be lit may have a single wavelength.
    """
    for way, stacks in ((nodes, layers), (nodes[::-1], layers[::-1])):
        free = None
        for (node, far), stack in zip(pairwise(way), stacks, strict=True):
            is_lit = stack[-2:] == ["lsc", "fsc"]
            links = [e for e in resources.links[node] if "lsc" in e.layers]
            links = [e for e in links if (e.formed_in if is_lit else e.far == far)]
            own = [*map(_wavelengths, links), *[{0}] * is_lit] if "lsc" in stack else []
            own = set.intersection(*own) if own else None
            free = own if None in (own, free) or resources.converts(node) else free & own
            if free == set():
                return False
    return True


def _sizes(layer, rate):
    if layer == "tdm":
        return [size for size, _ in SIGNALS if size >= rate][:1]
    return [e for e in {"lsc": [WAVELENGTH], "fsc": FIBRES}.get(layer, [rate]) if e >= rate]


def _terminations(resources, source, target, layer, rate, forms_link):
    """The pools that the ends draw on. None if they cannot end the LSP."""
    pools = {node: resources.clients(node, layer) for node in (source, target)}
    if forms_link and layer != "psc-1":  # the link is of the highest layer that both ends have
        common = sorted(pools[source].keys() & pools[target].keys(), key=LAYERS.index)[:1]
        if not common:
            return None
        pools = {node: {common[0]: own[common[0]]} for node, own in pools.items()}
    if any(own and max(own.values()) < rate for own in pools.values()):
        return None
    return frozenset((node, upper, layer) for node, own in pools.items() for upper in own)


def _wavelengths(link):
    return set(range(link.channels)) - link.sent["lsc"]


class _Search:
    def __init__(self, resources, intent):
        self._resources = resources
        self._both_ways = intent.leaves["bidirectional"]
        self._excluded = intent.leaves.get("exclude", {}).get("srlg")
        self._ends = intent.ingress.name, intent.egress.name
        self._below = cache(lambda *given: list(islice(self.ways(*given), _WAYS_BELOW)))

    def ways(self, need, source, target, used):
        return self._onward(need, (source,), target, used, None)

    def _onward(self, need, passed, target, used, colours):
        """`colours` are the wavelengths that are free so far, in each direction."""
        node = passed[-1]
        if node == target:
            yield used
            return
        if self._resources.converts(node):
            colours = None
        for far, taken, free in self._hops(need, node):
            if far in passed or taken & used or (is_edge(far) and far != target):
                continue
            if colours and free:
                free = [ours & theirs for ours, theirs in zip(colours, free, strict=True)]
            if free is None or all(free):
                yield from self._onward(need, (*passed, far), target, used | taken, free)

    def _hops(self, need, node):
        for link in self._resources.links[node]:
            ways = [link, self._reverse(node, link)][: 1 + self._both_ways]
            is_known = not link.is_private or node == self._ends[0]
            if is_known and all(each and self._fits(need, each) for each in ways):
                free = list(map(_wavelengths, ways)) if need.layer == "lsc" else None
                yield link.far, frozenset([link.name]), free
        for lower in LAYERS[LAYERS.index(need.layer) + 1 :]:
            for rate in _sizes(lower, need.rate):
                ends = [
                    each
                    for each in self._resources.pools
                    if self._resources.clients(each, lower).get(need.layer, -1) >= rate
                ]
                for far in ends if node in ends else ():
                    pools = frozenset((each, need.layer, lower) for each in (node, far))
                    below = Need(lower, rate, True)
                    for way in self._below(below, node, far, pools) if far != node else ():
                        yield far, way, self._new_wavelengths(need, rate)

    def _new_wavelengths(self, need, rate):
        channels = set(range(rate // WAVELENGTH))
        return [channels] * (1 + self._both_ways) if need.layer == "lsc" else None

    def _reverse(self, node, link):
        links = self._resources.links[link.far]
        return next((each for each in links if (each.name, each.far) == (link.name, node)), None)

    def _fits(self, need, link):
        layer = need.layer
        if layer not in link.layers or self._excluded in link.srlgs or need.rate > link.rate:
            return False
        if need.forms_link and layer in link.formed_in:
            return False
        if layer in ("lsc", "fsc"):
            # A fibre LSP has the rate of the slowest fibre on its route.
            is_whole = layer == "lsc" or link.rate == need.rate
            return is_whole and link.free >= link.rate and len(link.sent[layer]) < link.channels
        if layer == "tdm":
            size = dict(SIGNALS)[need.rate]
            level = max((n for _, n in SIGNALS if n * VC_4 <= link.rate), default=0)
            starts = range(0, level - size + 1, size)
            if all(link.sent[layer] & set(range(at, at + size)) for at in starts):
                return False
        return link.free >= need.rate

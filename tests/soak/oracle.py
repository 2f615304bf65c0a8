"""A search for a way through the free resources that shares no code with the product.

It reads each node over NETCONF, knows which wavelengths, slices and time slots are taken, and tries
every loop-free route in every layer. It preempts nothing and uses no resource twice.
"""

from functools import cache
from itertools import islice
from math import ceil, inf
from typing import NamedTuple

from tests.network.element import G, at_priority
from tests.soak.bookings import units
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
    sent: dict  # by layer: the wavelengths, slices, ports or VC-4s that are taken
    srlgs: frozenset
    formed_in: frozenset
    is_private: bool = False
    slices: range | None = None  # on the flexible grid
    km: int = 0


class Need(NamedTuple):
    layer: str
    rate: int
    forms_link: bool
    width: int = 0  # in slices
    reach: float = inf


class Light(NamedTuple):
    """A lightpath so far, or what one hop leaves it."""

    starts: list | None = None  # where it can lie, in each direction; None is anywhere
    km: int = 0
    is_physical: bool = False  # its last link


class Resources:
    """What a network has free at one moment."""

    def __init__(self, net, lab):
        self._lab = lab
        self.pools = {each.name: each.pools() for each in net}
        self.links = {each.name: list(self._read_links(net, each)) for each in net}

    def needs(self, node, layer, rate, forms_link):
        """The LSPs that `node` could start for that rate."""
        if layer == "tdm":
            return [Need(layer, size, forms_link) for size, _ in SIGNALS if size >= rate][:1]
        rates = {"lsc": [WAVELENGTH], "fsc": FIBRES}.get(layer, [rate])
        found = [Need(layer, each, forms_link) for each in rates]
        for mode in self._lab["nodes"][node].get("modes", ()) if layer == "lsc" else ():
            width = mode.get("slot-width") or max(ceil(rate / mode["rate-per-slice"]), 1)
            size = mode.get("rate") or width * mode["rate-per-slice"]
            width += mode.get("guard-band", 0)
            found.append(Need(layer, size, forms_link, width, mode["reach"]))
        return [each for each in found if each.rate >= rate]

    def switched(self, node, light):
        own = self._lab["nodes"][node]
        if own.get("regeneration"):
            return light._replace(starts=None, km=0)
        return light._replace(starts=None) if own.get("wavelength-conversion") else light

    def joins(self, before, node, after):
        groups = self._lab["nodes"][node].get("connectivity")
        return not groups or any(before in each and after in each for each in groups)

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
            channels, slices = spec.get("channels", 1), None
            if "spectrum" in spec:
                first, size = spec["first-channel"], float(spec["spectrum"].split()[0]) / 12.5
                slices = range(first, first + int(size))
            for n, part in enumerate(link["state"]["component"]):
                name = frozenset([*spec["ends"], self._lab["links"].index(spec), f"part {n}"])
                rate = (
                    link["state"].get("max-bandwidth", 0) // channels // spec.get("components", 1)
                )
                free, sent = part["unreserved-bandwidth"], _taken(part, lsps)
                known = (
                    name,
                    far,
                    layers,
                    rate,
                    channels,
                    free,
                    sent,
                    frozenset(spec.get("srlg", ())),
                )
                yield Link(*known, frozenset(), slices=slices, km=spec.get("length", 0))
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
        if layer == "lsc" and label >> 29 == 3:
            taken[layer].update(each // 2 for each in units(label))
            continue
        first = (label >> 16) - 1 if layer == "tdm" else label & 0xFFFF
        taken[layer].update(range(first, first + (sizes.get(label, 1) if layer == "tdm" else 1)))
    return taken


def find_way(resources, intent):
    """The links and pools of one way for a tunnel, or None."""
    search, leaves = _Search(resources, intent), intent.leaves
    layer, links = leaves["switching"], leaves.get("hierarchy", ())
    source, target = intent.ingress.name, intent.egress.name
    is_segment = any(each["actions"]["stitching"] for each in links)
    for need in resources.needs(source, layer, leaves["bandwidth"], bool(links)):
        ends = frozenset()
        if not is_segment:
            ends = _terminations(resources, source, target, layer, need.rate, bool(links))
        if ends is not None:
            for way in search.ways(need, source, target, ends):
                if "explicit_route" not in leaves or any("x1" in each for each in way):
                    return way
    return None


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


def _starts(link, width):
    """The free wavelengths, or the first slices of the free slots."""
    free = set(link.slices or range(link.channels)) - link.sent["lsc"]
    return {n for n in free if free.issuperset(range(n, n + width))}


class _Search:
    def __init__(self, resources, intent):
        self._resources = resources
        self._both_ways = intent.leaves["bidirectional"]
        self._excluded = intent.leaves.get("exclude", {}).get("srlg")
        self._ends = intent.ingress.name, intent.egress.name
        self._below = cache(lambda *given: list(islice(self.ways(*given), _WAYS_BELOW)))

    def ways(self, need, source, target, used):
        return self._onward(need, (source,), target, used, Light())

    def _onward(self, need, passed, target, used, light):
        node, resources = passed[-1], self._resources
        if node == target:
            yield used
            return
        light = resources.switched(node, light)
        for far, taken, hop in self._hops(need, node):
            if far in passed or taken & used or (is_edge(far) and far != target):
                continue
            if light.is_physical and hop.is_physical and not resources.joins(*passed[-2:], far):
                continue
            free, km = hop.starts, light.km + hop.km
            if light.starts and free:
                free = [ours & theirs for ours, theirs in zip(light.starts, free, strict=True)]
            if (free is None or all(free)) and km <= need.reach:
                onward = Light(free, km, hop.is_physical)
                yield from self._onward(need, (*passed, far), target, used | taken, onward)

    def _hops(self, need, node):
        resources = self._resources
        for link in resources.links[node]:
            ways = [link, self._reverse(node, link)][: 1 + self._both_ways]
            is_known = not link.is_private or node == self._ends[0]
            if is_known and all(each and self._fits(need, each) for each in ways):
                light = Light()
                if need.layer == "lsc":
                    free = [_starts(each, need.width) for each in ways]
                    light = Light(free, link.km, not link.formed_in)
                yield link.far, frozenset([link.name]), light
        for lower in () if need.width else LAYERS[LAYERS.index(need.layer) + 1 :]:
            for below in resources.needs(node, lower, need.rate, True):
                ends = [
                    each
                    for each in resources.pools
                    if resources.clients(each, lower).get(need.layer, -1) >= below.rate
                ]
                for far in ends if node in ends else ():
                    pools = frozenset((each, need.layer, lower) for each in (node, far))
                    for way in self._below(below, node, far, pools) if far != node else ():
                        yield far, way, self._new_wavelengths(need, below.rate)

    def _new_wavelengths(self, need, rate):
        channels = set(range(rate // WAVELENGTH))
        return Light([channels] * (1 + self._both_ways) if need.layer == "lsc" else None)

    def _reverse(self, node, link):
        links = self._resources.links[link.far]
        return next((each for each in links if (each.name, each.far) == (link.name, node)), None)

    def _fits(self, need, link):
        layer = need.layer
        if layer not in link.layers or self._excluded in link.srlgs:
            return False
        if need.width or link.slices:
            return bool(need.width and link.slices)
        if need.rate > link.rate or (need.forms_link and layer in link.formed_in):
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

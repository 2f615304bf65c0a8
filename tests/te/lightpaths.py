"""Small random optical networks, and a search of every route in them that shares no product code.

Spectrum is a plain set of channel or slice numbers here, and a slot is the set of its slices.
"""

from itertools import combinations, pairwise
from math import ceil, inf
from typing import NamedTuple

import networkx

from gmplsd.model.optics import Optics, Passage, TransceiverMode
from gmplsd.model.spectrum import Spectrum
from gmplsd.model.switching import Encoding, Switching
from gmplsd.model.telink import Iacd, Iscd, TeLink
from gmplsd.te.graph import Graph

G = 10**9
NODES = range(1, 7)
MODES = ((50, 600), (25, 1200), (12.5, 2000))  # Gbit/s in a slice, and km


def address(node):
    return f"10.0.0.{node}"


def label(start, width):
    """By RFC 6205 section 3.2, or by RFC 7699 section 4.1 with m in place of the Identifier."""
    if width:
        return 3 << 29 | 5 << 25 | width << 16 | (2 * start + width) & 0xFFFF
    return 1 << 29 | 1 << 25 | start & 0xFFFF


class Ask(NamedTuple):
    source: int
    target: int
    gigabits: int = 10
    priority: int = 7
    both_ways: bool = False
    excluded: tuple = ()  # each is the two ends of a link, and a label


class Optical:
    """A link to the node n has the identifier n. Only `routers` adjust packets to wavelengths."""

    def __init__(self, rng, *, flexi, routers=()):
        self.flexi, self.routers = flexi, routers
        self.fibres = networkx.Graph()
        self.held = {}  # by direction: the hold priority of each channel or slice, 8 if it is free
        load = rng.choice([0.2, 0.35] if flexi else [0.4, 0.6])
        for ends in {*pairwise(NODES), *rng.sample(list(combinations(NODES, 2)), 6)}:
            self.fibres.add_edge(*ends, metric=rng.randrange(1, 10**6), km=rng.randrange(100, 900))
            first = rng.choice([-2, -2, -1])
            for way in (ends, ends[::-1]):
                units = range(first, first + (10 if flexi else 4))
                self.held[way] = {
                    n: rng.choice([1, 5]) if rng.random() < load else 8 for n in units
                }
        self.regenerates = {n for n in NODES if flexi and rng.random() < 0.15}
        self.converts = {n for n in NODES if rng.random() < 0.2} | self.regenerates
        self.joins = {
            n: [each for each in combinations(self.fibres[n], 2) if rng.random() < 0.6]
            for n in NODES
            if rng.random() < 0.25
        }

    def graph(self, source):
        graph = Graph(address(source))
        iscd = Iscd(Switching.LSC, Encoding.LAMBDA, (0 if self.flexi else 10 * G,) * 8)
        pool = Iacd(Switching.LSC, Encoding.LAMBDA, Switching.PSC_1, Encoding(255), (999 * G,) * 8)
        for (near, far), held in self.held.items():
            fibre, first, units = self.fibres[near][far], min(held), 2 if self.flexi else 1
            free = tuple(
                sum(2**units - 1 << units * (n - first) for n in held if held[n] > priority)
                for priority in range(8)
            )
            link = TeLink(
                *(address(near), address(far), False, far, near),
                metric=fibre["metric"],
                iscds=(iscd,),
                iacds=(pool,) * (near in self.routers),
                spectrum=Spectrum(5 if self.flexi else 1, units * first, units * len(held), free),
                length=1000 * fibre["km"],
            )
            graph.set((near, far), link)
        modes = tuple(TransceiverMode(0, 0, int(rate * G), 0, 1000 * km) for rate, km in MODES)
        for n in NODES:
            pairs = [(0, 0), *self.joins[n]] if n in self.joins else []
            matrix = tuple(Passage((one,), (other,)) for one, other in pairs)
            graph.set_optics(
                address(n), Optics(n in self.converts, n in self.regenerates, modes, matrix)
            )
        return graph

    def metric(self, path):
        return networkx.path_weight(self.fibres, path, "metric")

    def routes(self, source, target):
        return sorted(networkx.all_simple_paths(self.fibres, source, target), key=self.metric)

    def feasible(self, ask):
        """Each route that can carry the request now, the shortest first."""
        return [each for each in self.routes(*ask[:2]) if self.carries(each, ask)]

    def width(self, path, ask):
        """The narrowest slot that reaches: 0 on the fixed grid, None if the route can never do."""
        for before, node, after in zip(path, path[1:], path[2:], strict=False):
            if node in self.joins and not {(before, after), (after, before)} & {*self.joins[node]}:
                return None
        stretches = split(path, self.regenerates)
        longest = max(networkx.path_weight(self.fibres, each, "km") for each in stretches)
        widths = [ceil(ask.gigabits / rate) for rate, km in MODES if longest <= km]
        return min(widths, default=None) if self.flexi else 0

    def carries(self, path, ask):
        width = self.width(path, ask)
        return width is not None and all(
            self.starts(way, width, ask)
            for each in split(path, self.converts)
            for way in (each, each[::-1])[: 1 + ask.both_ways]
        )

    def starts(self, path, width, ask):
        """Where a wavelength or a slot can lie all along `path`."""
        return [
            start
            for start in range(-2, 10)
            if all(
                self.held[way].get(n, -1) > ask.priority
                and ({*way}, label(start, width)) not in ask.excluded
                for way in pairwise(path)
                for n in range(start, start + (width or 1))
            )
        ]

    def packet_metric(self, ask):
        """Over a chain of new lightpaths from router to router."""
        lit = networkx.DiGraph()
        lit.add_nodes_from(self.routers)
        for one in self.routers:
            for other in (each for each in self.routers if each != one):
                for path in self.feasible(ask._replace(source=one, target=other))[:1]:
                    lit.add_edge(one, other, weight=self.metric(path))
        lengths = networkx.single_source_dijkstra_path_length(lit, ask.source)
        return lengths.get(ask.target, inf)


def split(path, nodes):
    cuts = [0, *(n for n in range(1, len(path) - 1) if path[n] in nodes), len(path) - 1]
    return [path[start : stop + 1] for start, stop in pairwise(cuts)]

"""What a lightpath must keep from link to link: its wavelength or slot, and its reach.

RFC 6163 section 4 and RFC 7698 section 4.7 describe the constraints. A link or a node that does not
advertise them is given the benefit of the doubt, and signalling finds out.
"""

from collections.abc import Iterable
from typing import NamedTuple

from gmplsd.model.labels import MAX_CHANNELS, LabelChoice, canonical
from gmplsd.model.optics import TRANSPARENT, kilometres
from gmplsd.model.request import Demand, Exclusion, Hop, Request
from gmplsd.model.spectrum import Spectrum, fitting, runs
from gmplsd.model.switching import Switching
from gmplsd.model.telink import LinkKind
from gmplsd.te.axis import ANY
from gmplsd.te.constraints import label_exclusions
from gmplsd.te.credit import Credit
from gmplsd.te.faults import Fault
from gmplsd.te.graph import Edge, Graph
from gmplsd.wire.rsvp import Error

# Ways to one node that are told apart by all their pairs of wavelengths, out and back. Beyond that
# many, a way must add a wavelength that is free in both directions, which bounds the search.
_MAX_ASYMMETRIC = 16


class Light(NamedTuple):
    """A lightpath so far. Its sets hold the units at which its slot can start."""

    forward: int = ANY
    reverse: int = ANY
    length: int = 0  # since it was launched or regenerated
    links: int = 0  # since it could last change its wavelength
    port: int | str | None = None  # that it came by, at a node with a connectivity matrix

    def adds_nothing_to(self, cheaper: list["Light"]) -> bool:
        """Whether those that reached the same place before it can go wherever it can."""
        forward, reverse, length = self[:3]
        covered = symmetric = 0
        for other in cheaper:
            if other.length <= length:
                symmetric |= other.forward & other.reverse
                if not reverse & ~other.reverse:
                    covered |= other.forward
        if len(cheaper) > _MAX_ASYMMETRIC and not forward & reverse & ~symmetric:
            return True
        return not forward & ~covered


LAUNCHED = Light()


class Arrival(NamedTuple):
    """The link on which a lightpath has reached the node that computes."""

    inward: Spectrum
    outward: Spectrum
    offered: LabelChoice | None
    length: int
    port: int | str | None  # None for a dynamic link


class Continuity:
    def __init__(self, graph: Graph, request: Request, credit: Credit) -> None:
        self.topology = topology = graph.topology
        self.request = request
        self._axis = topology.axis
        self._optics = graph.optics
        self._credit = credit
        self._excluded = tuple([e for e in request.exclusions if e.label is not None])

    def arrived(self, node: str, arrival: Arrival, width: int) -> Light:
        priority, sets = self.request.setup_priority, []
        for each in (arrival.inward, arrival.outward):
            start = self._axis.position(each.spacing, each.first)
            sets.append(ANY if start is None else fitting(each.free[priority], width) << start)
        forward, reverse = sets
        if arrival.offered and forward > 0:
            starts = (n for block in runs(forward) for n in block)
            forward = sum(1 << n for n in starts if self.label(n, width) in arrival.offered)
        light = Light(forward, reverse if self.request.bidirectional else ANY, arrival.length)
        return self._through(light, node, arrival.port)

    def cross(
        self, light: Light, edge: Edge, stack: tuple[Demand, ...], hop: Hop | None
    ) -> tuple[Light, Fault | None]:
        """Over `edge`, or over the new fibre LSP that starts with it.

        With a fault comes the light that would go on if the fault were mended.
        """
        wave, fault = stack[-1], None
        priority, both_ways = self.request.setup_priority, self.request.bidirectional
        if wave.switching is Switching.LSC:
            ahead = self.starts(edge, wave.width, priority)
            back = self.starts(edge, wave.width, priority, reverse=True) if both_ways else ANY
            if edge.reverse and edge.reverse.is_flexi != edge.is_flexi:
                detail = f"only one end of {edge} has the flexible grid"
                fault = Fault(Error.NO_ROUTE, detail, edge.near)
            elif light.port is not None and edge.link.kind is LinkKind.PHYSICAL:
                fault = self._passage(light.port, edge)
            if edge.is_segment:
                light = LAUNCHED
        else:
            wave, ahead = stack[-2], self._in_fibre(edge, wave)
            back = ahead if both_ways else ANY
        if hop or self._excluded:
            ahead &= self._allowed(edge, wave.width, hop, upstream=False)
            back &= self._allowed(edge, wave.width, hop, upstream=True) if both_ways else ANY
        length = wave.reach and light.length + edge.length
        if length > wave.reach:  # it comes before a want of spectrum, which may pass
            detail = f"the light has gone {kilometres(length)} at the end of {edge} with no"
            detail += f" regenerator, and the transceiver mode reaches {kilometres(wave.reach)}"
            fault, length = fault or Fault(Error.NO_ROUTE, detail, edge.near), 0
        forward, reverse = light.forward & ahead, light.reverse & back
        if not (forward and reverse):
            fault = fault or self._discontinuity(edge, wave, is_full=not (ahead and back))
            forward, reverse = forward or ahead or ANY, reverse or back or ANY
        return Light(forward, reverse, length, light.links + 1), fault

    def switch(self, light: Light, edge: Edge, *, in_fibre: bool) -> Light:
        """Through the node at the end of `edge`."""
        if edge.is_segment or edge.target not in self.topology.optical:
            return LAUNCHED
        if edge.target not in self._optics:
            return light
        is_physical = edge.link.kind is LinkKind.PHYSICAL and not in_fibre
        return self._through(light, edge.target, edge.far.port if is_physical else None)

    def starts(
        self, edge: Edge, width: int, priority: int, *, reverse: bool = False, own: bool = True
    ) -> int:
        """Where a slot can start on a link. `own` counts what the LSP to be replaced holds."""
        end = edge.reverse if reverse else edge
        if end is None or (spectrum := end.link.spectrum) is None:
            return ANY
        free = spectrum.free[priority] << end.offset
        if own and self._credit.most and self._credit.on_link(edge, Switching.LSC):
            label = self.held(edge, reverse=reverse)
            whole = spectrum.whole << end.offset
            free |= whole if label is None else self._axis.units_of(label) & whole
        return fitting(free, width) if width else free

    def held(self, edge: Edge, *, reverse: bool) -> int | None:
        """The label of the LSP to be replaced, if that is known."""
        return self._credit.labels.get((edge.far, reverse))

    def label(self, position: int, width: int) -> int:
        return self._axis.slot(position, width).label

    def named(self, exclusions: Iterable[Exclusion], width: int, *, upstream: bool) -> int:
        units = 0
        for each in exclusions:
            if each.label is not None and each.upstream == upstream:
                units |= self._axis.start_of(canonical(Switching.LSC, each.label), width)
        return units

    def _through(self, light: Light, node: str, port: int | str | None) -> Light:
        optics = self._optics.get(node, TRANSPARENT)
        if optics.converts:
            light = Light(length=0 if optics.regenerates else light.length)
        return light._replace(port=port) if optics.connectivity else light

    def _passage(self, port: int | str, edge: Edge) -> Fault | None:
        optics, departure = self._optics[edge.source], edge.near.port
        if optics.joins(port, departure):
            if not self.request.bidirectional or optics.joins(departure, port):
                return None
        detail = f"the connectivity of {edge.source} does not join its link {port} to {edge}"
        return Fault(Error.NO_ROUTE, detail, edge.near)

    def _in_fibre(self, edge: Edge, fibre: Demand) -> int:
        """The wavelengths that a new fibre LSP will have."""
        grid, rate = edge.link.fibre_grid, edge.link.channel_rate
        start = self._axis.position(*grid) if grid and rate else None
        if start is None:
            return ANY
        return (1 << min(max(fibre.bandwidth // rate, 1), MAX_CHANNELS)) - 1 << start

    def _allowed(self, edge: Edge, width: int, hop: Hop | None, *, upstream: bool) -> int:
        every = self._excluded + hop.exclusions if hop else self._excluded
        here = label_exclusions(every, (edge.near, edge.far), Switching.LSC)
        allowed = ~self.named((e for e in here if not e.avoid), width, upstream=upstream)
        label = (hop.upstream_label if upstream else hop.label) if hop else None
        if label is None or edge.link.spectrum is None:
            return allowed
        return allowed & self._axis.start_of(canonical(Switching.LSC, label), width)

    def _discontinuity(self, edge: Edge, wave: Demand, *, is_full: bool) -> Fault:
        what = f"slot of {12.5 * wave.width:g} GHz" if wave.width else "wavelength"
        when = f"at priority {self.request.setup_priority}"
        if is_full:
            return Fault(Error.LABEL_SET, f"{edge} has no {what} that will do {when}", edge.near)
        kind = "spectrum" if wave.width else "wavelength"
        detail = f"{kind} continuity closes the way: no {what} is free {when} both on {edge}"
        return Fault(Error.LABEL_SET, f"{detail} and on the links before it", edge.near)

"""What a request forbids of a link, however much room the link has."""

from collections.abc import Iterator
from typing import NamedTuple

from gmplsd.model.request import Exclusion, Request, Scope
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Carrier, Interface, LinkKind, Protection
from gmplsd.te.faults import Fault
from gmplsd.te.graph import Edge, Topology
from gmplsd.wire.rsvp import Error

_MAX_DEPTH = 8


class Verdict(NamedTuple):
    objections: tuple[Fault, ...] = ()
    avoided: int = 0


CLEAR = Verdict()


class Constraints:
    def __init__(
        self, topology: Topology, request: Request, more: tuple[Exclusion, ...] = ()
    ) -> None:
        self._topology = topology
        self._request = request
        self._exclusions = request.exclusions + more
        self._has_affinities = any(request.affinities)
        self.are_empty = not (self._exclusions or self._has_affinities or request.protection)
        self._verdicts: dict[tuple[Edge, tuple[Switching, ...]], Verdict] = {}

    def judge(self, edge: Edge, layers: tuple[Switching, ...]) -> Verdict:
        """`layers` are those on the link, from the top down."""
        if self.are_empty:
            return CLEAR
        if (edge, layers) not in self._verdicts:
            verdict = self._judge(edge, layers, _honoured(edge), self._has_affinities)
            self._verdicts[edge, layers] = verdict
        return self._verdicts[edge, layers]

    def judge_carrier(
        self, carrier: Carrier, layers: tuple[Switching, ...], honoured: frozenset[Exclusion]
    ) -> Verdict:
        return self._judge_carrier(carrier, layers, honoured, self._has_affinities)

    def _judge(
        self,
        edge: Edge,
        layers: tuple[Switching, ...],
        honoured: frozenset[Exclusion],
        groups: bool,
        *,
        nested: bool = False,
    ) -> Verdict:
        link = edge.link
        hits = [each for each in self._exclusions if self._hits(each, edge, layers)]
        hits = [each for each in hits if not (nested and each.spares_adjacencies)]
        objections = [_blocked(each, edge) for each in hits if not each.avoid]
        avoided = len(hits) - len(objections)
        if groups and (link.kind is LinkKind.PHYSICAL or link.admin_group is not None):
            groups = False
            if not self._request.affinities.admit(link.admin_group or 0):
                detail = f"the affinities rule out {edge}"
                objections.append(Fault(Error.NO_ROUTE, detail, edge.near))
        if link.kind is LinkKind.VIRTUAL:  # what it is made of is chosen as it is used
            return Verdict(tuple(objections), avoided)
        wanted = self._request.protection
        if wanted and not wanted & (link.protection or Protection.UNPROTECTED):
            detail = f"{edge} lacks the protection asked for"
            objections.append(Fault(Error.UNSUPPORTED_LINK_PROTECTION, detail, edge.near))
        if link.carriers and len(layers) < _MAX_DEPTH:
            below = min(
                (self._judge_carrier(each, layers, honoured, groups) for each in link.carriers),
                key=lambda verdict: (len(verdict.objections), verdict.avoided),
            )
            objections += below.objections
            avoided = max(avoided, below.avoided)
        return Verdict(tuple(dict.fromkeys(objections)), avoided)

    def _judge_carrier(
        self,
        carrier: Carrier,
        layers: tuple[Switching, ...],
        honoured: frozenset[Exclusion],
        groups: bool,
    ) -> Verdict:
        objections: list[Fault] = []
        avoided = 0
        for _, edge, _ in self._topology.resolve(carrier.hops):
            if edge is None:
                continue
            verdict = self._judge(edge, (*layers, carrier.switching), honoured, groups, nested=True)
            objections += verdict.objections
            avoided += verdict.avoided
            # The labels of an existing LSP are not advertised, so it may have an excluded one.
            for each in label_exclusions(
                self._exclusions, (edge.near, edge.far), carrier.switching
            ):
                if not each.avoid and each not in honoured:
                    objections.append(_blocked(each, edge))
        return Verdict(tuple(objections), avoided)

    def _hits(self, exclusion: Exclusion, edge: Edge, layers: tuple[Switching, ...]) -> bool:
        if exclusion.scope is Scope.SRLG:
            return exclusion.srlg in edge.link.srlgs
        if exclusion.scope is Scope.NODE:
            if exclusion.prefix_length is None:
                return self._topology.node_of(exclusion.target.address) == edge.target
            return exclusion.covers(Interface(edge.target)) or exclusion.covers(edge.far)
        named = exclusion.covers(edge.near) or exclusion.covers(edge.far)
        if exclusion.scope is Scope.INTERFACE_SRLGS:
            sharing = self._topology.edges_at(exclusion.target)
            return named or any(set(each.link.srlgs) & set(edge.link.srlgs) for each in sharing)
        if not named or exclusion.label is not None:
            return False
        if exclusion.switching is None or exclusion.switching == layers[-1]:
            return True
        return exclusion.prefix_length == 0 and exclusion.switching in layers


def label_exclusions(
    exclusions: tuple[Exclusion, ...], ends: tuple[Interface, ...], layer: Switching
) -> Iterator[Exclusion]:
    for each in exclusions:
        is_for_layer = each.label is not None and each.switching in (None, layer)
        if is_for_layer and any(map(each.covers, ends)):
            yield each


def _honoured(edge: Edge) -> frozenset[Exclusion]:
    return edge.local.honours if edge.local else frozenset()


def _blocked(exclusion: Exclusion, edge: Edge) -> Fault:
    detail = f"the exclusion of {exclusion} closes {edge}"
    return Fault(Error.ROUTE_BLOCKED_BY_XRO, detail, edge.near)

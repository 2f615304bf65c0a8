"""One Call, and the virtual TE link that it forms (RFC 6001 section 5.1)."""

from dataclasses import replace
from enum import Enum, auto
from typing import TYPE_CHECKING

from gmplsd.layers import identifiers
from gmplsd.layers.calls.messages import CallMessage, Offer
from gmplsd.model.request import Request
from gmplsd.model.settings import (
    Adjustment,
    CallSettings,
    Capability,
    Ends,
    LinkSettings,
    Medium,
)
from gmplsd.model.switching import Switching, native_encoding
from gmplsd.model.telink import UNUSABLE_METRIC, Interface, RouterId
from gmplsd.model.timers import Timer
from gmplsd.rsvp.lsp import Lsp
from gmplsd.te import paths
from gmplsd.te.budget import Budget
from gmplsd.te.faults import Fault
from gmplsd.te.link import LocalLink, VirtualCapacity
from gmplsd.te.search import Query
from gmplsd.wire.rsvp import Action, Error, SessionAttribute

if TYPE_CHECKING:
    from gmplsd.layers.hub import Hub

_HIDDEN = Action.PRIVATE | Action.NOT_TE_LINK


class CallStatus(Enum):
    DOWN = auto()
    SIGNALING = auto()
    UP = auto()
    FAILED = auto()


class Call:
    def __init__(self, hub: "Hub", peer: RouterId, long_id: bytes) -> None:
        self._hub = hub
        self.peer = peer
        self.long_id = long_id
        self.settings: CallSettings | None = None  # if it is configured at this end
        self.is_initiator = True
        self.short_id = 0
        self.terms = Offer()  # the initiator's
        self.status = CallStatus.DOWN
        self.fault: Fault | None = None
        self.link: LocalLink | None = None
        self.is_leaving = False
        self.is_edited = False  # the outcome of the last edit is not known yet
        self.unanswered = 0
        self.request_id = 0
        self.timer: Timer | None = None

    @property
    def name(self) -> str:
        return self.settings.name if self.settings else SessionAttribute(name=self.long_id).text

    @property
    def ends(self) -> tuple[RouterId, RouterId]:
        """The initiator and the terminator."""
        node = self._hub.router_id
        return (node, self.peer) if self.is_initiator else (self.peer, node)

    @property
    def link_name(self) -> str:
        return f"call:{self.ends[0]}:{self.short_id}"

    @property
    def own_end(self) -> Interface:
        return identifiers.own_end(self._hub.router_id, None, self.link_name)

    def message(self, *, is_request: bool) -> CallMessage:
        offer = self.terms._replace(end=self.own_end)
        return CallMessage(
            *self.ends, self.short_id, self.long_id, is_request, self.is_leaving, offer
        )

    def connections(self) -> list[Lsp]:
        if self.status is not CallStatus.UP and not self.is_leaving:
            return []
        return [
            lsp
            for lsp in self._hub.signalling.lsps.values()
            if lsp.path.session.call_id == self.short_id
            and {lsp.source, lsp.destination} == {*self.ends}
        ]

    def set_status(self, status: CallStatus, fault: Fault | None = None) -> None:
        self.is_edited = False
        if (status, fault) != (self.status, self.fault):
            self.status, self.fault = status, fault
            self._hub.events.call_changed(self)
            self._hub.tunnels.network_changed()

    def form_link(self, far: Interface | None) -> None:
        """A Call whose other end names no interface or no layer has no link."""
        links, link, layer = self._hub.links, self.link, self.terms.switching
        ends = far and Ends(self.own_end, far)
        if link and (link.settings.ends != ends or link.medium.capabilities[0].switching != layer):
            self.remove_link()
        if ends is None or layer is None:
            return
        if self.link is None:
            settings = LinkSettings(self.link_name, self.peer, ends, ())
            self.link = new = LocalLink(settings, self.name)
            new.potential = VirtualCapacity(
                self._medium(layer), Budget(0, lambda: links.touch(new))
            )
            links.add(new)
        link = self.link
        if link.potential:
            link.potential.medium = medium = self._medium(layer)
            link.potential.budget.capacity = medium.capacity
            link.potential.budget.trim(self._failure("has shrunk"))
        link.actions = Action.NONE if self.terms.inheritance else _HIDDEN
        if not self.terms.inheritance:
            self._empty(link, "is hidden")
        links.touch(link)
        self.refresh_link()

    def refresh_link(self) -> None:
        link, layer = self.link, self.terms.switching
        if link is None or layer is None:
            return
        pools = (each.settings for each in self._hub.links.pools.values())
        reached = tuple(Adjustment(each.name) for each in pools if each.lower <= layer)
        settings = replace(link.settings, metric=self._metric(link, layer), adjustments=reached)
        if settings != link.settings:
            self._hub.links.update(link, settings)

    def remove_link(self) -> None:
        if link := self.link:
            self._empty(link, "was withdrawn")
            self._hub.links.remove(link, self._failure("was withdrawn"))
            self.link = None

    def disconnect(self) -> None:
        self.remove_link()
        for lsp in self.connections():
            if not lsp.path.is_deleting:
                lsp.evict(Fault(Error.UNKNOWN_CALL_ID, f"call {self.name} has ended"))

    def _empty(self, link: LocalLink, why: str) -> None:
        for adjacency in filter(None, map(self._hub.adjacencies.of, list(link.members))):
            adjacency.close(self._failure(why))
            for lsp in list(adjacency.lsps):
                if not lsp.path.is_deleting:
                    lsp.evict(self._failure(why)._replace(error=Error.ADVERTISEMENT_DENIED))

    def _medium(self, layer: Switching) -> Medium:
        rate, capability = self.terms.bandwidth, Capability(layer, native_encoding(layer))
        for pool in (each.settings for each in self._hub.links.pools.values()):
            if pool.upper is layer is Switching.LSC and (channel := pool.channel_bandwidth):
                return Medium((capability,), channel, rate // channel)
        return Medium((capability,), rate)

    def _metric(self, link: LocalLink, layer: Switching) -> int:
        if self.settings and self.settings.metric is not None:
            return self.settings.metric
        ted = self._hub.ted
        back = ted.advertised(link.settings.instance, link.settings.ends.far)
        if back and not self.is_initiator and back.metric != UNUSABLE_METRIC:
            return back.metric
        query = Query(Request(self.peer, layer), beneath=True)
        graph = ted.graph(link.settings.instance)
        route = paths.nearest(graph, query)
        if route is None or route.metric >= UNUSABLE_METRIC:
            return link.settings.metric
        return max(route.metric - 1, 1)

    def _failure(self, what: str) -> Fault:
        return Fault(Error.LSP_LOCALLY_FAILED, f"link {self.link_name} {what}", self.own_end)

"""The virtual TE link that a Call forms (RFC 6001 section 5.1)."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from gmplsd.model.bandwidth import PRIORITIES
from gmplsd.model.request import Request
from gmplsd.model.settings import Adjustment, Capability, Ends, LinkSettings, Medium
from gmplsd.model.switching import Switching, native_encoding
from gmplsd.model.telink import UNUSABLE_METRIC, RouterId
from gmplsd.te import paths
from gmplsd.te.budget import Budget
from gmplsd.te.ceiling import Ceiling
from gmplsd.te.database import Ted
from gmplsd.te.faults import Fault
from gmplsd.te.link import LocalLink, VirtualCapacity
from gmplsd.te.links import Links
from gmplsd.te.search import Query
from gmplsd.wire.rsvp import Action, Error

_HIDDEN = Action.PRIVATE | Action.NOT_TE_LINK


class Terms(NamedTuple):
    name: str
    call: str
    peer: RouterId
    ends: Ends
    layer: Switching
    bandwidth: int
    is_advertised: bool
    metric: int | None  # None for one less than that of the best route below


class VirtualLink:
    _ceiling: Ceiling  # of its link

    def __init__(self, links: Links, ted: Ted, empty: Callable[[LocalLink, Fault], None]) -> None:
        """`empty` tears down the LSPs that have made a link real."""
        self._links = links
        self._ted = ted
        self._empty = empty
        self.link: LocalLink | None = None
        self.terms: Terms | None = None

    def set(self, terms: Terms | None) -> None:
        """Call again when the network changes: the link follows what lies below it."""
        before, links = self.terms, self._links
        if self.link and before and (terms is None or before[:5] != terms[:5]):
            link, self.link = self.link, None
            link.actions = _HIDDEN  # a user that is routed again must not come back
            self._empty(link, _failure(link, "was withdrawn"))
            links.remove(link, _failure(link, "was withdrawn"))
        self.terms = terms
        if terms is None:
            return
        medium = Medium((Capability(terms.layer, native_encoding(terms.layer)),), terms.bandwidth)
        link = self.link = self.link or self._new_link(terms, medium)
        if (virtual := link.potential) is None:
            return
        was = link.settings, link.actions, virtual.medium, virtual.ceiling, virtual.budget.capacity
        virtual.medium, virtual.budget.capacity = medium, medium.capacity
        link.actions = Action.NONE if terms.is_advertised else _HIDDEN
        virtual.budget.trim(_failure(link, "has shrunk"))
        if terms.is_advertised:
            graph = self._ted.graph(link.settings.instance)
            virtual.ceiling = self._ceiling.compute(graph, terms.bandwidth)
        else:
            virtual.ceiling = (0,) * PRIORITIES
            self._empty(link, _failure(link, "is hidden"))
        pools = (each.settings for each in links.pools.values())
        reached = tuple(Adjustment(each.name) for each in pools if each.lower <= terms.layer)
        settings = replace(link.settings, metric=self._metric(link, terms), adjustments=reached)
        if was != (settings, link.actions, medium, virtual.ceiling, medium.capacity):
            links.update(link, settings)

    def _new_link(self, terms: Terms, medium: Medium) -> LocalLink:
        link = LocalLink(LinkSettings(terms.name, terms.peer, terms.ends, ()), terms.call)
        link.potential = VirtualCapacity(medium, Budget(0, lambda: self._links.touch(link)))
        self._links.add(link)
        self._ceiling = Ceiling(terms.peer, terms.layer)
        return link

    def _metric(self, link: LocalLink, terms: Terms) -> int:
        if terms.metric is not None:
            return terms.metric
        query = Query(Request(terms.peer, terms.layer), beneath=True)
        route = paths.nearest(self._ted.graph(link.settings.instance), query)
        if route is None or route.metric >= UNUSABLE_METRIC:
            return link.settings.metric
        return max(route.metric - 1, 1)


def _failure(link: LocalLink, what: str) -> Fault:
    return Fault(Error.LSP_LOCALLY_FAILED, f"link {link.name} {what}", link.settings.ends.near)

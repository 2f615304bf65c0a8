"""Routing at a UNI: the edge's way into the core, and the core's view of it (RFC 4208)."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from gmplsd.model.bandwidth import format_rate, least_advertised
from gmplsd.model.optics import TransceiverMode
from gmplsd.model.request import Demand, Exclusion, Hop, Request, Scope
from gmplsd.model.sdh import smallest_signal
from gmplsd.model.settings import NO_VPN, EroPolicy, UniPolicy
from gmplsd.model.switching import Switching, native_encoding
from gmplsd.model.telink import Address, Interface
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.lsp import Lsp
from gmplsd.te.demands import reach_of, slots
from gmplsd.te.faults import RefusedError, refusal
from gmplsd.te.link import LocalLink
from gmplsd.te.links import Links
from gmplsd.wire.rsvp import Error, ErrorCode


class Access(NamedTuple):
    link: LocalLink
    demand: Demand
    hop: Hop | None
    onward: tuple[Hop, ...]


def is_edge_node(links: Links) -> bool:
    return any(link.settings.to_core for link in links)


def access(context: Context, request: Request, replaces: Lsp | None = None) -> Access:
    """The link on which an edge node hands an LSP to the core. Raises RefusedError."""
    links, hops, modes = context.links, request.route, context.settings.optics.modes
    while hops and hops[0].target == Interface(links.router_id):
        hops = hops[1:]
    candidates = [link for link in links if link.settings.to_core]
    hop = None
    if hops and (named := links.named(hops[0].target, NO_VPN)):
        candidates, hop, hops = [named], hops[0], hops[1:]
    elif hops and not hops[0].loose and (adjacent := links.to(hops[0].target.address, NO_VPN)):
        candidates = adjacent
    problem = refusal(Error.NO_ROUTE, "no link to the core is in service and allowed")
    fitting = []
    for link in candidates:
        if link.takes_lsps and request.source in (None, link.settings.ends.near.address):
            if not any(_excludes(each, link) for each in request.exclusions):
                try:
                    fitting.append(Access(link, _demand(link, request, modes), hop, hops))
                except RefusedError as refused:
                    problem = refused
    if not fitting:
        raise problem

    def lacks_room(each: Access) -> bool:
        is_held = replaces is not None and replaces.sides[0].member.link is each.link
        left = links.describe(each.link).unreserved or (0,)
        return not is_held and left[-1] < each.demand.bandwidth

    return min(fitting, key=lambda each: (lacks_room(each), each.link.settings.metric))


def _excludes(exclusion: Exclusion, link: LocalLink) -> bool:
    settings = link.settings
    if exclusion.avoid or exclusion.label is not None or exclusion.switching is not None:
        return False
    if exclusion.scope is Scope.SRLG:
        return exclusion.srlg in settings.srlgs
    if exclusion.scope is Scope.NODE:
        return exclusion.covers(Interface(settings.remote_node))
    return any(map(exclusion.covers, settings.ends))


def _demand(link: LocalLink, request: Request, modes: tuple[TransceiverMode, ...]) -> Demand:
    layer, data = request.switching, link.members[0].data
    own = [each for each in data.medium.capabilities if each.switching == layer]
    encoding = request.encoding or (own[0].encoding if own and not layer.is_packet else None)
    demand = Demand(layer, encoding or native_encoding(layer), least_advertised(request.bandwidth))
    if layer is Switching.TDM:
        least = min((each.min_lsp_bandwidth for each in own), default=0)
        signal = request.signal or smallest_signal(max(request.bandwidth, least))
        if signal is None:
            raise refusal(Error.NO_ROUTE, "no SDH signal carries that bandwidth")
        demand = demand._replace(bandwidth=signal.rate, signal=signal)
    if layer is Switching.LSC and (request.slot_width or data.medium.grid.is_flexi):
        fitting = slots(modes, request.bandwidth, demand.encoding, request.slot_width)
        if not fitting:
            detail = f"no transceiver mode carries {format_rate(request.bandwidth)}"
            raise refusal(Error.NO_ROUTE, detail)
        demand = max(fitting, key=reach_of)  # an edge cannot know how long the route is
    capability = data.capability(demand, link.settings.ends.near, terminated=True)
    is_whole = layer.is_channel and not demand.width
    return demand._replace(bandwidth=data.limit(capability)) if is_whole else demand


def in_core(request: Request) -> Request:
    """What a request from a VPN asks of the core, where its addresses mean nothing."""
    kept = (each for each in request.exclusions if each.scope is Scope.SRLG or _is_of_layer(each))
    return replace(request, exclusions=tuple(kept))


def _is_of_layer(exclusion: Exclusion) -> bool:
    return exclusion.prefix_length == 0 and exclusion.switching is not None


def check_route(
    lsp: Lsp, policy: UniPolicy, hops: tuple[Hop, ...], is_of_the_four: Callable[[Address], bool]
) -> None:
    """Section 3. In a VPN the core is one hop, so there is nothing more to name."""
    if (route := lsp.path.route) is None:
        return
    if policy.explicit_route is EroPolicy.REJECT:
        raise refusal((ErrorCode.UNKNOWN_CLASS, route.class_num << 8 | route.c_type))
    if policy.explicit_route is EroPolicy.FOUR_NODE or lsp.vpn:
        if not all(is_of_the_four(hop.target.address) for hop in hops):
            detail = "it names more than the edges and their core nodes"
            raise refusal(Error.BAD_EXPLICIT_ROUTE, detail)

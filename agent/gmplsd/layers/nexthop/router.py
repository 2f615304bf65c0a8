"""Where an LSP that has arrived goes next (RFC 3209 section 4.3.4, RFC 4206 section 6.2)."""

from dataclasses import replace
from functools import partial
from typing import Protocol

from gmplsd.layers.nexthop import components, lightpaths, sharing, uni
from gmplsd.model.request import Demand, Hop, Request, gmpls_feature
from gmplsd.model.settings import NO_VPN
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address, Interface, RouterId
from gmplsd.rsvp import overlay, routes
from gmplsd.rsvp.dialect import GMPLS, NO_GMPLS
from gmplsd.rsvp.lsp import Lsp, NextHop
from gmplsd.rsvp.messages import LspKey, Path
from gmplsd.rsvp.signalling import Signalling
from gmplsd.te import paths
from gmplsd.te.assignment import Assigned, assign
from gmplsd.te.constraints import Constraints
from gmplsd.te.crankback import Crankback
from gmplsd.te.database import Ted
from gmplsd.te.faults import RefusedError, refusal
from gmplsd.te.link import LocalLink, Member
from gmplsd.te.route import Route
from gmplsd.te.search import Query
from gmplsd.wire.rsvp import Error

_Hops = tuple[Hop, ...]
_ROUND_TIME = 20.0


class LowerLayers(Protocol):
    """What sets links up on demand. Each method gives one that is not up yet, or refuses."""

    def carry(self, user: Lsp, route: Route) -> Member:
        """A forwarding adjacency along `route` (RFC 4206 section 6.2)."""

    def realize(self, user: Lsp, link: LocalLink) -> Member:
        """One more component of a virtual link (RFC 6001 section 5.1)."""

    def across_core(self, user: Lsp, core: RouterId) -> Member:
        """The one hop of a VPN between two core nodes (RFC 4208 section 7)."""


class Router:
    """Each method raises RefusedError where there is no way on."""

    def __init__(self, signalling: Signalling, ted: Ted, lower: LowerLayers) -> None:
        self._signalling = signalling
        self._context = signalling.context
        self._links = signalling.context.links
        self._ted = ted
        self._lower = lower
        self._rounds: dict[LspKey, Crankback] = {}

    def is_core(self, address: Address) -> bool:
        instances = self._context.settings.ospf.instances
        return any(self._ted.reachable(each, address) for each in instances)

    def route(self, lsp: Lsp) -> NextHop | None:
        arrival = lsp.sides[0].member
        hops, policy = routes.hops(lsp.path.route), overlay.policy(lsp.incoming)
        if policy:
            if not lsp.vpn and self.is_core(lsp.source):
                detail = "an edge node sent a core node's address"
                raise refusal(Error.POLICY_CONTROL_FAILURE, detail)
            uni.check_route(lsp, policy, hops, lambda address: self._is_of_the_four(lsp, address))
        hops = self._ahead(lsp, arrival, hops)
        if lsp.vpn:
            return self._in_vpn(lsp, hops)
        if self._links.is_ours(lsp.destination, NO_VPN):
            return self._egress(lsp, arrival, hops)
        link = self._named(lsp, hops[0]) if hops else None
        if link and not policy and self._stays_in_layer(lsp, link):
            return self.over(link, hops[0], hops[1:], lsp, self._converted(lsp, link, hops))
        return self._computed(lsp, link or arrival.link, hops)

    def follow(self, route: Route, lsp: Lsp) -> NextHop:
        """Take the first hop of a computed route, setting up a lower-layer LSP if it needs one."""
        first = route.steps[0]
        onward = routes.explicit_route(lsp.dialect.explicit_hops(route, lsp.destination))
        assigned = self._assigned(route, lsp)
        if lower := route.lower():
            if lsp.demand.bandwidth < route.demand.bandwidth:  # the route is for its full rate
                lower = lower.sized_for(lsp.demand.bandwidth)
            return NextHop(self._lower.carry(lsp, lower), None, onward, assigned=assigned)
        link = self._links.named(first.edge.name, NO_VPN)
        if link is None:
            raise refusal(Error.NO_ROUTE, f"{first.edge} is gone", first.edge.near)
        member = self._pick(lsp, link, first.hop, assigned)
        return NextHop(member, first.hop, onward, assigned=assigned)

    def over(
        self,
        link: LocalLink,
        hop: Hop | None,
        onward: _Hops,
        lsp: Lsp,
        assigned: Assigned | None = None,
    ) -> NextHop:
        """Take `link`, which `hop` names or leads over."""
        if lsp.path.is_constrained or (hop and hop.exclusions):
            self._obey(lsp, link, hop)
        member = self._pick(lsp, link, hop, assigned)
        if hop and (hop.target in (link.settings.ends.far, member.ends.far)):
            onward = (Hop(hop.target), *onward)
        elif onward and not onward[0].loose and not self._is_at(onward[0], link):
            onward = (Hop(Interface(link.settings.remote_node)), *onward)
        return NextHop(member, hop, routes.explicit_route(onward), assigned=assigned)

    def rejoin(self, lsp: Lsp, member: Member) -> NextHop:
        hops = routes.hops(lsp.path.route)
        at = next((n for n, hop in enumerate(hops) if self._is_at(hop, member.link)), len(hops))
        return NextHop(member, None, routes.explicit_route(hops[at:]))

    def may_take(self, path: Path, member: Member) -> bool:
        """Not if the next hop is strict, and the route does not pass the far end of `member`."""
        link = member.link
        ours = {*link.settings.ends, *member.ends}
        try:
            hops = routes.hops(path.route)
        except RefusedError:
            return False
        ahead = [e for e in hops if not self._links.is_ours(e.target.address, link.settings.vpn)]
        is_named = any(each.target in ours or self._is_at(each, link) for each in hops)
        return is_named or not ahead or ahead[0].loose

    def _pick(
        self, lsp: Lsp, link: LocalLink, hop: Hop | None, assigned: Assigned | None = None
    ) -> Member:
        return components.pick(self._ted, lsp, link, hop, self._lower.realize, assigned)

    def _assigned(self, route: Route, lsp: Lsp) -> Assigned | None:
        """One that holds no wavelength yet would find the choice out of date when it does."""
        if lsp.demand.switching is not Switching.LSC or lsp.has_null_label or route.objections:
            return None
        return assign(route, self._context.rng).get(0)

    def _converted(self, lsp: Lsp, link: LocalLink, hops: _Hops) -> Assigned | None:
        """Where a lightpath may change its wavelength, this node assigns the next one."""
        is_free = self._context.settings.optics.converts or lsp.sides[0].data.medium.stitching
        if lsp.demand.switching is not Switching.LSC or not is_free:
            return None
        graph, request = self._ted.graph(link.settings.instance), self._asked(lsp, lsp.demand, hops)
        credit = sharing.credit(graph, request, self._signalling.predecessor(lsp))
        route = paths.find(graph, Query(request, credit, lsp.demand))
        is_ours = route and route.steps[0].edge.near == link.settings.ends.near
        return self._assigned(route, lsp) if route and is_ours and not route.lower() else None

    def _asked(self, lsp: Lsp, demand: Demand, hops: _Hops) -> Request:
        request, policy = routes.request(lsp.path, demand, hops), self._context.settings.policy
        return replace(request, policy=request.policy.over(policy))

    def _ahead(self, lsp: Lsp, arrival: Member, hops: _Hops) -> _Hops:
        """Drop the hops that have brought the LSP here."""
        node, link = self._context.router_id, arrival.link.settings
        behind = {*arrival.ends, *link.ends}
        if link.to_edge:
            behind.add(Interface(link.remote_node))
        at = 0
        for hop in hops:
            is_node = hop.target.id is None and (
                hop.covers(node)
                or (hop.prefix_length is not None and hop.covers(link.ends.near.address))
            )
            if not is_node and hop.target not in behind:
                break
            at += 1
        is_ours = hops and self._links.is_ours(hops[0].target.address, lsp.vpn)
        if hops and not at and not is_ours and not hops[0].loose:
            raise refusal(Error.BAD_INITIAL_SUBOBJECT, f"{hops[0].target} is not this node")
        return hops[at:]

    def _named(self, lsp: Lsp, hop: Hop) -> LocalLink | None:
        if hop.prefix_length is not None:
            return None
        member = self._links.member(hop.target, lsp.vpn)
        return self._links.named(hop.target, lsp.vpn) or (member.link if member else None)

    def _is_at(self, hop: Hop, link: LocalLink) -> bool:
        """Whether `hop` belongs to the node at the far end of `link`."""
        settings = link.settings
        names = settings.remote_node, self._ted.address_of(settings.remote_node)
        if any(map(hop.covers, names)) or hop.target == settings.ends.far:
            return True
        edge = self._ted.advertised(settings.instance, hop.target)
        return edge is not None and edge.source == settings.remote_node

    def _stays_in_layer(self, lsp: Lsp, link: LocalLink) -> bool:
        """Whether the link can only be meant in the LSP's own layer."""
        layer, settings = lsp.demand.switching, link.settings
        if link.is_dynamic and not settings.adjustments:
            return True
        if settings.adjustments and layer in [e.settings.upper for e in self._links.pools_of(link)]:
            return False
        back = self._ted.advertised(settings.instance, settings.ends.far)
        if back is None or back.lowest == layer:
            return True
        return back.lowest <= max(each.switching for each in link.medium.capabilities)

    def _obey(self, lsp: Lsp, link: LocalLink, hop: Hop | None) -> None:
        topology = self._ted.outline(link.settings.instance)
        near, far = link.settings.ends
        if edge := topology.between.get((near, far)) or topology.by_near.get(near):
            request = routes.request(lsp.path, lsp.demand)
            rules = Constraints(topology, request, hop.exclusions if hop else ())
            for objection in rules.judge(edge, (lsp.demand.switching,)).objections:
                raise RefusedError(objection)

    def _computed(self, lsp: Lsp, near: LocalLink, hops: _Hops) -> NextHop:
        """Expand the route, or find where it enters and leaves a lower layer."""
        graph, demand = self._ted.graph(near.settings.instance), lsp.demand
        from_edge = overlay.policy(lsp.incoming) is not None
        is_strict = bool(hops) and not any(hop.loose for hop in hops) and not from_edge
        if planned := lsp.path.planned_bandwidth:
            demand = demand._replace(bandwidth=planned)
        request = self._asked(lsp, demand, hops)
        if from_edge:
            lsp.crankback = lsp.crankback or self._crankback(lsp)
            exclusions = request.exclusions + lsp.crankback.avoid
            request = replace(
                request, exclusions=exclusions, needs_gmpls=_gmpls_feature(lsp, request)
            )
        passed = routes.recorded(lsp.path.record)
        behind = frozenset(graph.topology.node_of(each.address) for each in passed)
        credit = sharing.credit(graph, request, self._signalling.predecessor(lsp))
        query = Query(request, credit, demand, behind, arrival=lightpaths.arrival(lsp))
        route = (paths.provisioned if planned or lsp.has_null_label else paths.find)(graph, query)
        if route is None and is_strict:
            # The database may be behind. The nodes on the route know, and will say.
            route = paths.nearest(graph, query)
            first = route.steps[0].objections if route else ()
            for objection in (each for each in first if each.error not in paths.FULL):
                raise RefusedError(objection)
        if route and route.has_routers and from_edge and lsp.dialect is GMPLS:
            raise refusal(NO_GMPLS, "the route crosses an MPLS router")  # the edge can fall back
        if route:
            if lsp.crankback:
                lsp.crankback.route = route
            return self.follow(route, lsp)
        if uni.is_edge_node(self._links) and not lsp.sides[0].member.link.settings.to_core:
            access = uni.access(self._context, request)
            return self.over(access.link, access.hop, access.onward, lsp)
        if is_strict and (adjacent := self._adjacent(lsp, hops[0])):
            keeps = self._named(lsp, hops[0]) is None
            return self.over(adjacent, hops[0], hops if keeps else hops[1:], lsp)
        fault = paths.explain(graph, query)
        if from_edge:  # RFC 4208 sections 3.1 and 3.2
            raise refusal(Error.NO_ROUTE, fault.detail)
        raise RefusedError(fault)

    def _crankback(self, lsp: Lsp) -> Crankback:
        """An edge node that is told to choose another wavelength sends the same LSP again."""
        ends = self._context.router_id, lsp.destination
        crankback = self._rounds.get(lsp.key) or Crankback(ends, self._ted.note_refusal)
        if lsp.demand.switching is Switching.LSC and lsp.key not in self._rounds:
            self._rounds[lsp.key] = crankback
            self._context.timers.after(_ROUND_TIME, partial(self._rounds.__delitem__, lsp.key))
        return crankback

    def _adjacent(self, lsp: Lsp, hop: Hop) -> LocalLink | None:
        """The way to a strict hop when the rest of the route is beyond the database."""
        links = [link for link in self._links.to(hop.target.address, lsp.vpn) if link.takes_lsps]
        nearest = min(links, key=lambda link: link.settings.metric, default=None)
        return self._named(lsp, hop) or nearest

    def _egress(self, lsp: Lsp, arrival: Member, hops: _Hops) -> NextHop | None:
        pinned = self._links.named(Interface(lsp.destination), NO_VPN)
        if pinned and pinned.settings.to_core and pinned is not arrival.link:  # RFC 4208 section 2
            raise refusal(Error.NO_ROUTE, f"the destination is link {pinned.name}")
        if not hops:
            return None
        link = self._named(lsp, hops[0])
        if link is None or len(hops) > 1 or lsp.path.interfaces:
            raise refusal(Error.BAD_EXPLICIT_ROUTE, "it goes on beyond the destination")
        return NextHop(self._pick(lsp, link, hops[0]), hops[0], None, leaves=True)

    def _in_vpn(self, lsp: Lsp, hops: _Hops) -> NextHop:
        """RFC 4208 section 7: an access link, one hop across the core, and an access link."""
        destination, vpn = lsp.destination, lsp.vpn
        pinned = self._links.named(Interface(destination), vpn)
        own = [pinned] if pinned else self._links.to(destination, vpn)
        access = [
            link for link in own if link.settings.to_edge and link is not lsp.sides[0].member.link
        ]
        if access:
            named = self._named(lsp, hops[0]) if hops else None
            if named and named not in access:
                raise refusal(Error.NO_ROUTE, f"{hops[0].target} does not lead to {destination}")
            link = named or min(access, key=lambda each: not components.has_room(lsp, each))
            return self.over(link, hops[0] if named else None, (), lsp)
        core = self._context.settings.vpns.get(vpn, {}).get(destination)
        if core is None or overlay.policy(lsp.incoming) is None:
            raise refusal(Error.NO_ROUTE, f"{destination} is not in the VPN")
        onward = (Hop(Interface(core)), *hops) if hops else ()
        member = self._lower.across_core(lsp, core)
        return NextHop(member, None, routes.explicit_route(onward))

    def _is_of_the_four(self, lsp: Lsp, address: Address) -> bool:
        """The two edge nodes, and the core nodes that they are attached to."""
        destination, edge = lsp.destination, lsp.sides[0].member.link.settings
        is_ingress = address in (edge.remote_node, edge.ends.far.address)
        if is_ingress or self._links.is_ours(address, lsp.vpn):
            return True
        if lsp.vpn:
            table = self._context.settings.vpns.get(lsp.vpn, {})
            core = table.get(destination)
            return address in (destination, core) or table.get(address, "") == core
        node_of = self._ted.outline(edge.instance).node_of
        return node_of(address) in (node_of(destination), *self._ted.attachments(destination))


def _gmpls_feature(lsp: Lsp, request: Request) -> str:
    is_planned = lsp.is_pre_planned or bool(lsp.path.planned_bandwidth)
    return gmpls_feature(request, is_planned=is_planned, has_call=bool(lsp.path.session.call_id))

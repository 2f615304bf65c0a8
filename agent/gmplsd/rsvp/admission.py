"""Admission: the bandwidth and the adjustment capacity that an LSP holds at this node."""

from gmplsd.model.bandwidth import format_rate
from gmplsd.model.switching import Switching, carries, passes
from gmplsd.model.telink import Interface
from gmplsd.rsvp import labels
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.lsp import Lsp, Side
from gmplsd.te.budget import Budget, User
from gmplsd.te.faults import Fault, RefusedError, refusal
from gmplsd.te.link import Pool
from gmplsd.wire.rsvp import Error, Ethernet

_PREEMPTED = Fault(Error.FLOW_PREEMPTED)


# A budget, the amount, and for a refusal the budget's kind, name and place.
_Draw = tuple[Budget, int, str, str, Interface]


def book(context: Context, lsp: Lsp) -> None:
    """Hold what the Path asks for now. Raises RefusedError, and then has preempted no bandwidth."""
    draws = _draws(lsp)
    _choose_fabric(context, lsp)
    if fault := passage_fault(context, lsp):
        raise RefusedError(fault)
    for budget, amount, kind, name, place in draws:
        room = budget.room(lsp, lsp.setup)
        if amount > room:
            detail = f"{kind} {name} has {format_rate(max(room, 0))} left at priority {lsp.setup}"
            detail += f", and {format_rate(amount)} is needed"
            raise refusal(Error.BANDWIDTH_UNAVAILABLE, detail, place)
    for side in lsp.sides:
        for rival in _on_segment(lsp, side):
            rival.evict(_PREEMPTED)
    labels.assign(context, lsp)
    for budget, amount, _, _, _ in draws:
        budget.claim(lsp, amount, _PREEMPTED)
    for side in lsp.sides:
        side.data.use(lsp, lsp.need)


def choose_pool(context: Context, lsp: Lsp) -> None:
    """At an end of the LSP. Raises RefusedError."""
    if len(lsp.sides) == 1:
        lsp.pool = _pool(context, lsp, lsp.sides[0])


def passage_fault(context: Context, lsp: Lsp) -> Fault | None:
    """The connectivity matrix is about wavelengths that pass between two physical links."""
    optics = context.settings.optics
    if not optics.connectivity or lsp.demand.switching is not Switching.LSC:
        return None
    links = [side.member.link for side in lsp.sides if not side.member.link.is_dynamic]
    if len(links) < 2 or optics.joins(*(each.settings.ends.near.port for each in links)):
        return None
    detail = f"the connectivity does not join link {links[0].name} to link {links[1].name}"
    return Fault(Error.NO_ROUTE, detail, links[1].settings.ends.near)


def release(lsp: Lsp) -> None:
    if lsp.pool:
        lsp.pool.budget.release(lsp)
    for side in lsp.sides:
        leave(side)


def leave(side: Side) -> None:
    side.data.budget.release(side.lsp)
    if virtual := side.member.link.potential:
        virtual.budget.release(side.lsp)
    side.set_label(False, None)
    side.set_label(True, None)
    side.data.use(side.lsp, None)


def _draws(lsp: Lsp) -> list[_Draw]:
    sides, demand = lsp.sides, lsp.demand
    is_terminated = len(sides) == 1
    draws: list[_Draw] = []
    for side in sides:
        data, link, place = side.data, side.member.link, side.member.ends.near
        _check_medium(lsp, side)
        capability = data.capability(demand, place, terminated=is_terminated)
        is_free = lsp.has_null_label and not data.medium.stitching
        amount = 0 if is_free else data.draw(capability, demand)
        if side.is_outgoing or lsp.is_bidirectional or data.medium.stitching:
            draws.append((data.budget, amount, "link", data.name, place))
            if virtual := link.potential:
                draws.append((virtual.budget, amount, "link", link.name, link.settings.ends.near))
        if pool := lsp.pool:
            unsaid = amount if demand.switching.is_channel else 0
            rate = 0 if lsp.has_null_label else demand.bandwidth or unsaid
            draws.append((pool.budget, rate, "adjustment pool", pool.settings.name, place))
    return draws


def _choose_fabric(context: Context, lsp: Lsp) -> None:
    fabrics, layer = context.switchboard.fabrics, lsp.demand.switching
    lsp.fabric = fabrics.get(layer)
    if lsp.fabric is None and len(lsp.sides) == 1:  # the interface ends it, in its own fabric
        capabilities = lsp.sides[0].data.medium.capabilities
        lsp.fabric = fabrics.get(max(each.switching for each in capabilities))
    if lsp.fabric is None:
        raise refusal(Error.SWITCHING_TYPE, f"there is no {layer} fabric")


def _check_medium(lsp: Lsp, side: Side) -> None:
    medium, name, place = side.data.medium, side.data.name, side.member.ends.near
    forward = medium.sends if side.is_outgoing else medium.receives
    if not forward or (lsp.is_bidirectional and not (medium.sends and medium.receives)):
        raise refusal(Error.NO_ROUTE, f"link {name} carries traffic one way only", place)
    traffic = lsp.path.tspec.traffic
    if isinstance(traffic, Ethernet) and traffic.mtu > medium.mtu:  # RFC 6003 section 7
        raise refusal(Error.SERVICE_UNSUPPORTED, f"link {name} has an MTU of {medium.mtu}", place)
    if medium.stitching and any(user.hold <= lsp.setup for user in _on_segment(lsp, side)):
        raise refusal(Error.BANDWIDTH_UNAVAILABLE, f"segment {name} carries an LSP already", place)


def _on_segment(lsp: Lsp, side: Side) -> list[User]:
    """Those that it must preempt to have a stitching segment (RFC 5150 section 5.1.2)."""
    if not side.data.medium.stitching:
        return []
    return [user for user in side.data.users if user.share != lsp.share]


def _pool(context: Context, lsp: Lsp, side: Side) -> Pool | None:
    """None where no pool ends this layer: its traffic then goes to a client."""
    layer, place = lsp.demand.switching, side.member.ends.near
    pools = [e for e in context.links.pools_of(side.member.link) if e.settings.lower == layer]
    if not pools or lsp.path.is_stitching or lsp.client == layer:
        return None
    encoding = lsp.demand.encoding
    pools = [e for e in pools if passes(layer, e.settings.lower_encoding or encoding, encoding)]
    if not pools:
        raise refusal(Error.UNSUPPORTED_ENCODING, f"no pool ends {encoding}", place)
    payload = lsp.path.request.payload
    pools = [each for each in pools if not payload or carries(payload, each.settings.upper)]
    if not pools:
        raise refusal(Error.UNSUPPORTED_L3PID, f"no pool takes the G-PID {payload}", place)

    def preference(pool: Pool) -> tuple[bool, bool, bool, Switching]:
        settings, needed = pool.settings, lsp.demand.bandwidth
        lacks = (pool.budget.room(lsp, priority) < needed for priority in (lsp.setup, 7))
        return lsp.client not in (None, settings.upper), next(lacks), next(lacks), settings.upper

    return min(pools, key=preference)

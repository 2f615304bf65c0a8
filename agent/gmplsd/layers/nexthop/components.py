"""Which data link of a TE link an LSP takes (RFC 4201 section 2.3, RFC 6001 section 5.1)."""

from collections.abc import Callable
from dataclasses import replace

from gmplsd.layers.nexthop import lightpaths, uni
from gmplsd.model.bandwidth import format_rate
from gmplsd.model.request import Affinities, Hop, Scope
from gmplsd.model.spectrum import fitting
from gmplsd.model.telink import Carrier
from gmplsd.rsvp import routes
from gmplsd.rsvp.lsp import Lsp
from gmplsd.te.assignment import Assigned
from gmplsd.te.constraints import CLEAR, Constraints, Verdict
from gmplsd.te.database import Ted
from gmplsd.te.datalink import DataLink, LinkStatus
from gmplsd.te.faults import RefusedError, refusal
from gmplsd.te.link import LocalLink, Member
from gmplsd.te.timeslots import TimeSlots
from gmplsd.wire.rsvp import Error

_LOWEST = 7


def pick(
    ted: Ted,
    lsp: Lsp,
    link: LocalLink,
    hop: Hop | None,
    realize: Callable[[Lsp, LocalLink], Member],
    assigned: Assigned | None = None,
) -> Member:
    """`realize` sets up one more component of a virtual link. Raises RefusedError."""
    near = link.settings.ends.near
    if not link.takes_lsps:
        is_drained = link.status in (LinkStatus.DRAINING, LinkStatus.DRAINED)
        error = Error.LINK_MAINTENANCE if is_drained else Error.NO_ROUTE
        raise refusal(error, f"link {link.name} is not in service", near)
    if len(link.members) == 1 and link.potential is None:
        return link.members[0]
    usable = [each for each in link.members if each.data.takes_lsps]
    usable = [each for each in usable if hop and hop.target in each.ends] or usable
    verdicts = {each: judge(ted, lsp, each) for each in usable}
    allowed = sorted(
        (each for each in usable if not verdicts[each].objections),
        key=lambda each: (
            verdicts[each].avoided,
            not each.data.budget.sharing(lsp),
            lightpaths.lacks_wavelength(lsp, each.data, assigned),
        ),
    )
    free = next((each for each in allowed if fits(lsp, each.data, _LOWEST)), None)
    preemptable = next((each for each in allowed if fits(lsp, each.data, lsp.setup)), None)
    if link.potential is None:
        if not allowed:
            raise RefusedError(verdicts[usable[0]].objections[0])
        return free or preemptable or allowed[0]
    needed, budget = lsp.demand.bandwidth, link.potential.budget
    if not lsp.has_null_label and needed > budget.room(lsp, lsp.setup):
        detail = f"link {link.name} has less than {format_rate(needed)} left"
        raise refusal(Error.BANDWIDTH_UNAVAILABLE, detail, near)
    if free or (preemptable and needed > budget.room(lsp, _LOWEST)):
        return free or preemptable or allowed[0]
    try:
        return realize(lsp, link)
    except RefusedError:
        if preemptable is None:
            raise
        return preemptable


def has_room(lsp: Lsp, link: LocalLink) -> bool:
    return any(each.data.takes_lsps and fits(lsp, each.data, _LOWEST) for each in link.members)


def fits(lsp: Lsp, data: DataLink, priority: int) -> bool:
    medium, demand = data.medium, lsp.demand
    try:
        capability = data.capability(demand, None, terminated=lsp.incoming is None)
    except RefusedError:
        return False
    if not medium.sends or (lsp.is_bidirectional and not medium.receives):
        return False
    is_held = bool(data.budget.sharing(lsp))
    if medium.stitching:
        return is_held or priority < data.open_priorities
    if lsp.has_null_label:
        return True
    if demand.width:
        ways = (data.spectrum(out, lsp.share) for out in (True, False)[: 1 + lsp.is_bidirectional])
        return all(each and fitting(each.free[priority], demand.width) for each in ways)
    if lsp.is_bidirectional and not is_held and not _fits_inward(lsp, data, priority):
        return False
    has_label = (
        is_held
        or not demand.switching.is_circuit
        or data.largest(capability)[priority] >= demand.bandwidth
    )
    return has_label and data.budget.room(lsp, priority) >= data.draw(capability, demand)


def _fits_inward(lsp: Lsp, data: DataLink, priority: int) -> bool:
    """The far end books that direction, but this end chooses the component."""
    demand, rates = lsp.demand, {}
    for user in data.users:
        if isinstance(user, Lsp) and user.hold <= priority and not user.has_null_label:
            if user.is_bidirectional or (user.incoming and user.incoming.data is data):
                rates[user.share] = user.demand.bandwidth
    space = data.space(False, demand.switching)
    if isinstance(space, TimeSlots):
        return space.largest(priority, demand.bandwidth) == demand.bandwidth
    return sum(rates.values()) + demand.bandwidth <= data.medium.capacity


def judge(ted: Ted, lsp: Lsp, member: Member) -> Verdict:
    """What the LSP's constraints say of one component, and of the route that forms it."""
    if not lsp.path.is_constrained:
        return CLEAR
    request, carrying = routes.request(lsp.path, lsp.demand), member.data.carrying
    verdict = CLEAR
    if carrying:
        request = uni.in_core(request) if lsp.vpn else request
        if member.link.settings.admin_group is not None:
            request = replace(request, affinities=Affinities())
        rules = Constraints(ted.outline(member.link.settings.instance), request)
        carrier = Carrier(member.ends.far, carrying.switching, carrying.hops)
        verdict = rules.judge_carrier(carrier, (lsp.demand.switching,), carrying.honours)
    for each in request.exclusions:
        is_whole = each.scope is Scope.INTERFACE and each.switching is None and each.label is None
        if is_whole and any(map(each.covers, member.ends)):
            blocked = refusal(Error.ROUTE_BLOCKED_BY_XRO, f"{each} is excluded", member.ends.near)
            objections = verdict.objections if each.avoid else (*verdict.objections, blocked.fault)
            verdict = Verdict(objections, verdict.avoided + each.avoid)
    return verdict

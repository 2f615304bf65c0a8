"""One tunnel: the LSPs that carry an intent, and the work toward it. states.py has the table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from gmplsd.layers import hierarchy
from gmplsd.layers.tunnels import path_message, states
from gmplsd.layers.tunnels.path_message import Mode
from gmplsd.layers.tunnels.planning import Plan, Planner
from gmplsd.layers.tunnels.queue import LspIds, TunnelIds, WorkQueue
from gmplsd.layers.tunnels.records import Purpose, Report, Signalled, TunnelStatus
from gmplsd.layers.tunnels.states import Event, State
from gmplsd.model import trails
from gmplsd.model.policy import NO_POLICY
from gmplsd.model.request import Demand, Request
from gmplsd.model.settings import TunnelSettings
from gmplsd.model.telink import Address
from gmplsd.model.timers import Timer
from gmplsd.rsvp import dialect, routes, traffic
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.messages import END_TO_END, Path, Resv
from gmplsd.rsvp.signalling import Chooser, Signalling
from gmplsd.te.crankback import Crankback
from gmplsd.te.datalink import Need
from gmplsd.te.faults import Fault, RefusedError, refusal
from gmplsd.wire.rsvp import (
    ClassNum,
    Error,
    ErrorCode,
    SenderTemplate,
    Session,
    TunnelInterfaceId,
)

_SETUP_TIME = 20.0
_LINGER = 0.5  # for what is still on its way through an LSP that has been replaced
_RELEASE_TIME = 1.0  # for a teardown, the FAs that it leaves idle, and the flooding
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0
_NO_ANSWER = Fault(Error.RSVP_SYSTEM_ERROR, "no answer came in time")
_REROUTE_REQUESTS = (Error.LINK_MAINTENANCE, Error.NODE_MAINTENANCE, Error.REROUTE_REQUEST)


class FormedLinks(Protocol):
    """What a tunnel asks and tells of the links that it forms. A refusal is a RefusedError."""

    def check_ingress(self, lsp: Lsp, settings: TunnelSettings) -> None: ...

    def check_reply(self, lsp: Lsp, replies: Sequence[TunnelInterfaceId]) -> None: ...

    def ingress_changed(self, tunnel: "Tunnel") -> None: ...

    def change_failed(self, tunnel: "Tunnel", fault: Fault) -> None: ...

    def withdraw(self, tunnel: "Tunnel") -> None: ...


class CallDirectory(Protocol):
    def addressing(self, peer: Address, name: str) -> tuple[Address, Address, int]:
        """The source, destination and Call ID of its connections. Refuses unless it is up."""


@dataclass(slots=True)
class Services:
    """What the tunnels of a node share."""

    signalling: Signalling
    planner: Planner
    queue: WorkQueue
    ids: TunnelIds
    lsp_ids: LspIds
    links: FormedLinks
    calls: CallDirectory
    notify: Callable[["Tunnel"], None]


class Tunnel:
    def __init__(
        self, services: Services, settings: TunnelSettings, purpose: Purpose | None = None
    ) -> None:
        self._services = services
        self._context = services.signalling.context
        self.settings = settings
        self.purpose = purpose
        self.state = State.CLOSED
        self.mode = Mode(is_legacy=True, vpn=purpose.vpn) if purpose else Mode()
        self.tunnel_id = 0
        self.source = self._context.router_id  # of its session
        self.active: Signalled | None = None
        self.fresh: Signalled | None = None  # being set up
        self.report = Report(TunnelStatus.DOWN)
        self.launches = 0  # of LSPs, in all its life
        self._lsp_id = 0
        self._crankback: Crankback | None = None  # during a round of attempts
        self._pause = 0.0  # the last one; each is twice as long
        self._timer: Timer | None = None  # the deadline or the pause of the present state

    @property
    def trail(self) -> str:
        return trails.name(self.source, self.tunnel_id)

    @property
    def forms_link(self) -> bool:
        return bool(self.settings.hierarchy)

    @property
    def is_in_progress(self) -> bool:
        return self.state in states.IN_PROGRESS

    # What the operator, the queue and the tunnel's link ask of it.

    def configure(self, settings: TunnelSettings) -> None:
        is_new_session = path_message.session(settings) != path_message.session(self.settings)
        if is_new_session:
            self._fire(Event.SESSION_EDITED)
            self._end_session()
        self.settings, self._crankback, self._pause = settings, None, 0.0
        if self.active is None:
            self._tell(Report(TunnelStatus.SIGNALING))
        self._fire(Event.EDITED)

    def close(self) -> None:
        self._fire(Event.CLOSED)
        self._end_session()
        self._tell(Report(TunnelStatus.DOWN))

    def retry(self) -> None:
        self._fire(Event.RETRY)

    def set_mode(self, mode: Mode) -> None:
        if mode != self.mode:
            self.mode = mode
            self._fire(Event.USERS_CHANGED)

    def reoptimize(self) -> bool:
        """Returns whether it is moving."""
        if self.active is None:
            self.retry()
            return False
        given = self._request, self.settings.instance, self.active.lsp
        is_moving = self._services.planner.is_improvable(*given, needs_room=self._needs_room)
        if is_moving:
            self._fire(Event.MOVE)
        return is_moving

    def work(self) -> None:
        """Its turn has come."""
        active = self.active
        if active and self.state is State.RECOVERED:
            if self._is_outdated(active):
                signalled = routes.request(active.path, active.demand)
                active.settings = replace(active.settings, request=signalled)
            self._fire(Event.SETTLED)
        elif not (active and self.state is State.CHANGE_QUEUED and self._change_in_place(active)):
            self._attempt()

    def open(self) -> None:
        """Give it a session, if it has none. Raises RefusedError."""
        self.source = self._addressing()[0]
        self.tunnel_id = self.tunnel_id or self._services.ids.allocate(self.settings.name)

    def launch(self, plan: Plan) -> Lsp:
        """Admit a new LSP, which `Signalling.advance` then signals. Raises RefusedError."""
        settings, node = self.settings, self._context.router_id
        self.open()
        _, destination, call_id = self._addressing()
        self._round.route = route = plan.route
        session = Session(destination, self.tunnel_id, self.source, call_id)
        if path_message.is_mpls(settings, self.mode, route):
            self._lsp_id = self._services.lsp_ids.next(besides=self._lsp_id)
            sender = SenderTemplate(self.source, self._lsp_id)
            path = path_message.new_mpls_path(settings, session, sender, plan.demand)
        else:
            self._lsp_id = self._lsp_id % 0xFFFF + 1
            sender, avoid = SenderTemplate(self.source, self._lsp_id), self._round.avoid
            path = path_message.new_path(node, self._request, session, sender, *plan[:2], avoid)
        fresh = self._admit(self._revised(path, settings, plan.demand), plan.choose, plan.demand)
        if route:
            fresh.metric = route.metric
            fresh.planned = route if any(len(step.stack) > 1 for step in route.steps) else None
        self.launches += 1
        self._fire(Event.SIGNALLED)
        return fresh.lsp

    def has_addressing(self, signalled: tuple[Address, Address, int]) -> bool:
        """Whether its LSPs would have that source, destination and Call ID."""
        try:
            return signalled == self._addressing()
        except RefusedError:
            return False

    def adopt(self, path: Path, choose: Chooser) -> Lsp:
        """Take back an LSP from before a restart. Raises RefusedError."""
        demand = path.demand
        demand = demand._replace(bandwidth=path.planned_bandwidth or demand.bandwidth)
        self.tunnel_id = self._services.ids.allocate(self.settings.name, path.session.tunnel_id)
        self.source, self._lsp_id = path.sender.address, path.sender.lsp_id
        try:
            lsp = self._admit(path_message.as_at_ingress(path), choose, demand).lsp
        except RefusedError:
            self._end_session()
            raise
        if path.interfaces:
            has_rate = lsp.demand.bandwidth == demand.bandwidth
            need = Need(
                lsp.setup if self.purpose else 7,
                lsp.hold,
                lsp.need.reserved and has_rate,
                lsp.is_committed and has_rate,
            )
            self.mode = self.mode._replace(need=need, is_legacy=path.interfaces[0].actions is None)
        self._fire(Event.ADOPTED)
        return lsp

    # What its LSPs report.

    def lsp_completed(self, lsp: Lsp) -> None:
        current = self.fresh if self.fresh and self.fresh.lsp is lsp else self.active
        if current is None or lsp.resv is None:
            return
        replies = lsp.resv.interfaces
        if lsp.path.interfaces != current.path.interfaces and replies == current.replies:
            return  # the egress has yet to agree to the new links
        try:
            self._check(lsp, lsp.resv, is_new=current is self.fresh)
        except RefusedError as refused:
            self._services.signalling.fail(lsp, refused.fault._replace(node=lsp.destination))
            return
        current.path, current.replies = lsp.path, replies
        fault = self.report.fault
        if current is self.fresh:
            self._take_over(current)
            fault = None
        elif current.pending:
            current.settings, current.pending = current.pending, None
            self._fire(Event.MODIFIED)
            fault = None if current.settings == self.settings else fault
        self._tell(current.report(fault))

    def lsp_warned(self, lsp: Lsp, fault: Fault) -> None:
        fault = self._services.planner.locate(fault, self.settings.instance, lsp)
        # RFC 5710 section 2.3. Soft preemption is such a request too (RFC 5712).
        is_request = fault.error in _REROUTE_REQUESTS or fault.error[0] == ErrorCode.REROUTE
        if fault.error[0] == ErrorCode.NOTIFY and not is_request:
            return
        if self.fresh and self.fresh.lsp is lsp:
            self._crank_back(fault)
        elif is_request:
            if self._fire(Event.MOVE):
                self._start_round(fault)
        elif self.active:
            self._undo(self.active, fault)

    def lsp_failed(self, lsp: Lsp, fault: Fault) -> None:
        fault = self._services.planner.locate(fault, self.settings.instance, lsp)
        if self.fresh and self.fresh.lsp is lsp:
            self._crank_back(fault)
        elif self.active and self.active.lsp is lsp:
            self.active, self._pause = None, 0.0
            self._fire(Event.LOST)
            if self.fresh is None:
                self._start_round(fault if fault.interface else None)
            self._tell(Report(TunnelStatus.SIGNALING, fault=fault))

    # The state machine.

    def _fire(self, event: Event) -> bool:
        """Returns whether the event means anything in the present state."""
        before, state = self.state, states.TRANSITIONS[self.state].get(event)
        if state is None:
            return False
        self.state = state
        if state not in states.AWAITS_NEW_LSP:
            self._drop_fresh()
        if state is State.UP:
            self._crankback, self._pause = None, 0.0
        self._start_timer()
        self._services.queue.moved(self, before)
        return True

    def _start_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        timers, retry = self._context.timers, self.retry
        if self.state in states.AWAITS_ANSWER:
            # An overloaded network needs more time, not more attempts.
            patience = _SETUP_TIME * (1 + min(timers.lag, 5)) + 2 * self._pause
            self._timer = timers.after(patience, self._time_out)
        elif self.state in states.AWAITS_RETRY:
            self._pause = min(max(2 * self._pause, _FIRST_PAUSE), _LONGEST_PAUSE)
            self._timer = timers.after(self._pause * self._context.rng.uniform(0.75, 1.0), retry)
        else:
            is_releasing = self.state is State.RELEASING
            self._timer = timers.after(_RELEASE_TIME, retry) if is_releasing else None

    def _time_out(self) -> None:
        if self.active and self.state is State.MODIFYING:
            self._undo(self.active, _NO_ANSWER)
        else:
            self._give_up(_NO_ANSWER)

    # A new LSP.

    @property
    def _request(self) -> Request:
        request, setup = self.settings.request, self.mode.need.setup
        if (policy := self._context.settings.policy) != NO_POLICY:
            request = replace(request, policy=request.policy.over(policy))
        return replace(request, setup_priority=setup) if setup < request.setup_priority else request

    @property
    def _needs_room(self) -> bool:
        return not self.settings.path_provisioned or self.mode.need.reserved

    @property
    def _round(self) -> Crankback:
        if self._crankback is None:
            self._crankback = self._services.planner.new_round(self.settings.request)
        return self._crankback

    def _start_round(self, fault: Fault | None) -> bool:
        """Returns whether there is a place to go round.

        A core node that hides the topology names itself for whatever fails behind it.
        """
        self._crankback = None
        is_hidden = fault and not fault.interface and self._services.planner.is_edge_node
        if fault is None or (is_hidden and fault.error != Error.NODE_MAINTENANCE):
            return True
        return self._round.refused(fault)

    def _addressing(self) -> tuple[Address, Address, int]:
        request, call = self.settings.request, self.settings.call
        if call is None:
            # A router is signalled at its TE address (RFC 3630 section 2.4.1).
            address = self._services.planner.address_of(request.destination)
            destination = self.active.lsp.destination if self.active else address
            return request.source or self._context.router_id, destination, 0
        source, destination, call_id = self._services.calls.addressing(request.destination, call)
        return request.source or source, destination, call_id

    def _attempt(self) -> None:
        request, crankback = self._request, self._round
        if crankback.avoid:
            request = replace(request, exclusions=request.exclusions + crankback.avoid)
        given = request, self.settings.instance, self.active.lsp if self.active else None
        try:
            self._addressing()
            if request.route:
                path_message.check_size(request)
            plan = self._services.planner.plan(*given, needs_room=self._needs_room)
        except RefusedError as refused:
            if crankback.last is None:
                self._give_up(refused.fault, Event.NO_ROUTE)
            elif crankback.advance():
                self._fire(Event.CRANKBACK)
            elif not (crankback.resume() and self._fire(Event.PAUSED)):
                self._give_up(crankback.last)
            return
        try:
            lsp = self.launch(plan)
        except RefusedError as refused:
            self._crank_back(refused.fault)
        else:
            self._services.signalling.advance(lsp)

    def _admit(self, path: Path, choose: Chooser, demand: Demand) -> Signalled:
        signalling, client = self._services.signalling, self.purpose and self.purpose.client
        lsp = signalling.start(path, self, choose, client)
        try:
            self._services.links.check_ingress(lsp, self.settings)
        except RefusedError:
            signalling.delete(lsp, announce=False)
            raise
        if lsp.dialect is dialect.MPLS:
            self._services.lsp_ids.hold(lsp)
        self._drop_fresh()
        self.fresh = Signalled(lsp, self.settings, demand, None, path)
        return self.fresh

    def _check(self, lsp: Lsp, resv: Resv, *, is_new: bool) -> None:
        mtu = traffic.path_mtu(resv.flowspec)
        if is_new and mtu is not None and mtu < self.settings.request.mtu:
            raise refusal(Error.MTU_TOO_LARGE, f"the route has an MTU of {mtu}")
        if lsp.path.session.call_id and not resv.session.call_id:  # RFC 4974 section 8.2
            raise refusal(Error.UNKNOWN_CALL_ID, "a node on the route has cleared the Call ID")
        if lsp.path.interfaces:
            self._services.links.check_reply(lsp, resv.interfaces)

    def _take_over(self, fresh: Signalled) -> None:
        old, self.active, self.fresh = self.active, fresh, None
        self._fire(Event.ESTABLISHED)
        if self.forms_link:  # they may have changed meanwhile
            self._fire(Event.USERS_CHANGED)
        if self.purpose and self.purpose.is_pinned:
            self.purpose = self.purpose._replace(is_pinned=False)
        if old:
            old.lsp.head = None
            self._context.timers.after(_LINGER, partial(self._delete, old.lsp))

    def _crank_back(self, fault: Fault) -> None:
        """Try at once to go round the place that refused the new LSP."""
        if dialect.refuses_gmpls(fault):
            if path_message.can_be_mpls(self.settings) and not self.mode.has_met_router:
                self.mode = self.mode._replace(has_met_router=True)
                self._fire(Event.CRANKBACK)
                return
            feature = self.settings.request.needs_gmpls or "the tunnel"
            fault = fault._replace(detail=f"{feature} needs GMPLS, which that node does not speak")
        if _is_from_legacy_egress(fault) and not self.mode.is_legacy:  # RFC 6107 section 3.7
            self.mode = self.mode._replace(is_legacy=True)
            self._fire(Event.CRANKBACK)
        elif not (self.purpose and self.purpose.is_pinned) and self._round.refused(fault):
            self._fire(Event.CRANKBACK)
        else:
            self._give_up(fault)

    def _give_up(self, fault: Fault, event: Event = Event.GAVE_UP) -> None:
        if self.active and fault.error in _REROUTE_REQUESTS:
            self._pause = _LONGEST_PAUSE  # the request is repeated for as long as it stands
        self._crankback = None
        self._fire(event)
        if self.active is None:
            self._tell(Report(TunnelStatus.FAILED, fault=fault))
            return
        self._tell(self.report._replace(fault=fault))
        self._services.links.change_failed(self, fault)

    # A change in place.

    def _revised(self, path: Path, settings: TunnelSettings, demand: Demand) -> Path:
        has_labels = demand.switching.is_circuit or self._services.planner.is_edge_node
        node = self._context.router_id
        return path_message.revised(node, path, settings, demand, self.mode, has_labels)

    def _is_outdated(self, adopted: Signalled) -> bool:
        if self.purpose:
            return False
        request, instance = self.settings.request, self.settings.instance
        given, planner = (request, instance, adopted.lsp), self._services.planner
        if adopted.demand.signal and (route := planner.same_route(*given)):
            if route.demand.signal != adopted.demand.signal:
                return True
        serves = path_message.serves(adopted.path, adopted.demand, request)
        return not serves or planner.strays(*given)

    def _change_in_place(self, active: Signalled) -> bool:
        """Returns False if it takes a new LSP. The users of its link come before an edit."""
        lsp, settings = active.lsp, active.pending or active.settings
        path = self._revised(lsp.path, settings, active.demand)
        if path == lsp.path:
            if path_message.route(settings) != path_message.route(self.settings):
                return False
            settings, path = self.settings, self._revised(path, self.settings, active.demand)
        if not lsp.dialect.changes_in_place:
            if path[:END_TO_END] != lsp.path[:END_TO_END] or not path_message.can_be_mpls(settings):
                return False
        if path.interfaces != lsp.path.interfaces and not self._can_change_links(active, path):
            return False
        if path == lsp.path and active.pending is None:
            active.settings = settings
            self._fire(Event.SETTLED)
            self._tell(self.report._replace(fault=None))
            return True
        try:
            self._services.links.check_ingress(lsp, settings)
        except RefusedError as refused:
            self._give_up(refused.fault)
            return True
        active.pending = settings
        self._fire(Event.MODIFICATION_SENT)
        self._services.signalling.modify(lsp, path)
        return True

    def _can_change_links(self, active: Signalled, path: Path) -> bool:
        """Otherwise only the Resv of a new LSP can show that the egress agrees."""
        if active.pending or not hierarchy.answer_differs(active.replies, path.interfaces):
            return False
        given = self._request, self.settings.instance, active.lsp
        return bool(active.path.interfaces) or self._services.planner.can_form_link(*given)

    def _undo(self, active: Signalled, fault: Fault) -> None:
        """A change was refused somewhere, so all nodes go back to what was last confirmed."""
        if active.path.is_pre_planned and fault.error[0] == ErrorCode.UNKNOWN_ATTRIBUTES_BIT:
            # This refusal may come after silence was taken for consent.
            active.path = active.path._replace(required=None)
        elif active.pending is None:
            return
        active.pending = None
        is_final = fault.error[0] == ErrorCode.LSP_HIERARCHY
        if self.fresh is None:
            if not is_final and self._start_round(fault):
                self._fire(Event.CRANKBACK)
            else:
                self._give_up(fault)
        if active.lsp.path != active.path:
            self._services.signalling.modify(active.lsp, active.path)

    # The end.

    def _end_session(self) -> None:
        self._services.links.withdraw(self)
        if self.active:
            self._delete(self.active.lsp)
        self._services.ids.in_use.discard(self.tunnel_id)
        self.active, self.tunnel_id, self._lsp_id = None, 0, 0
        self.mode = Mode()

    def _drop_fresh(self) -> None:
        fresh, self.fresh = self.fresh, None
        if fresh:
            self._services.signalling.delete(fresh.lsp, announce=False)

    def _delete(self, lsp: Lsp) -> None:
        raises_alarms = lsp.demand.switching.is_circuit or self._services.planner.is_edge_node
        announce = raises_alarms and self._context.settings.rsvp.alarm_free_deletion
        self._services.signalling.delete(lsp, announce=announce)

    def _tell(self, report: Report) -> None:
        before, self.report = self.report, report
        if report != before and self.purpose is None:
            self._services.notify(self)
        if report.status is not TunnelStatus.DOWN:
            self._services.links.ingress_changed(self)


def _is_from_legacy_egress(fault: Fault) -> bool:
    code, value = fault.error
    return code == ErrorCode.UNKNOWN_C_TYPE and value >> 8 == ClassNum.LSP_TUNNEL_INTERFACE_ID

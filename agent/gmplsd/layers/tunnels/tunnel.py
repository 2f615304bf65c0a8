"""One tunnel: the LSPs that carry an intent, and the work toward it."""

from functools import partial
from typing import TYPE_CHECKING

from gmplsd.layers.tunnels import path_message, planning
from gmplsd.layers.tunnels.crankback import LONGEST_PAUSE, REROUTE_REQUESTS, Crankback
from gmplsd.layers.tunnels.path_message import Mode
from gmplsd.layers.tunnels.planning import Plan
from gmplsd.layers.tunnels.records import Purpose, Report, Signalled, TunnelStatus
from gmplsd.model import trails
from gmplsd.model.request import Demand
from gmplsd.model.settings import TunnelSettings
from gmplsd.model.timers import Timer
from gmplsd.rsvp import traffic
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.messages import Path, Resv
from gmplsd.rsvp.signalling import Chooser
from gmplsd.te.datalink import Need
from gmplsd.te.faults import Fault, RefusedError, refusal
from gmplsd.wire.rsvp import ClassNum, Error, ErrorCode, Session

if TYPE_CHECKING:
    from gmplsd.layers.hub import Hub

_SETUP_TIME = 20.0
_LINGER = 0.5  # for what is still on its way through an LSP that has been replaced
_BLOCKED_PAUSE = 3600.0  # with no route, it is a change in the network that ends the pause
_NO_ANSWER = Fault(Error.RSVP_SYSTEM_ERROR, "no answer came in time")


class Tunnel:
    def __init__(
        self, hub: "Hub", settings: TunnelSettings, purpose: Purpose | None = None
    ) -> None:
        self._hub = hub
        self.settings = settings
        self.purpose = purpose
        self.mode = Mode(is_legacy=purpose is not None)
        self.tunnel_id = 0
        self.active: Signalled | None = None
        self.fresh: Signalled | None = None  # being set up
        self.report = Report(TunnelStatus.DOWN)
        self.has_been_up = False
        self._lsp_id = 0
        self._changing: TunnelSettings | None = None  # what the active LSP is being changed to
        self._refused: Path | None = None
        self._must_move = False
        self._crankback = Crankback()
        self._deadline: Timer | None = None

    @property
    def trail(self) -> str:
        return trails.name(self.settings.request.source or self._hub.router_id, self.tunnel_id)

    @property
    def is_in_progress(self) -> bool:
        return bool(self.fresh or self._changing) or self._hub.tunnels.is_due(self)

    def configure(self, settings: TunnelSettings) -> None:
        if path_message.session(settings) != path_message.session(self.settings):
            self.stop()
        self._drop_fresh()
        self.settings, self.mode = settings, self.mode._replace(is_legacy=False)
        if self.active is None:
            self._publish(TunnelStatus.SIGNALING)
        self.wake()

    def stop(self) -> None:
        self._drop_fresh()
        self._hub.adjacencies.withdraw(self)
        if self.active:
            self._delete(self.active.lsp)
        self._hub.tunnels.release(self)
        self.active, self._changing, self._lsp_id, self.mode = None, None, 0, Mode()
        self._crankback.clear()
        self._cancel_deadline()

    def close(self) -> None:
        self.stop()
        self._publish(TunnelStatus.DOWN)

    def wake(self) -> None:
        """Something has changed, so try again without waiting."""
        self._crankback.clear()
        self._hub.tunnels.blocked.pop(self, None)
        self._resume()

    def set_mode(self, mode: Mode) -> None:
        if mode != self.mode:
            self.mode = mode
            self._hub.tunnels.schedule(self)

    def move(self) -> None:
        self._must_move = True
        self.wake()

    def work(self) -> None:
        if self.fresh:
            return
        active, is_pausing = self.active, self._crankback.is_pausing
        if active and active.is_adopted:  # the last edit before a restart may not have been made
            active.is_adopted = False
            serves = path_message.serves(active.path, active.demand, self.settings.request)
            self._must_move = not serves or planning.strays(self._hub, self.settings, active.lsp)
        is_rerouted = (
            active is None
            or self._must_move
            or path_message.route(active.settings) != path_message.route(self.settings)
        )
        if is_rerouted and not is_pausing:
            self._attempt()
        elif active:
            self._change(active, active.settings if is_pausing else self.settings)

    def launch(self, plan: Plan) -> Signalled:
        """Admit a new LSP. Raises RefusedError."""
        hub, settings = self._hub, self.settings
        node, request = hub.router_id, settings.request
        call_id = hub.calls.short_id(request.destination, settings.call) if settings.call else 0
        self.tunnel_id = self.tunnel_id or hub.tunnels.allocate(self)
        self._lsp_id = self._lsp_id % 0xFFFF + 1
        session = Session(request.destination, self.tunnel_id, request.source or node, call_id)
        path = path_message.new_path(
            node, settings, session, self._lsp_id, plan.demand, plan.payload, self._crankback.avoid
        )
        path = self._revised(path, settings, plan.demand)
        route = plan.route
        signalled = self._admit(path, plan.choose, plan.demand, route.metric if route else None)
        if route and any(len(step.stack) > 1 for step in route.steps):
            signalled.planned = route
        return signalled

    def adopt(self, path: Path, choose: Chooser) -> Lsp:
        """Take back an LSP from before a restart. Raises RefusedError."""
        self._hub.tunnels.allocate(self, path.session.tunnel_id)
        self.tunnel_id, self._lsp_id = path.session.tunnel_id, path.sender.lsp_id
        demand = traffic.demand(path.request, path.tspec)
        if not demand.bandwidth and path.adspec:  # it is path-provisioned
            demand = demand._replace(bandwidth=path.adspec.bandwidth or 0)
        signalled = self._admit(path_message.as_at_ingress(path), choose, demand, None)
        lsp, signalled.is_adopted = signalled.lsp, self.purpose is None
        if path.interfaces:
            need = Need(lsp.hold, lsp.is_committed and bool(lsp.demand.bandwidth))
            self.mode = Mode(need, is_legacy=path.interfaces[0].actions is None)
        return lsp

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
            self._hub.signalling.fail(lsp, refused.fault._replace(node=lsp.destination))
            return
        is_news = current is self.fresh or self._changing is not None
        if current is self.fresh:
            self._take_over(current)
        current.settings = self._changing or current.settings
        current.path, current.replies = lsp.path, replies
        fault = self.report.fault
        if is_news:
            self._changing = None
            is_behind = current.is_adopted or current.settings is not self.settings
            if is_behind or self.settings.hierarchy:
                self._hub.tunnels.schedule(self)
            self._hub.tunnels.proceed()
            if not self.fresh:
                self._cancel_deadline()
            if current.settings == self.settings and not self._crankback.is_pausing:
                fault = None
                self._crankback.clear()
        self._tell(current.report(fault))

    def lsp_warned(self, lsp: Lsp, fault: Fault) -> None:
        if self.fresh and self.fresh.lsp is lsp:
            if fault.error[0] != ErrorCode.NOTIFY or fault.error in REROUTE_REQUESTS:
                self._drop_fresh()
                self._setback(fault)
        elif fault.error in REROUTE_REQUESTS:  # RFC 5710 section 2.3
            if not self.fresh and not self._must_move:
                self.move()
                self._crankback.go_round(fault, self._ends)
        elif fault.error[0] != ErrorCode.NOTIFY and self.active:
            self._undo(self.active, fault)

    def lsp_failed(self, lsp: Lsp, fault: Fault) -> None:
        if self.fresh and self.fresh.lsp is lsp:
            self._drop_fresh()
            self._setback(fault)
        elif self.active and self.active.lsp is lsp:
            self.active, self._changing = None, None
            self.wake()
            if fault.interface:
                self._crankback.go_round(fault, self._ends)
            self._publish(TunnelStatus.SIGNALING, fault)

    @property
    def _ends(self) -> tuple[str, ...]:
        return self._hub.router_id, self.settings.request.destination

    def _attempt(self) -> None:
        hub, settings = self._hub, self.settings
        replaces = self.active.lsp if self.active else None
        try:
            if settings.call:
                hub.calls.short_id(settings.request.destination, settings.call)
            plan = planning.plan(hub, settings, self._crankback.avoid, replaces)
        except RefusedError as refused:
            if self._crankback.avoid:
                self._give_up(self._crankback.last or refused.fault)
            else:
                self._give_up(refused.fault, _BLOCKED_PAUSE)
                hub.tunnels.blocked[self] = None
            return
        try:
            hub.signalling.advance(self.launch(plan).lsp)
        except RefusedError as refused:
            self._setback(refused.fault)

    def _admit(self, path: Path, choose: Chooser, demand: Demand, metric: int | None) -> Signalled:
        hub = self._hub
        lsp = hub.signalling.start(path, self, choose, self.purpose and self.purpose.client)
        self.fresh = Signalled(lsp, self.settings, demand, metric, path)
        hub.tunnels.setting_up[self] = None
        self._restart_deadline()
        try:
            hub.adjacencies.check_ingress(lsp, self.settings)
        except RefusedError:
            self._drop_fresh()
            raise
        return self.fresh

    def _revised(self, path: Path, settings: TunnelSettings, demand: Demand) -> Path:
        node, has_labels = (
            self._hub.router_id,
            demand.switching.is_circuit or self._hub.is_edge_node,
        )
        return path_message.revised(node, path, settings, demand, self.mode, has_labels)

    def _change(self, active: Signalled, settings: TunnelSettings) -> None:
        path = self._revised(active.lsp.path, settings, active.demand)
        if path != active.lsp.path and path != self._refused:
            try:
                self._hub.adjacencies.check_ingress(active.lsp, settings)
            except RefusedError as refused:
                self._give_up(refused.fault)
                return
            self._changing = settings
            self._restart_deadline()
            self._hub.signalling.modify(active.lsp, path)
        elif self._changing is None and settings != active.settings:
            self._changing = settings
            self._hub.signalling.advance(active.lsp)
        elif self._changing is None and self.report.fault and not self._crankback.is_pausing:
            self._tell(self.report._replace(fault=None))

    def _undo(self, active: Signalled, fault: Fault) -> None:
        """A change was refused somewhere, so all nodes go back to what was last confirmed."""
        was_changing, self._changing = self._changing, None
        if was_changing is None:
            return
        self._refused = self._revised(active.path, was_changing, active.demand)
        if not self.fresh:
            self._cancel_deadline()
        self._give_up(fault)
        if active.lsp.path != active.path:
            self._hub.signalling.modify(active.lsp, active.path)
        self._hub.adjacencies.change_refused(self, fault)
        if fault.error[0] != ErrorCode.LSP_HIERARCHY and not self.purpose:
            self._must_move = True
            self._crankback.go_round(fault, self._ends)

    def _check(self, lsp: Lsp, resv: Resv, *, is_new: bool) -> None:
        mtu = traffic.path_mtu(resv.flowspec)
        if is_new and mtu is not None and mtu < self.settings.request.mtu:
            raise refusal(Error.MTU_TOO_LARGE, f"the route has an MTU of {mtu}")
        if lsp.path.interfaces:
            self._hub.adjacencies.check_reply(lsp, resv.interfaces)

    def _take_over(self, fresh: Signalled) -> None:
        old, self.active, self.fresh = self.active, fresh, None
        del self._hub.tunnels.setting_up[self]
        self._crankback.clear()
        self._must_move, self._changing, self._refused, self.has_been_up = False, None, None, True
        if old:
            old.lsp.head = None
            self._hub.timers.after(_LINGER, partial(self._delete, old.lsp))

    def _setback(self, fault: Fault) -> None:
        """Crankback: try at once to go round the place that refused."""
        if _is_from_legacy_egress(fault) and not self.mode.is_legacy:  # RFC 6107 section 3.7
            self.set_mode(self.mode._replace(is_legacy=True))
            return
        is_pinned = self.purpose is not None and self.purpose.is_pinned and not self.has_been_up
        if not is_pinned and self._crankback.go_round(fault, self._ends):
            self._hub.tunnels.schedule(self)
        else:
            self._give_up(fault)

    def _give_up(self, fault: Fault, seconds: float | None = None) -> None:
        if self.active and fault.error in REROUTE_REQUESTS:
            seconds = LONGEST_PAUSE  # the request is repeated for as long as it stands
        self._must_move = False
        self._crankback.back_off(self._hub.timers, self._hub.rng, self._resume, seconds)
        if self.active:
            self._tell(self.report._replace(fault=fault))
        else:
            self._publish(TunnelStatus.FAILED, fault)

    def _resume(self) -> None:
        self._refused = None
        self._hub.tunnels.schedule(self)

    def _restart_deadline(self) -> None:
        self._cancel_deadline()
        timers = self._hub.timers
        # An overloaded network needs more time, not more attempts.
        patience = _SETUP_TIME * (1 + min(timers.lag, 5)) + 2 * self._crankback.pause
        self._deadline = timers.after(patience, self._time_out)

    def _cancel_deadline(self) -> None:
        if self._deadline:
            self._deadline.cancel()
            self._deadline = None

    def _time_out(self) -> None:
        if self.fresh:
            self._drop_fresh()
            self._give_up(_NO_ANSWER)
        if self.active and self._changing:
            self._undo(self.active, _NO_ANSWER)

    def _drop_fresh(self) -> None:
        fresh, self.fresh = self.fresh, None
        if fresh:
            del self._hub.tunnels.setting_up[self]
            self._hub.tunnels.proceed()
            if self._changing is None:
                self._cancel_deadline()
            self._hub.signalling.delete(fresh.lsp, announce=False)

    def _delete(self, lsp: Lsp) -> None:
        hub = self._hub
        raises_alarms = lsp.demand.switching.is_circuit or hub.is_edge_node
        hub.signalling.delete(lsp, announce=raises_alarms and hub.settings.rsvp.alarm_free_deletion)

    def _publish(self, status: TunnelStatus, fault: Fault | None = None) -> None:
        self._tell(Report(status, fault=fault))

    def _tell(self, report: Report) -> None:
        before, self.report = self.report, report
        if report != before and self.purpose is None:
            self._hub.events.tunnel_changed(self)
        if report.status is not TunnelStatus.DOWN:
            self._hub.adjacencies.ingress_changed(self)


def _is_from_legacy_egress(fault: Fault) -> bool:
    code, value = fault.error
    return code == ErrorCode.UNKNOWN_C_TYPE and value >> 8 == ClassNum.LSP_TUNNEL_INTERFACE_ID

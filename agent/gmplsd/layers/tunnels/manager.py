"""The tunnels that start here, and the order in which they are worked on."""

from collections import OrderedDict
from typing import TYPE_CHECKING

from gmplsd.layers.tunnels.planning import Plan
from gmplsd.layers.tunnels.tunnel import Tunnel
from gmplsd.model.request import Request
from gmplsd.model.settings import TunnelSettings
from gmplsd.model.timers import Alarm
from gmplsd.rsvp.messages import Path
from gmplsd.te.faults import refusal
from gmplsd.wire.rsvp import Error, session_name
from gmplsd.wire.rsvp.session import MAX_NAME_SIZE

if TYPE_CHECKING:
    from gmplsd.layers.hub import Hub

_MAX_TUNNEL_ID = 0xFFFF
_MAX_SETTING_UP = 1024
# A slice of work, and the pause after it in which packets are handled.
_SLICE, _BREATH = 64, 1e-4
# Tunnels with no route look again this long after a change, and later the more there are.
_DAMPING, _DAMPING_EACH = 0.02, 0.002


class Tunnels:
    def __init__(self, hub: "Hub") -> None:
        self._hub = hub
        self.by_name: dict[str, Tunnel] = {}  # those configured and enabled
        self.by_id: dict[int, Tunnel] = {}  # those that have been signalled, automatic ones too
        self.setting_up: dict[Tunnel, None] = {}
        self.blocked: dict[Tunnel, None] = {}  # until the network changes
        self.recent_plans: dict[tuple[Request, int], Plan] = {}  # by request and instance
        self._queue: OrderedDict[Tunnel, None] = OrderedDict()
        self._last_id = 0
        self._work_alarm = Alarm(hub.timers, self._work)
        self._unblock_alarm = Alarm(hub.timers, self._unblock)

    def configure(self, name: str, settings: TunnelSettings | None) -> None:
        tunnel = self.by_name.get(name)
        if settings is None:
            if tunnel:
                del self.by_name[name]
                tunnel.close()
        elif tunnel is None:
            tunnel = self.by_name[name] = Tunnel(self._hub, settings)
            tunnel.configure(settings)
        elif settings != tunnel.settings:
            tunnel.configure(settings)

    def schedule(self, tunnel: Tunnel) -> None:
        self._queue[tunnel] = None
        if tunnel.purpose or tunnel.settings.hierarchy:  # other LSPs may be waiting for it
            self._queue.move_to_end(tunnel, last=False)
        self.proceed()

    def is_due(self, tunnel: Tunnel) -> bool:
        return tunnel in self._queue

    def proceed(self) -> None:
        if self._queue and not self._work_alarm.pending:
            self._work_alarm.restart(0)

    def network_changed(self) -> None:
        if self.blocked and not self._unblock_alarm.pending:
            self._unblock_alarm.restart(_DAMPING + _DAMPING_EACH * len(self.blocked))

    def allocate(self, tunnel: Tunnel, wanted: int | None = None) -> int:
        """Raises RefusedError. An ID is used again as late as possible."""
        if wanted in self.by_id or len(self.by_id) >= _MAX_TUNNEL_ID:
            raise refusal(Error.RSVP_SYSTEM_ERROR, "there is no free tunnel ID")
        if wanted is None:
            wanted = self._last_id % _MAX_TUNNEL_ID + 1
            while wanted in self.by_id:
                wanted = wanted % _MAX_TUNNEL_ID + 1
            self._last_id = wanted
        self._last_id = max(self._last_id, wanted)
        self.by_id[wanted] = tunnel
        return wanted

    def release(self, tunnel: Tunnel) -> None:
        if self.by_id.get(tunnel.tunnel_id) is tunnel:
            del self.by_id[tunnel.tunnel_id]
        tunnel.tunnel_id = 0
        self._queue.pop(tunnel, None)
        self.blocked.pop(tunnel, None)

    def owner_of(self, path: Path) -> Tunnel | None:
        """The configured tunnel that an LSP from before a restart can go back to."""
        name = path.attribute.name if path.attribute else b""
        tunnel = self.by_name.get(name.decode(errors="replace"))
        if tunnel is None and len(name) > MAX_NAME_SIZE - 4:
            matches = (t for each, t in self.by_name.items() if session_name(each) == name)
            tunnel = next((each for each in matches if not each.tunnel_id), None)
        if tunnel is None or tunnel.tunnel_id:
            return None
        request = tunnel.settings.request
        ends = request.destination, request.source or self._hub.router_id
        kind = request.switching, request.bidirectional, bool(tunnel.settings.call)
        layer = getattr(path.request, "switching", None)
        is_same = kind == (layer, path.upstream is not None, bool(path.session.call_id))
        return tunnel if is_same and ends == (path.session.endpoint, path.sender.address) else None

    def _work(self) -> None:
        if not self._hub.is_holding:
            self._work_slice()
            self.recent_plans.clear()

    def _work_slice(self) -> None:
        for _ in range(_SLICE):
            tunnel = next(iter(self._queue), None)
            if tunnel is None:
                return
            is_urgent = tunnel.purpose or tunnel.settings.hierarchy or tunnel.active
            if len(self.setting_up) >= _MAX_SETTING_UP and not is_urgent:
                self._work_alarm.cancel()
                return
            del self._queue[tunnel]
            tunnel.work()
        self._work_alarm.restart(_BREATH)

    def _unblock(self) -> None:
        for tunnel in list(self.blocked):
            tunnel.wake()

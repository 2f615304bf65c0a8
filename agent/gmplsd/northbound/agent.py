"""The engine as the application of a NETCONF server, and as the guest of a host."""

from collections.abc import Awaitable, Callable, Mapping
from datetime import UTC, datetime
from functools import partial
from inspect import isawaitable
from random import Random
from typing import Any

from gmplsd import share
from gmplsd.engine.channels import Channels
from gmplsd.engine.clock import Clock
from gmplsd.engine.host import Host, InterfaceInfo
from gmplsd.engine.node import Node
from gmplsd.model.keys import KeyChain
from gmplsd.model.settings import NodeSettings, UdpEndpoint
from gmplsd.model.telink import RouterId
from gmplsd.northbound import (
    calls,
    keychains,
    links,
    lsps,
    node_config,
    node_state,
    ospf_state,
    ted,
    tunnels,
)
from gmplsd.northbound.alarms import Alarms
from gmplsd.northbound.fabric_ports import NEXT_HOPS, next_hops
from gmplsd.northbound.notifications import Notifications
from gmplsd.northbound.subjects import ALIASES, SUBJECTS
from gmplsd.northbound.topology import Topology
from gmplsd.store.api import Config, Data, DataError, Modules, Notify, RpcHandler, StateProvider

MODULES = Modules(
    share.YANG,
    (
        *("gmpls-node", "gmpls-links", "gmpls-ted", "gmpls-tunnels", "gmpls-calls"),
        *("gmpls-alarms", "gmpls-ip", "ietf-alarms", "ietf-key-chain"),
        *("gmpls-topology", "ietf-network", "ietf-network-topology"),
    ),
    {"ietf-key-chain": keychains.FEATURES},
    {"ietf-network:networks": "learned"},
    SUBJECTS,
    ALIASES,
)

_NODE = node_config.PATH
_KEY = f"{keychains.PATH}/key-chain/key"
_NO_ROUTER_ID = "The node has no router-id."

_STATE: dict[str, Callable[..., Any]] = {
    f"{_NODE}/control-channels/channel/state": node_state.channel,
    f"{_NODE}/ospf/interface": ospf_state.interfaces,
    f"{_NODE}/ospf/neighbor": ospf_state.neighbors,
    f"{_NODE}/ospf/lsa": ospf_state.lsas,
    f"{_NODE}/rsvp/recovering": node_state.is_recovering,
    f"{_NODE}/rsvp/neighbor": node_state.rsvp_neighbors,
    f"{_NODE}/fabrics/fabric/cross-connect": node_state.cross_connects,
    NEXT_HOPS: next_hops,
    f"{_NODE}/adjustment-pools/pool/available": node_state.available,
    f"{_NODE}/limits/usage": node_state.usage,
    f"{_NODE}/statistics": node_state.statistics,
    "/gmpls-links:links/link/state": links.state,
    "/gmpls-links:links/dynamic-link": links.dynamic_links,
    "/gmpls-ted:ted": ted.state,
    "/ietf-network:networks": lambda node: Topology(node.ted).networks(),
    "/gmpls-tunnels:lsps": lsps.state,
    "/gmpls-calls:calls/accepted-call": calls.accepted,
}
_INTENTS: dict[str, Callable[[Node, str], Data]] = {
    f"{tunnels.PATH}/state": tunnels.state,
    f"{calls.PATH}/state": calls.state,
}
_RPCS: dict[str, Callable[[Node, Data], Data | Awaitable[Data] | None]] = {
    "gmpls-links:set-link-fault": links.set_link_fault,
    "gmpls-links:drain-dynamic-link": links.drain_dynamic_link,
    "gmpls-ted:compute-path": ted.compute_path,
    "gmpls-tunnels:probe-tunnel": tunnels.probe,
    "gmpls-tunnels:reoptimize-tunnel": tunnels.reoptimize,
}


class Agent:
    def __init__(self, host: Host, notify: Notify, clock: Callable[[], float], rng: Random) -> None:
        self._host = host
        self._alarms = Alarms(notify, clock)
        self._notify = self._alarms.notify
        self._now = clock
        self._rng = rng
        self.clock = Clock(host, clock)
        self._channels = Channels(host)
        self._chains: dict[str, KeyChain] = {}
        self._chains_modified: dict[str, str] = {}
        self._has_started = False
        self.node: Node | None = None
        self.state: Mapping[str, StateProvider] = {
            **{path: partial(self._read, provider) for path, provider in _STATE.items()},
            **{path: partial(self._read_intent, provider) for path, provider in _INTENTS.items()},
            **self._alarms.state,
            f"{keychains.PATH}/key-chain/last-modified-timestamp": self._chains_modified.get,
            f"{_KEY}/send-lifetime-active": partial(self._is_key_active, True),
            f"{_KEY}/accept-lifetime-active": partial(self._is_key_active, False),
        }
        self.rpcs: Mapping[str, RpcHandler] = {
            name: partial(self._call, handler) for name, handler in _RPCS.items()
        }

    @property
    def router_id(self) -> RouterId | None:
        return self.node.router_id if self.node else None

    @property
    def synchronized(self) -> bool:
        return self.node is None or self.node.is_synchronized

    @property
    def ted_size(self) -> int:
        return len(self.node.ted) if self.node else 0

    @property
    def advertised(self) -> int:
        return len(self.node.advertiser) if self.node else 0

    def check(self, before: Config | None, after: Config) -> None:
        if any(after.changed(before, path) for path in node_config.SOURCES):
            node_config.read(after, self._host.drivers)
        for _, data in after.changed_entries(before, tunnels.PATH):
            if data:
                tunnels.check(data)
            if data and self._has_started:
                tunnels.check_route(data)

    def apply(self, before: Config | None, after: Config) -> None:
        self._has_started = True
        self._alarms.apply(before, after)
        if after.changed(before, keychains.PATH):
            self._note_chains(keychains.read(after), is_edit=before is not None)
        if any(after.changed(before, path) for path in node_config.SOURCES):
            node = self.node
            with self.clock:
                self._configure(node_config.read(after, self._host.drivers))
            before = before if self.node is node else None
        if self.node is None:
            return
        hub = self.node.hub
        for (name,), data in after.changed_entries(before, calls.PATH):
            with self.clock:
                hub.calls.configure(name, calls.settings(data))
        for (name,), data in after.changed_entries(before, tunnels.PATH):
            settings = tunnels.settings(data)
            if settings or name in hub.tunnels.by_name:
                with self.clock:
                    hub.tunnels.configure(name, settings)

    def wake(self) -> None:
        self.clock.wake()

    def receive_udp(self, source: UdpEndpoint, payload: bytes) -> None:
        if self.node:
            with self.clock:
                self.node.receive_udp(source, payload)

    def receive_ip(self, interface: str, datagram: bytes) -> None:
        if self.node:
            with self.clock:
                self.node.receive_ip(interface, datagram)

    def receive_ipsec(self, datagram: bytes) -> None:
        if self.node:
            with self.clock:
                self.node.receive_ipsec(datagram)

    def udp_changed(self, error: str | None) -> None:
        self._channels.udp_error = error
        self._sockets_changed()

    def interface_changed(self, name: str, state: InterfaceInfo | str) -> None:
        self._channels.interfaces[name] = state
        self._sockets_changed()

    def stop(self) -> None:
        """The fabrics keep their tables, and the neighbours wait for a restart."""
        if self.node:
            self.node.switchboard.stop()
        self.node = None
        self.clock.reset()

    def _configure(self, settings: NodeSettings | None) -> None:
        if self.node and (settings is None or settings.router_id != self.node.router_id):
            self.node.retire()
            self.stop()
        if settings is None:
            self._channels.configure(UdpEndpoint("", 0), (), has_wires=False)
            self._channels.configure_ipsec(None)
            return
        if self.node is None:
            events = Notifications(self._notify)
            self.node = events.node = Node(
                settings, self._host, self._channels, events, self.clock, self._rng
            )
            self.node.start()
        self.node.configure(settings)

    def _sockets_changed(self) -> None:
        if self.node:
            with self.clock:
                self.node.sockets_changed()

    def _read(self, provider: Callable[..., Any], *keys: object) -> Any:
        return provider(self.node, *keys) if self.node else None

    def _read_intent(self, provider: Callable[[Node, str], Data], name: str) -> Data:
        if self.node is None:
            return {"status": "down", "error": {"text": _NO_ROUTER_ID}}
        return provider(self.node, name)

    async def _call(
        self, handler: Callable[[Node, Data], Data | Awaitable[Data] | None], given: Data
    ) -> Data | None:
        if self.node is None:
            raise DataError("operation-failed", _NO_ROUTER_ID)
        with self.clock:
            result = handler(self.node, given)
        return await result if isawaitable(result) else result

    def _note_chains(self, chains: dict[str, KeyChain], *, is_edit: bool) -> None:
        now = datetime.fromtimestamp(self._now(), UTC).isoformat(timespec="seconds")
        for name in self._chains.keys() | chains.keys() if is_edit else ():
            if chains.get(name) != self._chains.get(name):
                self._chains_modified[name] = now
        self._chains = chains

    def _is_key_active(self, is_for_sending: bool, chain: str, key_id: int) -> bool | None:
        keys = self._chains[chain].keys if chain in self._chains else ()
        lifetimes = (key.send if is_for_sending else key.accept for key in keys if key.id == key_id)
        return next((each.covers(self._now()) for each in lifetimes), None)

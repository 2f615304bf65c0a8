"""The engine's host on a real machine: sockets, the timer, the capture and the fabrics."""

import logging
import socket
from typing import Protocol

from gmplsd.engine.host import InterfaceInfo
from gmplsd.fabric.driver import FabricDriver
from gmplsd.model.settings import FabricSettings, UdpEndpoint
from gmplsd.model.telink import Address
from gmplsd.runtime.capture import Capture
from gmplsd.runtime.clock import Alarm, now
from gmplsd.runtime.drivers import driver_names, open_driver
from gmplsd.runtime.interface import InterfacePort, inspect
from gmplsd.runtime.ipsec import IpsecPort
from gmplsd.runtime.journal import FabricTables
from gmplsd.runtime.udp import UdpPort, bind_udp, is_loopback

log = logging.getLogger(__name__)

_REVIEW_INTERVAL = 1.0  # between looks at the interfaces, and between tries to bind


class Guest(Protocol):
    """What runs on a host."""

    def wake(self) -> None: ...

    def receive_udp(self, source: UdpEndpoint, payload: bytes, /) -> None: ...

    def receive_ip(self, interface: str, datagram: bytes, /) -> None: ...

    def receive_ipsec(self, datagram: bytes, /) -> None: ...

    def udp_changed(self, error: str | None, /) -> None: ...

    def interface_changed(self, name: str, state: InterfaceInfo | str, /) -> None: ...


class SocketHost:
    """An `engine.host.Host` on the running event loop. Set `guest` before the first `open`.

    `reserved` is a bound socket, to be used if the guest asks for its endpoint.
    """

    guest: Guest

    def __init__(
        self,
        tables: FabricTables,
        capture: Capture | None = None,
        *,
        loopback_only: bool = False,
        reserved: socket.socket | None = None,
    ) -> None:
        self._tables = tables
        self._capture = capture
        self._loopback_only = loopback_only
        self._reserved = reserved
        self._endpoint: UdpEndpoint | None = None
        self._udp: UdpPort | None = None
        self._udp_error: str | None = None
        self._states: dict[str, InterfaceInfo | str | None] = {}  # as last reported
        self._ports: dict[str, InterfacePort] = {}
        self._ipsec: IpsecPort | None = None
        self._alarm = Alarm(lambda: self.guest.wake())
        self._review_alarm = Alarm(self._review)

    def open(self, udp: UdpEndpoint | None, interfaces: frozenset[str]) -> None:
        if udp != self._endpoint:
            if self._udp is not None:
                self._udp.close()
            self._endpoint, self._udp = udp, None
        for name in self._ports.keys() - interfaces:
            self._ports.pop(name).close()
        # What has failed is reported again: the guest may be a new control plane.
        self._udp_error = None
        self._states = {
            name: self._states[name] if name in self._ports else None for name in sorted(interfaces)
        }
        self._review()

    def send_udp(self, to: UdpEndpoint, payload: bytes) -> None:
        if self._udp is not None:
            self._udp.send(to, payload)

    def send_ip(self, interface: str, next_hop: Address, datagram: bytes) -> None:
        if port := self._ports.get(interface):
            port.send(next_hop, datagram)

    def open_ipsec(self, interface: str | None) -> None:
        if self._ipsec is not None:
            self._ipsec.close()
            self._ipsec = None
        if interface is not None and self._loopback_only:
            log.warning("no Call message can pass through %s: a lab uses loopback alone", interface)
        elif interface is not None:
            self._ipsec = IpsecPort(interface, self.guest.receive_ipsec)

    def send_ipsec(self, datagram: bytes) -> None:
        if self._ipsec is not None:
            self._ipsec.send(datagram)

    def capture(self, datagram: bytes, *, sent: bool) -> None:
        if self._capture is not None:
            self._capture.record(datagram, sent=sent)

    def wake_at(self, deadline: float | None) -> None:
        self._alarm.set(deadline)

    @property
    def drivers(self) -> frozenset[str]:
        return driver_names()

    def fabric(self, settings: FabricSettings) -> FabricDriver:
        return open_driver(settings, self._tables.journal(settings.switching))

    def close(self) -> None:
        """Nothing more is sent or delivered."""
        self.open(None, frozenset())
        self.open_ipsec(None)
        self._alarm.cancel()
        self._review_alarm.cancel()

    def _review(self) -> None:
        if self._endpoint is not None and self._udp is None:
            self._open_udp(self._endpoint)
        for name in list(self._states):
            self._review_interface(name)
        if self._states or self._udp_error:
            self._review_alarm.set(now() + _REVIEW_INTERVAL)

    def _open_udp(self, endpoint: UdpEndpoint) -> None:
        try:
            sock = self._bind(endpoint)
        except OSError as error:
            cause = f"cannot bind {endpoint.address}:{endpoint.port}: {error.strerror or error}"
            if cause != self._udp_error:
                self._udp_error = cause
                log.warning("%s", cause)
                self.guest.udp_changed(cause)
            return
        self._udp = UdpPort(sock, self.guest.receive_udp, loopback_only=self._loopback_only)
        self._udp_error = None
        self.guest.udp_changed(None)

    def _bind(self, endpoint: UdpEndpoint) -> socket.socket:
        if self._loopback_only and not is_loopback(endpoint):
            raise OSError("a lab binds to loopback alone")
        if self._reserved is not None and self._reserved.getsockname() == endpoint:
            return self._reserved.dup()
        return bind_udp(endpoint)

    def _review_interface(self, name: str) -> None:
        state = "a lab uses loopback alone" if self._loopback_only else inspect(name)
        if state == self._states[name]:
            return
        if port := self._ports.pop(name, None):
            port.close()
        if isinstance(state, InterfaceInfo):
            try:
                self._ports[name] = InterfacePort(name, state, self.guest.receive_ip)
            except PermissionError:
                state = f"a channel on {name} needs CAP_NET_RAW"
            except OSError as error:
                state = f"cannot use {name}: {error.strerror}"
        if state != self._states[name]:
            self._states[name] = state
            if isinstance(state, str):
                log.warning("%s", state)
            self.guest.interface_changed(name, state)

"""The socket of UDP control channels and emulated wires."""

import socket
from collections.abc import Callable

from gmplsd.model.settings import UdpEndpoint
from gmplsd.runtime.sockets import Receiver, SendErrors, enlarge_buffers

LOOPBACK = "127.0.0.1"


def is_loopback(endpoint: UdpEndpoint) -> bool:
    return endpoint.address.startswith("127.")


def bind_udp(endpoint: UdpEndpoint) -> socket.socket:
    """Port 0 takes a free one. Raises OSError."""
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        enlarge_buffers(sock)
        sock.bind(endpoint)
    except OSError:
        sock.close()
        raise
    return sock


class UdpPort:
    def __init__(
        self,
        sock: socket.socket,
        deliver: Callable[[UdpEndpoint, bytes], None],
        *,
        loopback_only: bool,
    ) -> None:
        self._socket = sock
        self._loopback_only = loopback_only
        self._errors = SendErrors()
        self._receiver = Receiver(sock, lambda data, source: deliver(UdpEndpoint(*source), data))

    def send(self, to: UdpEndpoint, payload: bytes) -> None:
        if self._loopback_only and not is_loopback(to):
            self._errors.report(to.address, "a lab sends to loopback alone")
            return
        try:
            self._socket.sendto(payload, to)
        except OSError as error:
            self._errors.report(f"{to.address}:{to.port}", error.strerror)

    def close(self) -> None:
        self._receiver.close()

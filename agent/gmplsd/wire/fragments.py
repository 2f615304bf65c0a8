"""Fragmentation and reassembly of IPv4 datagrams (RFC 791 section 3.2)."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from gmplsd.wire.ip import FRAGMENT_OFFSET, HEADER_SIZE, MORE_FRAGMENTS, Datagram

_REASSEMBLY_TIME = 30.0


def fragments(datagram: bytes, mtu: int, identification: int) -> Iterator[bytes]:
    """Each has all the options: Router Alert, our only one, is copied."""
    whole = Datagram.decode(datagram, verify=False)
    step = (mtu - HEADER_SIZE - len(whole.options)) // 8 * 8
    for offset in range(0, len(whole.payload), step):
        more = MORE_FRAGMENTS if offset + step < len(whole.payload) else 0
        yield replace(
            whole,
            payload=whole.payload[offset : offset + step],
            identification=identification,
            fragment=more | offset // 8,
        ).encode()


@dataclass
class _Parts:
    started: float
    by_offset: dict[int, bytes] = field(default_factory=dict)
    size: int | None = None

    def whole(self) -> bytes | None:
        if self.size is None or sum(map(len, self.by_offset.values())) < self.size:
            return None
        data = bytearray()
        for offset in sorted(self.by_offset):
            if offset > len(data):
                return None
            data += self.by_offset[offset][len(data) - offset :]
        return bytes(data[: self.size]) if len(data) >= self.size else None


class Reassembly:
    """For a capture: it has no bound on what it holds. An agent leaves reassembly to the kernel."""

    def __init__(self) -> None:
        self.incomplete: Counter[int] = Counter()  # datagrams that lack a fragment, by protocol
        self._pending: dict[tuple[str, str, int, int], _Parts] = {}

    def add(self, datagram: Datagram, time: float) -> Datagram | None:
        """Gives the datagram once it is whole."""
        if not datagram.is_fragment:
            return datagram
        key = datagram.source, datagram.destination, datagram.protocol, datagram.identification
        parts = self._pending.get(key)
        # After that long, the identification has come round again.
        if parts is None or time - parts.started > _REASSEMBLY_TIME:
            parts = self._pending[key] = _Parts(time)
            self.incomplete[datagram.protocol] += 1
        offset = (datagram.fragment & FRAGMENT_OFFSET) * 8
        parts.by_offset[offset] = datagram.payload
        if not datagram.fragment & MORE_FRAGMENTS:
            parts.size = offset + len(datagram.payload)
        payload = parts.whole()
        if payload is None:
            return None
        del self._pending[key]
        self.incomplete[datagram.protocol] -= 1
        return replace(datagram, payload=payload, fragment=0)

"""Fragmentation and reassembly of IPv4 datagrams (RFC 791 section 3.2)."""

from collections import Counter, OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from gmplsd.wire.ip import FRAGMENT_OFFSET, HEADER_SIZE, MORE_FRAGMENTS, Datagram

_REASSEMBLY_TIME = 30.0
_MOST_HELD, _OVERHEAD = 16 * 2**20, 600  # bytes in all, and for each fragment besides its own
_MOST_FRAGMENTS = 1400  # of one datagram: the largest has 1,365 at the least MTU, 68

_Key = tuple[str, str, int, int]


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
    received: int = 0  # bytes

    @property
    def cost(self) -> int:
        return self.received + _OVERHEAD * len(self.by_offset)

    def put(self, offset: int, payload: bytes) -> None:
        self.received += len(payload) - len(self.by_offset.get(offset, b""))
        self.by_offset[offset] = payload

    def whole(self) -> bytes | None:
        if self.size is None or self.received < self.size:
            return None
        data = bytearray()
        for offset in sorted(self.by_offset):
            if offset > len(data):
                return None
            data += self.by_offset[offset][len(data) - offset :]
        return bytes(data[: self.size]) if len(data) >= self.size else None


class Reassembly:
    """For a capture; an agent leaves reassembly to the kernel. When full, it drops the oldest."""

    def __init__(self) -> None:
        self.incomplete: Counter[int] = Counter()  # datagrams that lack a fragment, by protocol
        self._pending: OrderedDict[_Key, _Parts] = OrderedDict()
        self._held = 0

    def add(self, datagram: Datagram, time: float) -> Datagram | None:
        """Gives the datagram once it is whole."""
        if not datagram.is_fragment:
            return datagram
        key = datagram.source, datagram.destination, datagram.protocol, datagram.identification
        parts = self._pending.pop(key, None)
        self._held -= parts.cost if parts else 0
        # After that long, the identification has come round again.
        if parts is None or time - parts.started > _REASSEMBLY_TIME:
            parts = _Parts(time)
            self.incomplete[datagram.protocol] += 1
        offset = (datagram.fragment & FRAGMENT_OFFSET) * 8
        parts.put(offset, datagram.payload)
        if not datagram.fragment & MORE_FRAGMENTS:
            parts.size = offset + len(datagram.payload)
        payload = parts.whole()
        if payload is None:
            self._keep(key, parts)
            return None
        self.incomplete[datagram.protocol] -= 1
        return replace(datagram, payload=payload, fragment=0)

    def _keep(self, key: _Key, parts: _Parts) -> None:
        if len(parts.by_offset) < _MOST_FRAGMENTS:
            self._pending[key] = parts
            self._held += parts.cost
        while self._held > _MOST_HELD:
            self._held -= self._pending.popitem(last=False)[1].cost

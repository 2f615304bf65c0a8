"""The Origin sub-TLV: what a dynamic link is made of.

No RFC floods the route of a forwarding adjacency. Without it, a node could neither keep a tunnel
away from a lower-layer node nor show its route through all layers. Other routers ignore it.
"""

from gmplsd.model.drops import DropError
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Carrier, LinkKind
from gmplsd.wire.reader import Reader, pack_interface

Origin = tuple[LinkKind, tuple[Carrier, ...]]
PHYSICAL: Origin = LinkKind.PHYSICAL, ()

MAGIC = b"gmp"  # others may experiment with the same type


def encode(kind: LinkKind, carriers: tuple[Carrier, ...]) -> bytes:
    parts = [MAGIC, bytes((kind,))]
    for carrier in carriers:
        parts += (pack_interface(carrier.far), bytes((carrier.switching,)))
        parts += (len(carrier.hops).to_bytes(2), *map(pack_interface, carrier.hops))
    return b"".join(parts)


def decode(value: bytes) -> Origin:
    if not value.startswith(MAGIC):
        return PHYSICAL
    reader = Reader(value[len(MAGIC) :])
    kind = LinkKind(reader.number(1))
    if not kind.known:
        raise DropError("unknown-link-type", f"link kind {kind}")
    carriers = []
    while reader.more:
        far, switching = reader.interface(), Switching(reader.number(1))
        hops = tuple(reader.interface() for _ in range(reader.number(2)))
        carriers.append(Carrier(far, switching, hops))
    return kind, tuple(carriers)

"""The Limits sub-TLV: two limits of a TE link that no RFC floods. Other routers ignore it."""

from gmplsd.model.bandwidth import PRIORITIES
from gmplsd.model.drops import DropError
from gmplsd.wire.descriptors import decode_bandwidth, encode_bandwidth
from gmplsd.wire.ospf.origin import MAGIC

# The fields `open_priorities` and `channel_rate` of a TeLink.
Limits = tuple[int, int]
NONE: Limits = PRIORITIES, 0


def encode(open_priorities: int, channel_rate: int) -> bytes:
    return MAGIC + bytes((open_priorities,)) + encode_bandwidth(channel_rate)


def decode(value: bytes) -> Limits:
    if not value.startswith(MAGIC):
        return NONE
    if len(value) < 8:
        raise DropError("bad-length", "limits sub-TLV")
    return value[3], decode_bandwidth(value[4:8])

"""Cutting a message into its objects.

The messages of one type and length nearly always have their objects in the same places. So the last
layout seen is tried first, which checks and cuts a whole message in two steps.
"""

import struct
from collections.abc import Callable
from operator import call
from typing import NamedTuple

from gmplsd.model.caches import recurring
from gmplsd.model.drops import DropError
from gmplsd.wire.rsvp.base import ClassNum, RsvpObject, decode_object
from gmplsd.wire.rsvp.neighbor import MessageId, MessageIdAck

_Decoder = Callable[[bytes], RsvpObject]

# Most objects recur from LSP to LSP. Reading each once saves time, and the LSPs share the value.
_decode_recurring = recurring(maxsize=4096)(decode_object)
_MAX_RECURRING_SIZE = 512
_NEVER_RECURRING = ClassNum.MESSAGE_ID, ClassNum.MESSAGE_ID_ACK, ClassNum.INTEGRITY, ClassNum.LABEL
_BY_HEADER = {cls.encoded(0, 0)[:4]: cls.decoded for cls in (MessageId, MessageIdAck)}

_MAX_KEPT, _MAX_KEPT_SIZE = 256, 1500


class _Layout(NamedTuple):
    headers: tuple[bytes, ...]
    cut_headers: struct.Struct
    cut_objects: struct.Struct
    decoders: tuple[_Decoder, ...]


_last: dict[tuple[int, int], _Layout] = {}  # by message type and length


def read_objects(data: bytes, start: int, end: int) -> tuple[RsvpObject, ...]:
    """Those of the message `data` that lie from `start` to `end`."""
    key = data[1], end - start
    layout = _last.get(key)
    if layout is None or layout.cut_headers.unpack_from(data, start) != layout.headers:
        layout = _survey(data, start, end)
        if len(_last) >= _MAX_KEPT:
            _last.clear()
        if end <= _MAX_KEPT_SIZE:
            _last[key] = layout
    return tuple(map(call, layout.decoders, layout.cut_objects.unpack_from(data, start)))


def _survey(data: bytes, at: int, end: int) -> _Layout:
    headers, lengths = [], []
    while at < end:
        length = int.from_bytes(data[at : at + 2])
        if length % 4 or not 4 <= length <= end - at:
            raise DropError("bad-length", f"object of class {data[at + 2]} has length {length}")
        headers.append(data[at : at + 4])
        lengths.append(length)
        at += length
    return _Layout(
        tuple(headers),
        struct.Struct("".join(f"4s{length - 4}x" for length in lengths)),
        struct.Struct("".join(f"{length}s" for length in lengths)),
        tuple(map(_decoder, headers, lengths)),
    )


def _decoder(header: bytes, length: int) -> _Decoder:
    recurs = length <= _MAX_RECURRING_SIZE and header[2] not in _NEVER_RECURRING
    return _decode_recurring if recurs else _BY_HEADER.get(header, decode_object)

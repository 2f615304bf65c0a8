"""A node's connectivity, conversion and transceivers (RFC 7580, RFC 7581, RFC 7688 section 2)."""

import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress
from ipaddress import ip_address

from gmplsd.model.drops import DropError
from gmplsd.model.optics import TRANSPARENT, LinkSet, Optics, Passage, TransceiverMode
from gmplsd.wire.ospf.origin import MAGIC
from gmplsd.wire.ospf.tlv import Tlv, decode_tlvs, encode_tlvs
from gmplsd.wire.reader import Reader

NODE_ATTRIBUTE, OPTICAL_NODE_PROPERTY = 5, 6  # top-level TLVs

_CONNECTIVITY_MATRIX = 14
_SWITCHED = (1 << 28 | 1 << 20).to_bytes(4)  # and the matrix ID 1
_LIST, _RANGE = 0, 1
_BIDIRECTIONAL, _INPUT, _OUTPUT = 0, 1, 2
_IDENTIFIER, _IPV4, _IPV6 = 0, 1, 2
_LINK_SET = struct.Struct("!BBH")

_RESOURCE_BLOCK_INFORMATION, _MODES = 1, 32768  # the second is ours
_PROCESSING_CAPABILITIES = 4
# Block 1 alone, which every link reaches by way of the fabric, on its input and on its output.
_ONE_BLOCK = struct.pack("!BBHII", _LIST, 0x80, 8, 1, 0xC0000000)
_FIXED_3R = struct.pack("!II", 1, 3 << 29 | 1 << 27)
_MODES_PREFIX = MAGIC + b"\0"
_MODE = struct.Struct("!QHQHI")
_MAX_MODES = 64


def encode(optics: Optics) -> Iterator[Tlv]:
    if optics.connectivity:
        matrix = _SWITCHED + b"".join(map(_passage, optics.connectivity))
        yield Tlv(NODE_ATTRIBUTE, encode_tlvs([Tlv(_CONNECTIVITY_MATRIX, matrix)]))
    properties = []
    if optics.converts:
        processing = [Tlv(_PROCESSING_CAPABILITIES, _FIXED_3R)] * optics.regenerates
        properties.append(Tlv(_RESOURCE_BLOCK_INFORMATION, _ONE_BLOCK + encode_tlvs(processing)))
    if optics.modes:
        modes = b"".join(_MODE.pack(*each) for each in optics.modes)
        properties.append(Tlv(_MODES, _MODES_PREFIX + modes))
    if properties:
        yield Tlv(OPTICAL_NODE_PROPERTY, encode_tlvs(properties))


def decode(tlvs: Iterable[Tlv]) -> Optics:
    """Of the top-level TLVs of an LSA. What is malformed is left out (RFC 7580 section 5.2)."""
    optics, parts = TRANSPARENT, list[tuple[int, int, bytes]]()
    for outer, body in tlvs:
        if outer in (NODE_ATTRIBUTE, OPTICAL_NODE_PROPERTY):
            with suppress(DropError):
                parts += ((outer, *each) for each in decode_tlvs(body))
    for part in parts:
        with suppress(DropError, struct.error):
            optics |= _part(*part)
    return optics


def _part(outer: int, kind: int, value: bytes) -> Optics:
    if (outer, kind) == (NODE_ATTRIBUTE, _CONNECTIVITY_MATRIX):
        return Optics(connectivity=tuple(_passages(Reader(value))))
    if (outer, kind) == (OPTICAL_NODE_PROPERTY, _RESOURCE_BLOCK_INFORMATION):
        return Optics(converts=True, regenerates=_regenerates(value))
    if (outer, kind) == (OPTICAL_NODE_PROPERTY, _MODES) and value.startswith(_MODES_PREFIX):
        modes = map(TransceiverMode._make, _MODE.iter_unpack(value[len(_MODES_PREFIX) :]))
        return Optics(modes=tuple(each for each in modes if each.is_sound)[:_MAX_MODES])
    return TRANSPARENT


def _regenerates(block: bytes) -> bool:
    """A selective regenerator would have to be asked for in the Path, so it does not count."""
    subfields = decode_tlvs(block[Reader(block[2:]).number(2) + 4 :])
    lists = (value for kind, value in subfields if kind == _PROCESSING_CAPABILITIES)
    return any(each[2:5] == _FIXED_3R[2:5] for each in lists)


def _passage(passage: Passage) -> bytes:
    ways = (_BIDIRECTIONAL,) * 2 if passage.is_bidirectional else (_INPUT, _OUTPUT)
    return _link_set(passage.inputs, ways[0]) + _link_set(passage.outputs, ways[1])


def _link_set(links: LinkSet, direction: int) -> bytes:
    """Its links are all named in one way."""
    action, members = (
        (_RANGE, (links[0], links[-1])) if isinstance(links, range) else (_LIST, links)
    )
    packed = [e.to_bytes(4) if isinstance(e, int) else ip_address(e).packed for e in members]
    form = _IDENTIFIER if isinstance(members[0], int) else _IPV4 if len(packed[0]) == 4 else _IPV6
    body = b"".join(packed)
    return _LINK_SET.pack(action, direction << 6 | form, _LINK_SET.size + len(body)) + body


def _passages(reader: Reader) -> Iterator[Passage]:
    reader.take(4)
    while reader.more:
        (one, first), (other, second) = _read_link_set(reader), _read_link_set(reader)
        if (first, second) not in ((_BIDIRECTIONAL, _BIDIRECTIONAL), (_INPUT, _OUTPUT)):
            raise DropError("bad-value", "the directions of a pair of link sets")
        yield Passage(one, other, first == _BIDIRECTIONAL)


def _read_link_set(reader: Reader) -> tuple[LinkSet, int]:
    action, kind, length = _LINK_SET.unpack(reader.take(_LINK_SET.size))
    direction, form = divmod(kind, 1 << 6)
    body = Reader(reader.take(max(length - _LINK_SET.size, 0)))
    if (action, form) == (_RANGE, _IDENTIFIER):
        return range(body.number(4), (body.number(4) or 0xFFFFFFFF) + 1), direction
    if action != _LIST or form > _IPV6:
        raise DropError("bad-value", f"a link set with action {action} and format {form}")
    members: list[int | str] = []
    while body.more:
        value = body.take(16 if form == _IPV6 else 4)
        members.append(int.from_bytes(value) if form == _IDENTIFIER else str(ip_address(value)))
    return tuple(members), direction

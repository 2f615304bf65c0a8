"""Fields that many objects share: addresses, lists of words, flags and TLVs."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from socket import AF_INET6, inet_aton, inet_ntoa, inet_ntop, inet_pton
from typing import Protocol

from gmplsd.model.telink import Address

WORD = struct.Struct("!I")
TWO_WORDS = struct.Struct("!II")
IPV4 = struct.Struct("!4s")
IPV6 = struct.Struct("!16s")
ADDRESS_AND_WORD = struct.Struct("!4sI")

_TLV_HEADER = struct.Struct("!HH")

Words = tuple[int, ...]


def is_ipv6(address: Address) -> bool:
    return ":" in address


def pack_address(address: Address) -> bytes:
    return inet_pton(AF_INET6, address) if ":" in address else inet_aton(address)


def unpack_address(data: bytes) -> Address:
    return inet_ntoa(data) if len(data) == 4 else inet_ntop(AF_INET6, data)


def pack_words(words: Words) -> bytes:
    return struct.pack(f"!{len(words)}I", *words)


def unpack_words(data: bytes) -> Words:
    return struct.unpack(f"!{len(data) // 4}I", data)


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def flag_words(bits: Iterable[int]) -> Words:
    """Attribute flags, numbered from the top bit of the first word (RFC 5420 section 3.1)."""
    words = [0]
    for bit in bits:
        words += [0] * (bit // 32 + 1 - len(words))
        words[bit // 32] |= 0x80000000 >> bit % 32
    return tuple(words)


def flag_bits(data: bytes) -> frozenset[int]:
    return frozenset(
        at * 8 + bit
        for at, byte in enumerate(data)
        if byte
        for bit in range(8)
        if byte << bit & 128
    )


class AnyTlv(Protocol):
    @property
    def type(self) -> int: ...

    @property
    def value(self) -> bytes: ...


@dataclass(frozen=True, slots=True)
class Tlv:
    """A TLV as it came, without its padding."""

    type: int
    value: bytes


def pack_tlvs(tlvs: Iterable[AnyTlv]) -> bytes:
    """The length counts the header and not the padding (RFC 3471 section 9.1.1)."""
    parts = []
    for tlv in tlvs:
        value = tlv.value
        parts.append(_TLV_HEADER.pack(tlv.type, len(value) + 4) + padded(value))
    return b"".join(parts)


def split_tlvs(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, length = _TLV_HEADER.unpack_from(data, at)
        if not 4 <= length <= len(data) - at:
            raise ValueError(f"TLV {kind} has length {length}")
        yield kind, data[at + 4 : at + length]
        at += length + -length % 4

"""Objects that name a session and its senders, and set how it is kept (RFC 2205, 3209)."""

import struct
from dataclasses import dataclass
from enum import IntFlag
from functools import lru_cache
from socket import inet_aton, inet_ntoa
from typing import Self

from gmplsd.model.codepoint import CodePoint
from gmplsd.model.request import Affinities
from gmplsd.model.telink import Address
from gmplsd.wire.rsvp.base import ClassNum, RsvpObject, register
from gmplsd.wire.rsvp.fields import IPV4, WORD, padded

MAX_NAME_SIZE = 255

_TUNNEL_SESSION = struct.Struct("!4sHH4s")
_IP_SESSION = struct.Struct("!4sBBH")
_SENDER = struct.Struct("!4s2xH")
_AFFINITIES = struct.Struct("!III")
_ATTRIBUTE = struct.Struct("!BBBB")

_address = lru_cache(maxsize=4096)(inet_ntoa)  # LSPs between two nodes share the text


@register(ClassNum.SESSION, 7)
@dataclass(frozen=True, slots=True)
class Session(RsvpObject):
    """LSP_TUNNEL_IPv4 (RFC 3209 section 4.6.1.1), with the short Call ID of RFC 4974."""

    endpoint: Address
    tunnel_id: int
    extended_tunnel_id: Address
    call_id: int = 0

    def pack(self) -> bytes:
        endpoint, extended = inet_aton(self.endpoint), inet_aton(self.extended_tunnel_id)
        return _TUNNEL_SESSION.pack(endpoint, self.call_id, self.tunnel_id, extended)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        endpoint, call_id, tunnel_id, extended = _TUNNEL_SESSION.unpack(body)
        return cls(_address(endpoint), tunnel_id, _address(extended), call_id)


@register(ClassNum.SESSION, 1)
@dataclass(frozen=True, slots=True)
class IpSession(RsvpObject):
    """The session of plain RSVP (RFC 2205 appendix A.1)."""

    destination: Address
    protocol: int
    port: int
    flags: int = 0

    def pack(self) -> bytes:
        return _IP_SESSION.pack(inet_aton(self.destination), self.protocol, self.flags, self.port)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        destination, protocol, flags, port = _IP_SESSION.unpack(body)
        return cls(inet_ntoa(destination), protocol, port, flags)


@dataclass(frozen=True, slots=True)
class Sender(RsvpObject):
    """LSP_TUNNEL_IPv4 (RFC 3209 sections 4.6.2.1 and 4.6.3.1)."""

    address: Address
    lsp_id: int

    @property
    def template(self) -> "SenderTemplate":
        return SenderTemplate(self.address, self.lsp_id)

    @property
    def filter(self) -> "FilterSpec":
        return FilterSpec(self.address, self.lsp_id)

    def pack(self) -> bytes:
        return _SENDER.pack(inet_aton(self.address), self.lsp_id)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        address, lsp_id = _SENDER.unpack(body)
        return cls(_address(address), lsp_id)


@register(ClassNum.SENDER_TEMPLATE, 7)
class SenderTemplate(Sender):
    __slots__ = ()


@register(ClassNum.FILTER_SPEC, 7)
class FilterSpec(Sender):
    __slots__ = ()


@dataclass(frozen=True, slots=True)
class IpSender(RsvpObject):
    """A sender of plain RSVP (RFC 2205 appendices A.9 and A.10)."""

    address: Address
    port: int

    def pack(self) -> bytes:
        return _SENDER.pack(inet_aton(self.address), self.port)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        address, port = _SENDER.unpack(body)
        return cls(inet_ntoa(address), port)


@register(ClassNum.SENDER_TEMPLATE, 1)
class IpSenderTemplate(IpSender):
    __slots__ = ()


@register(ClassNum.FILTER_SPEC, 1)
class IpFilterSpec(IpSender):
    __slots__ = ()


@register(ClassNum.TIME_VALUES, 1)
@dataclass(frozen=True, slots=True)
class TimeValues(RsvpObject):
    refresh_ms: int

    def pack(self) -> bytes:
        return WORD.pack(self.refresh_ms)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        return cls(*WORD.unpack(body))


class Reservation(CodePoint):
    """The option vector of STYLE (RFC 2205 appendix A.7)."""

    FIXED_FILTER = 0b01010
    WILDCARD_FILTER = 0b10001
    SHARED_EXPLICIT = 0b10010


@register(ClassNum.STYLE, 1)
@dataclass(frozen=True, slots=True)
class Style(RsvpObject):
    reservation: Reservation

    def pack(self) -> bytes:
        return WORD.pack(self.reservation)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        return cls(Reservation(WORD.unpack(body)[0] & 0xFFFFFF))


@dataclass(frozen=True, slots=True)
class _Recipient(RsvpObject):
    address: Address

    def pack(self) -> bytes:
        return inet_aton(self.address)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        return cls(inet_ntoa(*IPV4.unpack(body)))


@register(ClassNum.RESV_CONFIRM, 1)
class ResvConfirm(_Recipient):
    """The receiver that wants a ResvConf (RFC 2205 appendix A.14)."""

    __slots__ = ()


@register(ClassNum.NOTIFY_REQUEST, 1)
class NotifyRequest(_Recipient):
    """The node that wants a Notify (RFC 3473 section 4.2.1)."""

    __slots__ = ()


class SessionFlag(IntFlag):
    LOCAL_PROTECTION = 0x01
    LABEL_RECORDING = 0x02
    SE_STYLE = 0x04


@register(ClassNum.SESSION_ATTRIBUTE, 7, 1)
@dataclass(frozen=True, slots=True)
class SessionAttribute(RsvpObject):
    """RFC 3209 section 4.7. The name is bytes, since a peer may send any."""

    setup_priority: int = 7
    holding_priority: int = 7
    flags: int = 0  # of SessionFlag
    name: bytes = b""
    affinities: Affinities | None = None

    @property
    def c_type(self) -> int:
        return 7 if self.affinities is None else 1

    @property
    def text(self) -> str:
        """The name for people: what is not UTF-8 or not printable comes as an escape."""
        text = self.name.rstrip(b"\0").decode(errors="backslashreplace")
        if text.isprintable():
            return text
        return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)

    def pack(self) -> bytes:
        masks = b"" if self.affinities is None else _AFFINITIES.pack(*self.affinities)
        head = (self.setup_priority, self.holding_priority, self.flags, len(self.name))
        return masks + _ATTRIBUTE.pack(*head) + padded(self.name)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        affinities = None
        if c_type == 1:
            affinities = Affinities(*_AFFINITIES.unpack_from(body))
            body = body[_AFFINITIES.size :]
        setup, holding, flags, size = _ATTRIBUTE.unpack_from(body)
        if setup > 7 or holding > 7:
            raise ValueError("a priority is above 7")
        if 4 + size > len(body):
            raise ValueError("the name is longer than the object")
        return cls(setup, holding, flags, body[4 : 4 + size], affinities)

    encode = RsvpObject.encode_anew


def session_name(text: str) -> bytes:
    """`text` as a session name, cut between characters if it is too long."""
    return text.encode(errors="replace")[:MAX_NAME_SIZE].decode(errors="ignore").encode()

"""The objects that are lists of subobjects."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

from gmplsd.wire.rsvp import subobjects
from gmplsd.wire.rsvp.base import ClassNum, RsvpObject, register
from gmplsd.wire.rsvp.subobjects import Reader, Subobject, pack_subobjects, unpack_subobjects


@dataclass(frozen=True, slots=True)
class SubobjectList(RsvpObject):
    READERS: ClassVar[Mapping[int, Reader]]
    HAS_L_BIT: ClassVar[bool] = True

    subobjects: tuple[Subobject, ...]

    def pack(self) -> bytes:
        return pack_subobjects(self.subobjects)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        return cls(unpack_subobjects(body, cls.READERS, l_bit=cls.HAS_L_BIT))


@register(ClassNum.EXPLICIT_ROUTE, 1)
class ExplicitRoute(SubobjectList):
    """RFC 3209 section 4.3."""

    __slots__ = ()
    READERS = subobjects.EXPLICIT


@register(ClassNum.RECORD_ROUTE, 1)
class RecordRoute(SubobjectList):
    """RFC 3209 section 4.4. The hop that was added last comes first."""

    __slots__ = ()
    READERS = subobjects.RECORDED
    HAS_L_BIT = False


@register(ClassNum.EXCLUDE_ROUTE, 1)
class ExcludeRoute(SubobjectList):
    """RFC 4874 section 3.1 and RFC 6001 section 4.1."""

    __slots__ = ()
    READERS = subobjects.EXCLUDED


@register(ClassNum.LINK_CAPABILITY, 1)
class LinkCapability(SubobjectList):
    """Each link's identifier, and after it its capabilities (RFC 4974 section 5.3)."""

    __slots__ = ()
    READERS = subobjects.CAPABILITIES
    HAS_L_BIT = False

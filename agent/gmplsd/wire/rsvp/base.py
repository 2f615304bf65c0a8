"""What all RSVP objects share, and the registry that finds their classes (RFC 2205 3.1.2)."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, Self, TypeVar

from gmplsd.model.codepoint import CodePoint
from gmplsd.model.drops import DropError
from gmplsd.wire.rsvp.errors import Error, ErrorCode, ErrorPair

MAX_LENGTH = 0xFFFF

_HEADER = struct.Struct("!HBB")


class ClassNum(CodePoint):
    NULL = 0
    SESSION = 1
    RSVP_HOP = 3
    INTEGRITY = 4
    TIME_VALUES = 5
    ERROR_SPEC = 6
    STYLE = 8
    FLOWSPEC = 9
    FILTER_SPEC = 10
    SENDER_TEMPLATE = 11
    SENDER_TSPEC = 12
    ADSPEC = 13
    POLICY_DATA = 14
    RESV_CONFIRM = 15
    LABEL = 16
    LABEL_REQUEST = 19
    EXPLICIT_ROUTE = 20
    RECORD_ROUTE = 21
    HELLO = 22
    MESSAGE_ID = 23
    MESSAGE_ID_ACK = 24
    MESSAGE_ID_LIST = 25
    RECOVERY_LABEL = 34
    UPSTREAM_LABEL = 35
    LABEL_SET = 36
    PROTECTION = 37
    LSP_REQUIRED_ATTRIBUTES = 67
    SUGGESTED_LABEL = 129
    ACCEPTABLE_LABEL_SET = 130
    RESTART_CAP = 131
    LINK_CAPABILITY = 133
    CAPABILITY = 134
    LSP_TUNNEL_INTERFACE_ID = 193
    NOTIFY_REQUEST = 195
    ADMIN_STATUS = 196
    LSP_ATTRIBUTES = 197
    CALL_ATTRIBUTES = 202
    SESSION_ATTRIBUTE = 207
    EXCLUDE_ROUTE = 232


class RsvpObject:
    """An immutable, hashable value. Reserved fields are ignored when read and sent as zero."""

    __slots__ = ("_encoded",)

    _encoded: bytes
    CLASS_NUM: ClassVar[int]
    C_TYPE: ClassVar[int]

    @property
    def class_num(self) -> int:
        return self.CLASS_NUM

    @property
    def c_type(self) -> int:
        return self.C_TYPE

    def pack(self) -> bytes:
        """The contents, without the object header."""
        raise NotImplementedError

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        """Read the contents. A `struct.error` stands for a wrong length."""
        raise NotImplementedError

    def encode(self) -> bytes:
        """Most objects are sent for many LSPs, so each keeps its bytes."""
        encoded: bytes = getattr(self, "_encoded", b"")
        if not encoded:
            encoded = self.encode_anew()
            object.__setattr__(self, "_encoded", encoded)
        return encoded

    def encode_anew(self) -> bytes:
        """The `encode` of a class whose values each belong to one LSP."""
        body = self.pack()
        if len(body) + 4 > MAX_LENGTH:
            raise DropError("too-large", ClassNum(self.class_num).name)
        return _HEADER.pack(len(body) + 4, self.class_num, self.c_type) + body


_Class = TypeVar("_Class", bound=type[RsvpObject])
_REGISTRY: dict[int, type[RsvpObject]] = {}  # by class number and C-Type, as one word


def _hash(value: RsvpObject) -> int:
    """Far quicker than hashing the fields of a route."""
    return hash(getattr(value, "_encoded", None) or value.encode())


def register(class_num: ClassNum, *c_types: int) -> Callable[[_Class], _Class]:
    """A class with several C-Types says in its `c_type` which one a value takes."""

    def add(cls: _Class) -> _Class:
        cls.CLASS_NUM, cls.C_TYPE = int(class_num), c_types[0]
        cls.__hash__ = _hash  # type: ignore[method-assign, assignment]
        _REGISTRY.update({class_num << 8 | c_type: cls for c_type in c_types})
        return cls

    return add


@dataclass(frozen=True, slots=True)
class Unparsed(RsvpObject):
    """An object that keeps its bytes. Its subclass says why."""

    class_num: int = field()
    c_type: int = field()
    body: bytes

    @property
    def error(self) -> ErrorPair | None:
        """The error that rejects the message, or None if the message stands."""
        return None

    @property
    def forward(self) -> bool:
        """Whether to pass the object on in the messages that result from this one."""
        return False

    def pack(self) -> bytes:
        return self.body


@dataclass(frozen=True, slots=True)
class UnknownClass(Unparsed):
    """The top two bits of the class number say what to do (RFC 2205 section 3.10)."""

    @property
    def error(self) -> ErrorPair | None:
        if self.class_num & 0x80 or self.class_num == ClassNum.NULL:
            return None
        return ErrorCode.UNKNOWN_CLASS, self.class_num << 8 | self.c_type

    @property
    def forward(self) -> bool:
        return self.class_num >= 0xC0


@dataclass(frozen=True, slots=True)
class UnknownCType(Unparsed):
    @property
    def error(self) -> ErrorPair | None:
        if self.class_num == ClassNum.SUGGESTED_LABEL or self.forward:  # RFC 3473 section 2.5
            return None
        return ErrorCode.UNKNOWN_C_TYPE, self.class_num << 8 | self.c_type

    @property
    def forward(self) -> bool:
        """A node with no policy of its own passes POLICY_DATA on (RFC 2750 section 4)."""
        return self.class_num == ClassNum.POLICY_DATA


@dataclass(frozen=True, slots=True)
class Malformed(Unparsed):
    """A known object with bad contents, of a class for which the RFCs want more than a drop."""

    problem: str = field(default="", compare=False)

    @property
    def error(self) -> ErrorPair | None:
        return _ANSWER_TO_MALFORMED[self.class_num]


_ANSWER_TO_MALFORMED: dict[int, Error | None] = {
    ClassNum.EXPLICIT_ROUTE: Error.BAD_EXPLICIT_ROUTE,
    ClassNum.EXCLUDE_ROUTE: Error.INCONSISTENT_SUBOBJECT,
    ClassNum.LABEL_SET: Error.LABEL_SET,
    ClassNum.SENDER_TSPEC: Error.BAD_TSPEC,
    ClassNum.FLOWSPEC: Error.BAD_FLOWSPEC,
    ClassNum.RECORD_ROUTE: None,
    ClassNum.SUGGESTED_LABEL: None,
    ClassNum.ACCEPTABLE_LABEL_SET: None,
    ClassNum.LINK_CAPABILITY: None,
}


def decode_object(data: bytes) -> RsvpObject:
    """Read one whole object, whose length the caller has checked."""
    class_num, c_type, body = data[2], data[3], data[4:]
    cls = _REGISTRY.get(class_num << 8 | c_type)
    if cls is None:
        known = class_num != ClassNum.NULL and ClassNum(class_num).known
        return (UnknownCType if known else UnknownClass)(class_num, c_type, body)
    try:
        return cls.unpack(c_type, body)
    except struct.error:
        problem = "wrong length"
    except ValueError as error:
        problem = str(error)
    if class_num in _ANSWER_TO_MALFORMED:
        return Malformed(class_num, c_type, body, problem)
    raise DropError("bad-object", f"{ClassNum(class_num).name}: {problem}")

"""The error codes and values of ERROR_SPEC."""

from enum import Enum
from typing import Self

from gmplsd.model.codepoint import CodePoint


class ErrorCode(CodePoint):
    CONFIRMATION = 0
    ADMISSION_CONTROL = 1
    POLICY_CONTROL = 2
    NO_PATH_INFORMATION = 3
    NO_SENDER_INFORMATION = 4
    CONFLICTING_STYLE = 5
    UNKNOWN_STYLE = 6
    CONFLICTING_DESTINATION_PORTS = 7
    CONFLICTING_SENDER_PORTS = 8
    SERVICE_PREEMPTED = 12
    UNKNOWN_CLASS = 13
    UNKNOWN_C_TYPE = 14
    API = 20
    TRAFFIC_CONTROL = 21
    TRAFFIC_CONTROL_SYSTEM = 22
    RSVP_SYSTEM = 23
    ROUTING_PROBLEM = 24
    NOTIFY = 25
    UNKNOWN_ATTRIBUTES_TLV = 29
    UNKNOWN_ATTRIBUTES_BIT = 30
    CALL_MANAGEMENT = 32
    REROUTE = 34
    LSP_HIERARCHY = 38


_CODE_TEXT: dict[int, str] = {
    ErrorCode.CONFIRMATION: "Confirmation",
    ErrorCode.ADMISSION_CONTROL: "Admission control failure",
    ErrorCode.POLICY_CONTROL: "Policy control failure",
    ErrorCode.NO_PATH_INFORMATION: "No path information for this Resv",
    ErrorCode.NO_SENDER_INFORMATION: "No sender information for this Resv",
    ErrorCode.CONFLICTING_STYLE: "Conflicting reservation style",
    ErrorCode.UNKNOWN_STYLE: "Unknown reservation style",
    ErrorCode.CONFLICTING_DESTINATION_PORTS: "Conflicting destination ports",
    ErrorCode.CONFLICTING_SENDER_PORTS: "Conflicting sender ports",
    ErrorCode.SERVICE_PREEMPTED: "Service preempted",
    ErrorCode.UNKNOWN_CLASS: "Unknown object class",
    ErrorCode.UNKNOWN_C_TYPE: "Unknown object C-Type",
    ErrorCode.API: "API error",
    ErrorCode.TRAFFIC_CONTROL: "Traffic control error",
    ErrorCode.TRAFFIC_CONTROL_SYSTEM: "Traffic control system error",
    ErrorCode.RSVP_SYSTEM: "RSVP system error",
    ErrorCode.ROUTING_PROBLEM: "Routing problem",
    ErrorCode.NOTIFY: "Notify error",
    ErrorCode.UNKNOWN_ATTRIBUTES_TLV: "Unknown attributes TLV",
    ErrorCode.UNKNOWN_ATTRIBUTES_BIT: "Unknown attributes bit",
    ErrorCode.CALL_MANAGEMENT: "Call management",
    ErrorCode.REROUTE: "Reroute",
    ErrorCode.LSP_HIERARCHY: "LSP hierarchy issue",
}

# An error code and an error value.
ErrorPair = tuple[int, ...]


class Error(tuple[int, ...], Enum):
    """A registered pair. It is a tuple, so it equals `(code, value)` and unpacks as that.

    Under codes 13, 14, 29 and 30 the value names what was unknown: pair it with an `ErrorCode`.
    """

    detail: str

    def __new__(cls, entry: tuple[int, int] | tuple[int, int, str]) -> Self:
        code, value, *detail = entry
        member = tuple.__new__(cls, (code, value))
        member._value_ = (code, value)
        member.detail = "".join(detail)
        return member

    @property
    def text(self) -> str:
        return describe(*self)

    # RFC 2205 appendix B
    CONFIRMATION = 0, 0
    ADMISSION_CONTROL_FAILURE = 1, 0
    DELAY_BOUND = 1, 1, "delay bound cannot be met"
    BANDWIDTH_UNAVAILABLE = 1, 2, "requested bandwidth unavailable"
    MTU_TOO_LARGE = 1, 3, "MTU in flowspec larger than interface MTU"
    POLICY_CONTROL_FAILURE = 2, 0
    FLOW_PREEMPTED = 2, 5, "flow was preempted"  # RFC 2750
    NO_PATH_INFORMATION = 3, 0
    NO_SENDER_INFORMATION = 4, 0
    CONFLICTING_STYLE = 5, 0
    UNKNOWN_STYLE = 6, 0
    CONFLICTING_DESTINATION_PORTS = 7, 0
    CONFLICTING_SENDER_PORTS = 8, 0
    SERVICE_PREEMPTED = 12, 0
    SERVICE_CONFLICT = 21, 1, "service conflict"
    SERVICE_UNSUPPORTED = 21, 2, "service unsupported"
    BAD_FLOWSPEC = 21, 3, "bad Flowspec value"
    BAD_TSPEC = 21, 4, "bad Tspec value"
    BAD_ADSPEC = 21, 5, "bad Adspec value"
    TRAFFIC_CONTROL_SYSTEM_ERROR = 22, 0
    RSVP_SYSTEM_ERROR = 23, 0

    # RFC 3209
    BAD_EXPLICIT_ROUTE = 24, 1, "bad EXPLICIT_ROUTE object"
    BAD_STRICT_NODE = 24, 2, "bad strict node"
    BAD_LOOSE_NODE = 24, 3, "bad loose node"
    BAD_INITIAL_SUBOBJECT = 24, 4, "bad initial subobject"
    NO_ROUTE = 24, 5, "no route available toward destination"
    UNACCEPTABLE_LABEL = 24, 6, "unacceptable label value"
    ROUTING_LOOP = 24, 7, "RRO indicated routing loops"
    NON_RSVP_ROUTER = 24, 8, "a router without RSVP stands in the path"
    LABEL_ALLOCATION_FAILURE = 24, 9, "label allocation failure"
    UNSUPPORTED_L3PID = 24, 10, "unsupported L3PID"
    RRO_TOO_LARGE = 25, 1, "RRO too large for MTU"
    RRO_NOTIFICATION = 25, 2, "RRO notification"
    LOCALLY_REPAIRED = 25, 3, "tunnel locally repaired"

    # RFC 3473 and 3477
    LABEL_SET = 24, 11, "label set"
    SWITCHING_TYPE = 24, 12, "switching type"
    UNSUPPORTED_ENCODING = 24, 14, "unsupported encoding"
    UNSUPPORTED_LINK_PROTECTION = 24, 15, "unsupported link protection"
    UNKNOWN_INTERFACE_INDEX = 24, 16, "unknown interface index"
    CONTROL_CHANNEL_ACTIVE = 25, 4, "control channel active state"
    CONTROL_CHANNEL_DEGRADED = 25, 5, "control channel degraded state"

    # RFC 4872
    LSP_FAILURE = 25, 9, "LSP failure"
    LSP_RECOVERED = 25, 10, "LSP recovered"
    LSP_LOCALLY_FAILED = 25, 11, "LSP locally failed"

    # RFC 4874
    UNSUPPORTED_XRO_SUBOBJECT = 24, 64, "unsupported exclude route subobject type"
    INCONSISTENT_SUBOBJECT = 24, 65, "inconsistent subobject"
    LOCAL_NODE_EXCLUDED = 24, 66, "local node in exclude route"
    ROUTE_BLOCKED_BY_XRO = 24, 67, "route blocked by exclude route"
    XRO_TOO_COMPLEX = 24, 68, "XRO too complex"
    EXRS_TOO_COMPLEX = 24, 69, "EXRS too complex"

    # RFC 4920 and 5150
    REROUTING_LIMIT_EXCEEDED = 24, 22, "re-routing limit exceeded"
    STITCHING_UNSUPPORTED = 24, 30, "stitching unsupported"

    # RFC 4974
    CALL_ID_CONTENTION = 32, 1, "Call ID contention"
    CONNECTIONS_STILL_EXIST = 32, 2, "connections still exist"
    UNKNOWN_CALL_ID = 32, 3, "unknown Call ID"
    DUPLICATE_CALL = 32, 4, "duplicate Call"

    # RFC 5710 and 5817
    LINK_MAINTENANCE = 25, 7, "local link maintenance required"
    NODE_MAINTENANCE = 25, 8, "local node maintenance required"
    REROUTE_REQUEST = 34, 0, "generic LSP reroute request"

    # RFC 6107
    ADVERTISEMENT_UNSUPPORTED = 38, 1, "link advertisement not supported"
    ADVERTISEMENT_DENIED = 38, 2, "link advertisement not allowed by policy"
    TE_LINK_UNSUPPORTED = 38, 3, "TE link creation not supported"
    TE_LINK_DENIED = 38, 4, "TE link creation not allowed by policy"
    ROUTING_ADJACENCY_UNSUPPORTED = 38, 5, "routing adjacency creation not supported"
    ROUTING_ADJACENCY_DENIED = 38, 6, "routing adjacency creation not allowed by policy"
    BUNDLE_UNSUPPORTED = 38, 7, "bundle creation not supported"
    BUNDLE_DENIED = 38, 8, "bundle creation not allowed by policy"
    HIERARCHICAL_LSP_UNSUPPORTED = 38, 9, "hierarchical LSP not supported"
    LSP_STITCHING_UNSUPPORTED = 38, 10, "LSP stitching not supported"
    LINK_ADDRESS_UNSUPPORTED = 38, 11, "link address type or family not supported"
    IGP_INSTANCE_UNKNOWN = 38, 12, "IGP instance unknown"
    IGP_INSTANCE_DENIED = 38, 13, "IGP instance advertisement not allowed by policy"
    COMPONENT_INVALID = 38, 14, "component link identifier not valid"
    COMPONENT_FAMILY_UNSUPPORTED = 38, 15, "unsupported component link identifier address family"
    COMPONENT_MISSING = 38, 16, "component link identifier missing"


_DETAIL: dict[ErrorPair, str] = {error: error.detail for error in Error}


def describe(code: int, value: int) -> str:
    """Text for any pair, such as `Routing problem: bad strict node`."""
    if code not in _CODE_TEXT:
        return f"Error code {code}: value {value}"
    if code in (ErrorCode.UNKNOWN_CLASS, ErrorCode.UNKNOWN_C_TYPE):
        detail = f"class {value >> 8}, C-Type {value & 0xFF}"
    elif code == ErrorCode.UNKNOWN_ATTRIBUTES_TLV:
        detail = f"type {value}"
    elif code == ErrorCode.UNKNOWN_ATTRIBUTES_BIT:
        detail = f"bit {value}"
    else:
        detail = _DETAIL.get((code, value), f"value {value}")
    return f"{_CODE_TEXT[code]}: {detail}" if detail else _CODE_TEXT[code]

"""The TE content of IS-IS link-state PDUs (RFC 5305, 5307, RFC 6001 section 3.2.2)."""

from gmplsd.wire.isis.neighbor import Neighbor, SubTlv
from gmplsd.wire.isis.pdu import (
    ExtendedReachability,
    Hostname,
    LinkStatePdu,
    SrlgTlv,
    TeRouterId,
    is_link_state,
)
from gmplsd.wire.isis.tlv import Tlv

__all__ = [
    "ExtendedReachability",
    "Hostname",
    "LinkStatePdu",
    "Neighbor",
    "SrlgTlv",
    "SubTlv",
    "TeRouterId",
    "Tlv",
    "is_link_state",
]

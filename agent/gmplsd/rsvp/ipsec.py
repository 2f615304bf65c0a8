"""Which messages may travel only under IPsec: those of Calls (RFC 6001 section 7)."""

from gmplsd.model.settings import NodeSettings
from gmplsd.wire.rsvp import AdminStatus, Message, MessageType, read_header, unbundle


def needs_ipsec(settings: NodeSettings, data: bytes) -> bool:
    """`data` is one message, or a Bundle. Raises DropError."""
    if settings.ipsec_interface is None:
        return False
    is_bundle = read_header(data)[0] is MessageType.BUNDLE
    return any(map(_is_call, unbundle(data) if is_bundle else (data,)))


def _is_call(data: bytes) -> bool:
    if data[1] != MessageType.NOTIFY:
        return False
    return any(each.call for each in Message.decode(data).all(AdminStatus))

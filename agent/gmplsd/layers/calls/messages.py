"""The Notify messages that manage a Call (RFC 4974 section 6.2, RFC 6001 section 5.1.5)."""

from collections.abc import Iterator
from typing import NamedTuple

from gmplsd.model.bandwidth import PRIORITIES
from gmplsd.model.settings import Capability, Medium
from gmplsd.model.switching import Switching, native_encoding
from gmplsd.model.telink import Interface, RouterId
from gmplsd.rsvp import interface_ids
from gmplsd.te.advert import descriptor
from gmplsd.wire.rsvp import (
    AdminStatus,
    CallAttributes,
    CallBit,
    Descriptor,
    ErrorSpec,
    LinkCapability,
    MaxReservable,
    Message,
    RsvpObject,
    SenderTemplate,
    SenderTspec,
    Session,
    SessionAttribute,
    TokenBucket,
    TunnelInterfaceId,
)
from gmplsd.wire.rsvp.errors import ErrorPair

_NO_TRAFFIC = SenderTspec(TokenBucket.of(0))


class Offer(NamedTuple):
    """The virtual link, as one end describes it."""

    end: Interface | None = None
    switching: Switching | None = None
    bandwidth: int = 0
    inheritance: bool = False


class CallMessage(NamedTuple):
    initiator: RouterId
    terminator: RouterId
    short_id: int
    name: bytes
    is_request: bool
    is_teardown: bool = False
    offer: Offer = Offer()

    def objects(self, node: RouterId, error: ErrorPair) -> Iterator[RsvpObject]:
        end, layer, bandwidth, inheritance = self.offer
        yield ErrorSpec(node, error)
        yield Session(self.terminator, 0, self.initiator, self.short_id)
        yield AdminStatus(reflect=self.is_request, call=True, deleting=self.is_teardown)
        if end and layer:
            capability = Capability(layer, native_encoding(layer))
            iscd = descriptor(capability, Medium((), bandwidth), (bandwidth,) * PRIORITIES)
            yield LinkCapability(
                (interface_ids.subobject(end), MaxReservable(bandwidth), Descriptor(iscd))
            )
        yield SessionAttribute(0, 0, 0, self.name)
        if end:
            yield CallAttributes.of(*[CallBit.INHERITANCE] * inheritance)
        yield SenderTemplate(self.initiator, 0)
        yield _NO_TRAFFIC
        if end:
            yield TunnelInterfaceId(end.address, end.id)


def read(message: Message) -> CallMessage:
    session, admin = message.require(Session), message.require(AdminStatus)
    interface, attributes = message.get(TunnelInterfaceId), message.get(CallAttributes)
    capability = message.get(LinkCapability)
    said = capability.subobjects if capability else ()
    offer = Offer(
        Interface(interface.address, interface.interface_id) if interface else None,
        next((each.iscd.switching for each in said if isinstance(each, Descriptor)), None),
        next((each.bandwidth for each in said if isinstance(each, MaxReservable)), 0),
        attributes is not None and CallBit.INHERITANCE in attributes.bits,
    )
    name = message.require(SessionAttribute).name.rstrip(b"\0")
    initiator = message.require(SenderTemplate).address
    return CallMessage(
        initiator, session.endpoint, session.call_id, name, admin.reflect, admin.deleting, offer
    )

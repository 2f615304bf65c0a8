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
    Prefix,
    RsvpObject,
    SenderTemplate,
    SenderTspec,
    Session,
    SessionAttribute,
    Subobject,
    TokenBucket,
    TunnelInterfaceId,
    Unnumbered,
)
from gmplsd.wire.rsvp.errors import ErrorPair
from gmplsd.wire.rsvp.session import Sender

_NO_TRAFFIC = SenderTspec(TokenBucket.of(0))


class Offer(NamedTuple):
    """The virtual link, as one end describes it. LINK_CAPABILITY, with its size, is optional."""

    end: TunnelInterfaceId | None = None
    switching: Switching | None = None
    bandwidth: int | None = None
    inheritance: bool = False


class CallMessage(NamedTuple):
    """A session and a sender may have any routable addresses of the two nodes (section 6.2)."""

    session: Session
    sender: SenderTemplate
    name: bytes
    is_request: bool
    is_teardown: bool = False
    offer: Offer = Offer()

    def objects(self, node: RouterId, error: ErrorPair) -> Iterator[RsvpObject]:
        end, layer, bandwidth, inheritance = self.offer
        yield ErrorSpec(node, error)
        yield self.session
        yield AdminStatus(reflect=self.is_request, call=True, deleting=self.is_teardown)
        if end and layer and bandwidth is not None:
            capability = Capability(layer, native_encoding(layer))
            iscd = descriptor(capability, Medium((), bandwidth), (bandwidth,) * PRIORITIES)
            link = interface_ids.subobject(interface_of(end))
            yield LinkCapability((link, MaxReservable(bandwidth), Descriptor(iscd)))
        yield SessionAttribute(0, 0, 0, self.name)
        if end:
            yield CallAttributes.of(*[CallBit.INHERITANCE] * inheritance)
        yield self.sender
        yield _NO_TRAFFIC
        if end:
            yield end


def interface_of(end: TunnelInterfaceId) -> Interface:
    return Interface(end.address, end.interface_id)


def read(message: Message) -> CallMessage:
    session, admin = message.require(Session), message.require(AdminStatus)
    end, attributes = message.get(TunnelInterfaceId), message.get(CallAttributes)
    said = list(_capabilities(message.get(LinkCapability), interface_of(end) if end else None))
    iscd = next((each.iscd for each in said if isinstance(each, Descriptor)), None)
    rates = (each.bandwidth for each in said if isinstance(each, MaxReservable))
    offer = Offer(
        end,
        iscd.switching if iscd else None,
        next(rates, max(iscd.max_lsp_bandwidth) if iscd else None),
        attributes is not None and CallBit.INHERITANCE in attributes.bits,
    )
    name = message.require(SessionAttribute).name.rstrip(b"\0")
    sender = message.require(Sender).template
    return CallMessage(session, sender, name, admin.reflect, admin.deleting, offer)


def _capabilities(capability: LinkCapability | None, end: Interface | None) -> Iterator[Subobject]:
    """Those of the virtual link. The object may describe access links too (section 5.3)."""
    link = None
    for each in capability.subobjects if capability and end else ():
        if isinstance(each, Prefix | Unnumbered):
            link = interface_ids.target(each)[0]
        elif link == end:
            yield each

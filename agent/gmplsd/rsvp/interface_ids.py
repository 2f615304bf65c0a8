"""An interface as the subobject of a route, and as an IF_ID TLV (RFC 3477)."""

from gmplsd.model.telink import Interface
from gmplsd.wire.rsvp import Exclude, InterfaceAddress, InterfaceIndex, Prefix, Unnumbered
from gmplsd.wire.rsvp.fields import is_ipv6


def subobject(
    target: Interface,
    loose: bool = False,
    length: int | None = None,
    attribute: Exclude = Exclude.INTERFACE,
) -> Prefix | Unnumbered:
    if target.id is not None:
        return Unnumbered(target.address, target.id, loose, 0, attribute)
    length = _full_length(target.address) if length is None else length
    return Prefix(target.address, length, loose, 0, attribute)


def target(each: Prefix | Unnumbered) -> tuple[Interface, int | None]:
    """With its prefix length, if it stands for more than one address."""
    if isinstance(each, Unnumbered):
        return Interface(each.router_id, each.interface_id), None
    is_one = each.length == _full_length(each.address)
    return Interface(each.address), None if is_one else each.length


def interface_tlv(interface: Interface) -> InterfaceAddress | InterfaceIndex:
    if interface.id is None:
        return InterfaceAddress(interface.address)
    return InterfaceIndex(interface.address, interface.id)


def interface_of(tlv: InterfaceAddress | InterfaceIndex | None) -> Interface | None:
    if isinstance(tlv, InterfaceIndex):
        return Interface(tlv.router_id, tlv.interface_id)
    return Interface(tlv.address) if tlv else None


def _full_length(address: str) -> int:
    return 128 if is_ipv6(address) else 32

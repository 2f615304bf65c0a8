"""Routes, exclusions and interface identifiers as text."""

from collections.abc import Iterator
from socket import inet_ntoa

from gmplsd.cli.decode.labels import Layer, label_phrases
from gmplsd.cli.decode.routing import iscd_phrases
from gmplsd.cli.decode.text import bit_names, flag_names, hexadecimal, when
from gmplsd.model.bandwidth import format_rate
from gmplsd.wire import rsvp

_ADDRESS_TLVS = (
    rsvp.IfIdType.OSPF_AREA,
    rsvp.IfIdType.PREVIOUS_HOP_IPV4,
    rsvp.IfIdType.INCOMING_IPV4,
    rsvp.IfIdType.REPORTING_NODE_ID,
    rsvp.IfIdType.REPORTING_OSPF_AREA,
)
_INDEX_TLVS = (
    rsvp.IfIdType.COMPONENT_IF_DOWNSTREAM,
    rsvp.IfIdType.COMPONENT_IF_UPSTREAM,
    rsvp.IfIdType.INCOMING_IF_INDEX,
)
_EXCLUDED = {
    rsvp.Exclude.INTERFACE: "",
    rsvp.Exclude.NODE: "node ",
    rsvp.Exclude.SRLGS: "SRLGs of ",
}


def route_phrases(subobjects: tuple[rsvp.Subobject, ...], layer: Layer) -> list[str]:
    """Hop by hop, each with its labels and flags in brackets."""
    hops: list[tuple[str, list[str]]] = []
    for each in subobjects:
        text = _subobject(each, layer)
        if hops and isinstance(each, rsvp.RouteLabel | rsvp.RecordedAttributes):
            hops[-1][1].append(text)
            continue
        flags = each.flags if isinstance(each, rsvp.Prefix | rsvp.Unnumbered) else 0
        hops.append((when(_l_bit(each), "loose ") + text, flag_names(rsvp.RecordFlag, flags)))
    return [
        when(at, "> ") + hop + when(notes, f" [{', '.join(notes)}]")
        for at, (hop, notes) in enumerate(hops)
    ]


def exclusion_phrases(subobjects: tuple[rsvp.Subobject, ...], layer: Layer) -> Iterator[str]:
    labels = layer
    for each in subobjects:
        meaning = ""
        if isinstance(each, rsvp.Prefix | rsvp.Unnumbered):
            labels = layer
            meaning = _EXCLUDED.get(each.attribute, f"attribute {each.attribute} of ")
        elif isinstance(each, rsvp.SwitchingCapability):
            labels = each.switching, None  # RFC 6001 section 4.1.2
        yield meaning + _subobject(each, labels) + when(_l_bit(each), " (if possible)")


def _l_bit(subobject: rsvp.Subobject) -> bool:
    return bool(getattr(subobject, "loose", False))


def capability_phrases(subobjects: tuple[rsvp.Subobject, ...]) -> list[str]:
    return [_subobject(each, None) for each in subobjects]


def _subobject(subobject: rsvp.Subobject, layer: Layer) -> str:
    match subobject:
        case rsvp.Prefix(address, length):
            return address + when(length != (128 if ":" in address else 32), f"/{length}")
        case rsvp.Unnumbered(router_id, interface_id):
            return f"{router_id} if {interface_id}"
        case rsvp.RouteLabel(words, upstream, c_type=c_type):
            labels = " + ".join(label_phrases(words, c_type, layer))
            return f"{when(upstream, 'upstream ')}label {labels}"
        case rsvp.RecordedAttributes():
            return ", ".join(bit_names(rsvp.LspBit, subobject.bits)) or "no attributes"
        case rsvp.AutonomousSystem(number):
            return f"AS {number}"
        case rsvp.Srlg(number):
            return f"SRLG {number}"
        case rsvp.SwitchingCapability(switching):
            return f"switching {switching}"
        case rsvp.Exrs(inner):
            return f"(exclude {', '.join(exclusion_phrases(inner, layer))})"
        case rsvp.MaxReservable(bandwidth):
            return f"reservable {format_rate(bandwidth)}"
        case rsvp.Descriptor(iscd):
            return f"ISCD ({', '.join(filter(None, iscd_phrases(iscd)))})"
    data = subobject.encode()
    return f"subobject {data[0] - 0x80 * _l_bit(subobject)} ({hexadecimal(data[2:])})"


def if_id_phrase(tlv: rsvp.IfIdTlv, layer: Layer) -> str:
    match tlv:
        case rsvp.InterfaceAddress(address):
            return f"interface {address}"
        case rsvp.InterfaceIndex(router_id, interface_id):
            return f"interface {router_id} if {interface_id}"
        case rsvp.InterfaceLabel(words, upstream):
            return _subobject(rsvp.RouteLabel(words, upstream), layer)
        case rsvp.NodeId(router_id):
            return f"node {router_id}"
    kind, value = rsvp.IfIdType(tlv.type), tlv.value
    if kind in _ADDRESS_TLVS and len(value) == 4:
        return f"{kind} {inet_ntoa(value)}"
    if kind in _INDEX_TLVS and len(value) == 8:
        return f"{kind} {inet_ntoa(value[:4])} if {int.from_bytes(value[4:])}"
    return f"{when(not kind.known, 'TLV ')}{kind} {hexadecimal(value)}"

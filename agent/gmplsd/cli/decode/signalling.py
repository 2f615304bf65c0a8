"""RSVP messages as text: a row for each object, in the order of the wire."""

from collections import OrderedDict

from gmplsd.cli.decode.labels import Layer, label_phrases, traffic_phrases
from gmplsd.cli.decode.optical import layer_name
from gmplsd.cli.decode.routes import (
    capability_phrases,
    exclusion_phrases,
    if_id_phrase,
    route_phrases,
)
from gmplsd.cli.decode.text import Block, bit_names, flag_names, hexadecimal, quoted, when
from gmplsd.model import settings
from gmplsd.model.bandwidth import format_rate, from_wire
from gmplsd.model.telink import Protection
from gmplsd.wire import rsvp
from gmplsd.wire.rsvp import ClassNum

# The rest go by the name of their class.
_SHORT_NAMES = {
    ClassNum.RSVP_HOP: "hop",
    ClassNum.TIME_VALUES: "refresh",
    ClassNum.ERROR_SPEC: "error",
    ClassNum.FILTER_SPEC: "filter",
    ClassNum.SENDER_TEMPLATE: "sender",
    ClassNum.SENDER_TSPEC: "tspec",
    ClassNum.MESSAGE_ID: "message ID",
    ClassNum.MESSAGE_ID_ACK: "ack",
    ClassNum.MESSAGE_ID_LIST: "message IDs",
    ClassNum.ACCEPTABLE_LABEL_SET: "acceptable set",
    ClassNum.LSP_ATTRIBUTES: "LSP attributes",
    ClassNum.LSP_REQUIRED_ATTRIBUTES: "LSP requires",
    ClassNum.LSP_TUNNEL_INTERFACE_ID: "tunnel interface",
    ClassNum.SESSION_ATTRIBUTE: "session attrs",
}
_AFFINITIES = ("exclude-any", "include-any", "include-all")
_INDEFINITE = 0xFFFFFFFF
_MOST_SESSIONS = 2**16  # the labels of an older one are shown as plain numbers


class Signalling:
    """Remembers each session's label request, to read the labels that answer it."""

    def __init__(self) -> None:
        self._layers: OrderedDict[rsvp.Session, Layer] = OrderedDict()

    def blocks(self, data: bytes, *, verify: bool) -> list[Block]:
        message = rsvp.Message.decode(data, verify=verify)
        inner = [self._block(each, " in a Bundle") for each in message.messages]
        return [self._block(message), *inner] if message.objects or not inner else inner

    def _block(self, message: rsvp.Message, where: str = "") -> Block:
        session, request = message.get(rsvp.Session), message.get(rsvp.LabelRequest)
        if session and request:
            self._layers[session] = request.switching, request.encoding
            self._layers.move_to_end(session)
            if len(self._layers) > _MOST_SESSIONS:
                self._layers.popitem(last=False)
        block = Block(f"RSVP {message.type.rfc_name}{where}")
        layer = self._layers.get(session) if session else None
        for each in message.objects:
            if isinstance(each, rsvp.Session):  # a Notify may tell of several
                layer = self._layers.get(each)
            block.rows.append((_name(each), _phrases(each, layer)))
        return block


def _name(item: rsvp.RsvpObject) -> str:
    kind = ClassNum(item.class_num)
    if isinstance(item, rsvp.MessageIdNack):
        return "nack"
    if not kind.known:
        return f"class {kind}"
    return _SHORT_NAMES.get(kind, kind.keyword.replace("-", " "))


def _seconds(milliseconds: int) -> str:
    return "indefinite" if milliseconds == _INDEFINITE else f"{milliseconds / 1000:.10g} s"


def _phrases(item: rsvp.RsvpObject, layer: Layer) -> list[str]:
    found = _session(item) or _resources(item, layer) or _place(item, layer) or _neighbor(item)
    if found is not None:
        return found
    problem = f"malformed ({item.problem})" if isinstance(item, rsvp.Malformed) else ""
    return [problem or f"C-Type {item.c_type}", hexadecimal(item.pack())]


def _session(item: rsvp.RsvpObject) -> list[str] | None:
    """Objects that say which LSP this is, and what it is for."""
    match item:
        case rsvp.Session(endpoint, tunnel_id, extended, call_id):
            tunnel = [f"to {endpoint}", f"tunnel {tunnel_id}", f"extended ID {extended}"]
            return [*tunnel, when(call_id, f"call {call_id}")]
        case rsvp.IpSession(destination, protocol, port):
            return [f"to {destination}", f"protocol {protocol}", f"port {port}"]
        case rsvp.Sender(address, lsp_id):
            return [address, f"LSP {lsp_id}"]
        case rsvp.IpSender(address, port):
            return [address, f"port {port}"]
        case rsvp.TimeValues(refresh_ms):
            return [_seconds(refresh_ms)]
        case rsvp.Style(reservation):
            return [str(reservation)]
        case rsvp.NotifyRequest(address) | rsvp.ResvConfirm(address):
            return [address]
        case rsvp.SessionAttribute(setup, holding, flags, name, affinities):
            masks = zip(_AFFINITIES, affinities or (), strict=False)
            return [
                quoted(name),
                f"setup {setup}",
                f"holding {holding}",
                *flag_names(rsvp.SessionFlag, flags),
                *(f"{kind} {mask:#x}" for kind, mask in masks if mask),
            ]
        case rsvp.AdminStatus():
            names = ("reflect", "call", "testing", "down", "deleting")
            flags_set = [name for name in names if getattr(item, name)]
            return [*flags_set, when(item.other, f"flags {item.other:#x}")]
        case rsvp.Attributes():
            bits = rsvp.CallBit if isinstance(item, rsvp.CallAttributes) else rsvp.LspBit
            others = [f"TLV {tlv.type} {hexadecimal(tlv.value)}" for tlv in item.other_tlvs]
            return [*(bit_names(bits, item.bits) or ["no flags"]), *others]
        case rsvp.TunnelInterfaceId(address, number, actions, tlvs):
            link = address if number is None else f"{address} if {number}"
            uses = [] if actions is None else flag_names(rsvp.Action, actions) or ["TE link"]
            return [link, *uses, *map(_link_tlv, tlvs)]
    return None


def _link_tlv(tlv: rsvp.IgpInstance | rsvp.ComponentLink | rsvp.Tlv) -> str:
    match tlv:
        case rsvp.IgpInstance(settings.SAME_INSTANCE):
            return "same IGP instance"
        case rsvp.IgpInstance(instance):
            return f"IGP instance {instance}"
        case rsvp.ComponentLink(component):
            return f"component {component}"
    return f"TLV {tlv.type} {hexadecimal(tlv.value)}"


def _resources(item: rsvp.RsvpObject, layer: Layer) -> list[str] | None:
    """Objects that ask for or give labels and bandwidth."""
    match item:
        case rsvp.LabelRequest(encoding, switching, payload):
            return [f"{layer_name(switching)}/{encoding}", f"payload {payload}"]
        case rsvp.MplsLabelRequest(payload):
            return ["MPLS", f"payload {payload}"]
        case rsvp.AnyLabel(words=words, c_type=c_type):
            return label_phrases(words, c_type, layer)
        case rsvp.AnyLabelSet(action, words, c_type):
            labels = label_phrases(words, c_type, layer)
            first, *rest = [" to ".join(labels)] if action.is_range else labels or ["none"]
            return [when(action.excludes, "not ") + first, *rest]
        case rsvp.SenderTspec(traffic) | rsvp.Flowspec(traffic, None):
            return traffic_phrases(traffic)
        case rsvp.Flowspec(traffic, rsvp.Rspec(rate, slack)):
            guarantee = [f"guaranteed {format_rate(from_wire(rate))}", f"slack {slack} us"]
            return traffic_phrases(traffic) + guarantee
        case rsvp.Adspec(mtu=mtu, hop_count=hops):
            return [when(hops is not None, f"hops {hops}"), when(mtu, f"path MTU {mtu}")]
        case rsvp.ProtectionInfo(link_flags, secondary):
            return [*(flag_names(Protection, link_flags) or ["any"]), when(secondary, "secondary")]
    return None


def _place(item: rsvp.RsvpObject, layer: Layer) -> list[str] | None:
    """Objects that name nodes and links."""
    match item:
        case rsvp.RsvpHop(address, handle, tlvs):
            interfaces = [if_id_phrase(tlv, layer) for tlv in tlvs or ()]
            return [address, when(handle, f"handle {handle}"), *interfaces]
        case rsvp.ErrorSpec(node, (code, value), flags, tlvs):
            return [
                f"{item.text} ({code}/{value})",
                f"at {node}",
                *flag_names(rsvp.ErrorFlag, flags),
                *(if_id_phrase(tlv, layer) for tlv in tlvs or ()),
            ]
        case rsvp.ExplicitRoute(subobjects) | rsvp.RecordRoute(subobjects):
            return route_phrases(subobjects, layer) or ["empty"]
        case rsvp.ExcludeRoute(subobjects):
            return list(exclusion_phrases(subobjects, layer)) or ["empty"]
        case rsvp.LinkCapability(subobjects):
            return capability_phrases(subobjects) or ["empty"]
    return None


def _neighbor(item: rsvp.RsvpObject) -> list[str] | None:
    """Objects that go no further than the neighbour."""
    match item:
        case rsvp.AnyMessageId(epoch, identifier, flags):
            return [str(identifier), f"epoch {epoch}", *_id_flags(flags)]
        case rsvp.MessageIdList(epoch, identifiers, flags):
            return [*map(str, identifiers), f"epoch {epoch}", *_id_flags(flags)]
        case rsvp.Hello(source, destination, ack):
            return ["ack" if ack else "request", f"instance {source:#x} > {destination:#x}"]
        case rsvp.RestartCap(restart_ms, recovery_ms):
            return [f"restart {_seconds(restart_ms)}", f"recovery {_seconds(recovery_ms)}"]
        case rsvp.Capability():
            return [
                when(item.transmit, "sends RecoveryPath"),
                when(item.desired, "wants RecoveryPath"),
                when(item.srefresh, "RecoveryPath Srefresh"),
            ]
        case rsvp.Integrity(key_id, sequence, digest):
            return [f"key {key_id}", f"sequence {sequence}", f"{len(digest)}-byte digest"]
    return None


def _id_flags(flags: int) -> list[str]:
    return [
        when(flags & rsvp.ACK_DESIRED, "ack desired"),
        when(flags & rsvp.RECOVERY_PATH, "RecoveryPath"),
    ]

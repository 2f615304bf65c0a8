"""Path and Resv state, read from messages and written back (RFC 3473 section 10)."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from gmplsd.model.drops import DropError
from gmplsd.model.labels import NULL_LABEL
from gmplsd.model.telink import Address
from gmplsd.wire.rsvp import (
    AdminStatus,
    Adspec,
    ExcludeRoute,
    ExplicitRoute,
    FilterSpec,
    Flowspec,
    Label,
    LabelRequest,
    LabelSet,
    LspAttributes,
    LspBit,
    LspRequiredAttributes,
    Message,
    MessageId,
    MessageType,
    MplsLabelRequest,
    NotifyRequest,
    ProtectionInfo,
    RecordRoute,
    RecoveryLabel,
    RsvpHop,
    RsvpObject,
    SenderTemplate,
    SenderTspec,
    Session,
    SessionAttribute,
    SetAction,
    Style,
    SuggestedLabel,
    TimeValues,
    TunnelInterfaceId,
    Unparsed,
    UpstreamLabel,
)
from gmplsd.wire.rsvp.session import Sender

# Source, destination, tunnel ID, extended tunnel ID, LSP ID and VPN.
LspKey = tuple[Address, Address, int, Address, int, int]

# How a path-provisioned LSP asks for the NULL label (RFC 6001 section 5.2.2).
ONLY_NULL = (LabelSet(SetAction.INCLUDE_LIST, (NULL_LABEL,)),)


_time_values = lru_cache(maxsize=16)(TimeValues)


def lsp_key(session: Session, sender: Sender, vpn: int) -> LspKey:
    extended = session.extended_tunnel_id
    return sender.address, session.endpoint, session.tunnel_id, extended, sender.lsp_id, vpn


class Path(NamedTuple):
    session: Session
    sender: SenderTemplate
    request: LabelRequest | MplsLabelRequest
    tspec: SenderTspec
    hop: RsvpHop | None = None
    route: ExplicitRoute | None = None
    protection: ProtectionInfo | None = None
    attribute: SessionAttribute | None = None
    attributes: LspAttributes | None = None
    required: LspRequiredAttributes | None = None
    exclude: ExcludeRoute | None = None
    notify: NotifyRequest | None = None
    admin: AdminStatus | None = None
    adspec: Adspec | None = None
    record: RecordRoute | None = None
    suggested: SuggestedLabel | None = None
    recovery: RecoveryLabel | None = None
    upstream: UpstreamLabel | None = None
    label_sets: tuple[LabelSet, ...] = ()
    interfaces: tuple[TunnelInterfaceId, ...] = ()
    passed: tuple[RsvpObject, ...] = ()  # unknown, and to be passed on (RFC 2205 section 3.10)

    @property
    def type(self) -> MessageType:
        return MessageType.PATH

    @property
    def name(self) -> str:
        return self.attribute.text if self.attribute else ""

    @property
    def is_pre_planned(self) -> bool:
        return self.required is not None and LspBit.PRE_PLANNED in self.required.bits

    @property
    def is_deleting(self) -> bool:
        return self.admin is not None and self.admin.deleting

    def has_bit(self, bit: LspBit) -> bool:
        return any(bit in each.bits for each in (self.attributes, self.required) if each)

    def objects(self, refresh_ms: int) -> Iterator[RsvpObject]:
        head = (self.session, self.hop, _time_values(refresh_ms), self.route, self.request)
        options = (self.attribute, self.attributes, self.required, self.exclude, self.notify)
        tail = (self.adspec, self.record, self.suggested, self.recovery, self.upstream)
        sender = (self.sender, self.tspec, *self.interfaces, *tail)
        all_ = (
            *head,
            self.protection,
            *self.label_sets,
            *options,
            self.admin,
            *self.passed,
            *sender,
        )
        return filter(None, all_)


class Resv(NamedTuple):
    """The reservation for one sender."""

    session: Session
    hop: RsvpHop
    style: Style
    flowspec: Flowspec
    filter: FilterSpec
    label: Label
    record: RecordRoute | None = None
    attributes: LspAttributes | None = None
    notify: NotifyRequest | None = None
    admin: AdminStatus | None = None
    interfaces: tuple[TunnelInterfaceId, ...] = ()
    passed: tuple[RsvpObject, ...] = ()

    @property
    def type(self) -> MessageType:
        return MessageType.RESV

    @property
    def is_pre_planned(self) -> bool:
        return self.attributes is not None and LspBit.PRE_PLANNED in self.attributes.bits

    @property
    def is_deleting(self) -> bool:
        return self.admin is not None and self.admin.deleting

    def objects(self, refresh_ms: int) -> Iterator[RsvpObject]:
        head = (self.session, self.hop, _time_values(refresh_ms), self.notify, self.admin)
        flow = (self.flowspec, self.filter, *self.interfaces, self.label, self.attributes)
        return filter(None, (*head, *self.passed, self.style, *flow, self.record))


_COMMON: dict[type, str] = {
    Session: "session",
    RsvpHop: "hop",
    NotifyRequest: "notify",
    AdminStatus: "admin",
    LspAttributes: "attributes",
    RecordRoute: "record",
}
_PATH_FIELDS = _COMMON | {
    SenderTemplate: "sender",
    LabelRequest: "request",
    MplsLabelRequest: "request",
    SenderTspec: "tspec",
    ExplicitRoute: "route",
    ProtectionInfo: "protection",
    SessionAttribute: "attribute",
    LspRequiredAttributes: "required",
    ExcludeRoute: "exclude",
    Adspec: "adspec",
    SuggestedLabel: "suggested",
    RecoveryLabel: "recovery",
    UpstreamLabel: "upstream",
}
_RESV_FIELDS = _COMMON | {
    Style: "style",
    Flowspec: "flowspec",
    FilterSpec: "filter",
    Label: "label",
}
_PER_SENDER = ("filter", "label", "record", "attributes", "interfaces")


def _collect(fields: dict[str, Any], each: RsvpObject, names: dict[type, str]) -> None:
    """Of repeated objects the first counts."""
    name = names.get(type(each))
    if name is not None:
        fields.setdefault(name, each)
    elif isinstance(each, TunnelInterfaceId):
        fields["interfaces"] = (*fields.get("interfaces", ()), each)
    elif isinstance(each, LabelSet) and names is _PATH_FIELDS:
        fields["label_sets"] = (*fields.get("label_sets", ()), each)
    elif isinstance(each, Unparsed) and each.forward:
        fields["passed"] = (*fields.get("passed", ()), each)


def _fields(message: Message, names: dict[type, str]) -> dict[str, Any] | None:
    """The quick way, for a message that has only objects which come once."""
    first = message.first
    fields = {names[cls]: each for cls, each in first.items() if cls in names}
    ignored = (TimeValues in first) + (MessageId in first)
    return fields if len(fields) + ignored == len(message.objects) else None


def read_path(message: Message) -> Path:
    fields = _fields(message, _PATH_FIELDS)
    if fields is None:
        fields = {}
        for each in message.objects:
            _collect(fields, each, _PATH_FIELDS)
    if not {"session", "sender", "request", "tspec", "hop"} <= fields.keys():
        raise DropError("missing-object", "Path")
    return Path(**fields)


def read_resv(message: Message) -> list[Resv]:
    """One for each filter spec. What follows a filter spec is that sender's."""
    simple = _fields(message, _RESV_FIELDS)
    flows: list[dict[str, Any]] = [simple or {}]
    for each in () if simple else message.objects:
        fields = flows[-1]
        if isinstance(each, FilterSpec) and "filter" in fields:
            fields = {name: value for name, value in fields.items() if name not in _PER_SENDER}
            flows.append(fields)
        elif isinstance(each, Flowspec) and "filter" in fields and "flowspec" in fields:
            shared = {name: value for name, value in fields.items() if name not in _PER_SENDER}
            flows.append(shared | {"flowspec": each})
            continue
        _collect(fields, each, _RESV_FIELDS)
    needed = {"session", "hop", "style", "flowspec", "filter", "label"}
    if not all(needed <= fields.keys() for fields in flows):
        raise DropError("missing-object", "Resv")
    return [Resv(**fields) for fields in flows]

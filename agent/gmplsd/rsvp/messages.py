"""Path and Resv state, read from messages and written back (RFC 3473 section 10)."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from gmplsd.model import trails
from gmplsd.model.drops import DropError
from gmplsd.model.labels import NULL_LABEL
from gmplsd.model.request import Demand
from gmplsd.model.telink import Address
from gmplsd.rsvp import own_attributes, traffic
from gmplsd.wire.rsvp import (
    Action,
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
    SessionFlag,
    SetAction,
    Style,
    SuggestedLabel,
    TimeValues,
    TunnelInterfaceId,
    UnknownClass,
    UnknownCType,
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
    """The Call ID is no part of it (RFC 4974 section 5.2.2)."""
    extended = session.extended_tunnel_id
    return sender.address, session.endpoint, session.tunnel_id, extended, sender.lsp_id, vpn


class Path(NamedTuple):
    session: Session
    sender: SenderTemplate
    request: LabelRequest | MplsLabelRequest
    tspec: SenderTspec
    protection: ProtectionInfo | None = None
    attribute: SessionAttribute | None = None
    attributes: LspAttributes | None = None
    required: LspRequiredAttributes | None = None
    exclude: ExcludeRoute | None = None
    notify: NotifyRequest | None = None
    admin: AdminStatus | None = None
    interfaces: tuple[TunnelInterfaceId, ...] = ()
    passed: tuple[RsvpObject, ...] = ()  # unknown, and to be passed on (RFC 2205 section 3.10)
    # The rest changes from link to link.
    hop: RsvpHop | None = None
    route: ExplicitRoute | None = None
    adspec: Adspec | None = None
    record: RecordRoute | None = None
    suggested: SuggestedLabel | None = None
    recovery: RecoveryLabel | None = None
    upstream: UpstreamLabel | None = None
    label_sets: tuple[LabelSet, ...] = ()

    @property
    def type(self) -> MessageType:
        return MessageType.PATH

    @property
    def name(self) -> str:
        return self.attribute.text if self.attribute else ""

    @property
    def trail(self) -> str:
        """Outside any VPN."""
        return trails.name(self.sender.address, self.session.tunnel_id)

    @property
    def is_constrained(self) -> bool:
        has_affinities = self.attribute is not None and self.attribute.affinities is not None
        return has_affinities or self.exclude is not None or self.protection is not None

    @property
    def is_stitching(self) -> bool:
        if self.has_bit(LspBit.STITCHING):
            return True
        return any(each.actions and Action.STITCHING in each.actions for each in self.interfaces)

    @property
    def asks_null_label(self) -> bool:
        """RFC 6001 section 5.2.2 does not say how: by the label set, or by the upstream label."""
        is_null = self.hop and self.upstream and self.upstream.value == NULL_LABEL
        return bool(is_null) or self.label_sets == ONLY_NULL

    @property
    def planned_bandwidth(self) -> int:
        """The rate that a path-provisioned packet or Ethernet LSP will have, if it says."""
        if self.tspec.traffic.bandwidth or isinstance(self.request, MplsLabelRequest):
            return 0
        return (self.adspec and self.adspec.bandwidth) or 0

    @property
    def serves_vpn(self) -> int | None:
        """The VPN of a core connection, and NO_VPN for another private link. None if unsaid."""
        return own_attributes.vpn(self.attributes)

    @property
    def demand(self) -> Demand:
        """Raises RefusedError."""
        demand = traffic.demand(self.request, self.tspec)
        if not demand.width:
            return demand
        rate, reach = own_attributes.signal(self.attributes)
        return demand._replace(bandwidth=rate, reach=reach)

    @property
    def is_pre_planned(self) -> bool:
        return self.has_bit(LspBit.PRE_PLANNED)

    @property
    def is_deleting(self) -> bool:
        return self.admin is not None and self.admin.deleting

    def has_flag(self, flag: SessionFlag) -> bool:
        return self.attribute is not None and bool(self.attribute.flags & flag.value)

    def has_bit(self, bit: LspBit) -> bool:
        optional, required = self.attributes, self.required
        return bool((optional and bit in optional.bits) or (required and bit in required.bits))

    def objects(self, refresh_ms: int) -> Iterator[RsvpObject]:
        head = (self.session, self.hop, _time_values(refresh_ms), self.route, self.request)
        labels = (self.protection, *self.label_sets)
        options = (self.attribute, self.attributes, self.required, self.exclude, self.notify)
        sender = (self.sender, self.tspec, *self.interfaces, self.adspec, self.record)
        tail = (self.suggested, self.recovery, self.upstream)
        return filter(None, (*head, *labels, *options, self.admin, *self.passed, *sender, *tail))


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
        return filter(None, (*head, *self.passed, self.style, self.flowspec, *self.per_sender))

    @property
    def per_sender(self) -> tuple[RsvpObject | None, ...]:
        return self.filter, *self.interfaces, self.label, self.attributes, self.record


class SharedResv(NamedTuple):
    """One shared-explicit Resv for several senders (RFC 3209 section 4.6.4)."""

    resvs: tuple[Resv, ...]

    @property
    def type(self) -> MessageType:
        return MessageType.RESV

    def objects(self, refresh_ms: int) -> Iterator[RsvpObject]:
        first, *others = self.resvs
        largest = max((each.flowspec for each in self.resvs), key=lambda e: e.traffic.bandwidth)
        yield from first._replace(flowspec=largest).objects(refresh_ms)
        for each in others:
            yield from filter(None, each.per_sender)


END_TO_END = Path._fields.index("hop")  # how many of a Path's fields a node passes on as they are

# What follows a filter spec, and is that sender's alone.
_PER_SENDER = (FilterSpec, Label, RecordRoute, LspAttributes, TunnelInterfaceId)


def read_path(message: Message) -> Path:
    """Of repeated objects the first counts."""
    first, get = message.first, message.first.get
    try:
        request = get(LabelRequest) or first[MplsLabelRequest]
        return Path(
            first[Session],
            first[SenderTemplate],
            request,
            first[SenderTspec],
            get(ProtectionInfo),
            get(SessionAttribute),
            get(LspAttributes),
            get(LspRequiredAttributes),
            get(ExcludeRoute),
            get(NotifyRequest),
            get(AdminStatus),
            message.all(TunnelInterfaceId) if TunnelInterfaceId in first else (),
            _passed(message),
            first[RsvpHop],
            get(ExplicitRoute),
            get(Adspec),
            get(RecordRoute),
            get(SuggestedLabel),
            get(RecoveryLabel),
            get(UpstreamLabel),
            message.all(LabelSet) if LabelSet in first else (),
        )
    except KeyError as missing:
        raise _without(message, missing) from None


def read_resv(message: Message) -> list[Resv]:
    """One for each filter spec."""
    if len(message.first) == len(message.objects):
        return [_read_flow(message)]
    return [_read_flow(Message(message.type, tuple(each))) for each in _flows(message)]


def _flows(message: Message) -> Iterator[list[RsvpObject]]:
    """For each sender its own objects, and those that it has in common with the one before."""
    flow: list[RsvpObject] = []
    for each in message.objects:
        if isinstance(each, FilterSpec | Flowspec):
            held = set(map(type, flow))
            if FilterSpec in held and type(each) in held:
                yield flow
                flow = [e for e in flow if not isinstance(e, (*_PER_SENDER, type(each)))]
        flow.append(each)
    yield flow


def _read_flow(message: Message) -> Resv:
    first, get = message.first, message.first.get
    try:
        return Resv(
            first[Session],
            first[RsvpHop],
            first[Style],
            first[Flowspec],
            first[FilterSpec],
            first[Label],
            get(RecordRoute),
            get(LspAttributes),
            get(NotifyRequest),
            get(AdminStatus),
            message.all(TunnelInterfaceId) if TunnelInterfaceId in first else (),
            _passed(message),
        )
    except KeyError as missing:
        raise _without(message, missing) from None


def _passed(message: Message) -> tuple[RsvpObject, ...]:
    if UnknownClass not in message.first and UnknownCType not in message.first:
        return ()
    return tuple(each for each in message.all(Unparsed) if each.forward)


def _without(message: Message, missing: KeyError) -> DropError:
    detail = f"{message.type.rfc_name} without {missing.args[0].__name__}"
    return DropError("missing-object", detail)

"""A tunnel's settings as the Path that asks for them."""

from dataclasses import replace
from typing import NamedTuple

from gmplsd.layers import hierarchy
from gmplsd.model.bandwidth import least_advertised
from gmplsd.model.labels import NULL_LABEL
from gmplsd.model.policy import NO_POLICY
from gmplsd.model.request import Affinities, Demand, Exclusion, Request, Scope
from gmplsd.model.settings import NO_VPN, SignallingMode, TunnelSettings
from gmplsd.model.switching import Payload, Switching
from gmplsd.model.telink import RouterId
from gmplsd.rsvp import exclusions, own_attributes, routes, traffic
from gmplsd.rsvp.messages import ONLY_NULL, Path
from gmplsd.te.datalink import Need
from gmplsd.te.faults import refusal
from gmplsd.te.route import Route
from gmplsd.wire.rsvp import (
    AdminStatus,
    Adspec,
    Error,
    LspAttributes,
    LspBit,
    LspRequiredAttributes,
    MplsLabelRequest,
    NotifyRequest,
    ProtectionInfo,
    RecordRoute,
    SenderTemplate,
    Session,
    SessionAttribute,
    SessionFlag,
    UpstreamLabel,
    session_name,
)

_PRE_PLANNED = LspRequiredAttributes.of(LspBit.PRE_PLANNED)
_SHARED = int(SessionFlag.SE_STYLE)
_WITH_LABELS = int(SessionFlag.SE_STYLE | SessionFlag.LABEL_RECORDING)
_RECORD = RecordRoute(())
_BIDIRECTIONAL = UpstreamLabel(NULL_LABEL)  # each node puts its own label in
_ADSPEC = Adspec.of(traffic.LARGEST_PACKET)
_NO_AFFINITIES = Affinities()
_MAX_ROUTE_SIZE = 60_000  # of the 65,535 bytes of a message


class Mode(NamedTuple):
    """What shapes the Path of a tunnel, besides its settings."""

    need: Need = Need()
    is_drained: bool = False
    is_legacy: bool = False  # its egress knows only RFC 3477
    vpn: int = NO_VPN  # of a core connection
    has_met_router: bool = False  # a node has refused a GMPLS object


def can_be_mpls(settings: TunnelSettings) -> bool:
    request = settings.request
    is_plain = request.switching is Switching.PSC_1 and not request.needs_gmpls
    return is_plain and settings.signalling is not SignallingMode.GMPLS


def is_mpls(settings: TunnelSettings, mode: Mode, route: Route | None) -> bool:
    has_routers = mode.has_met_router or (route is not None and route.has_routers)
    return (has_routers or settings.signalling is SignallingMode.MPLS) and can_be_mpls(settings)


def new_mpls_path(
    settings: TunnelSettings, session: Session, sender: SenderTemplate, demand: Demand
) -> Path:
    """With only the objects that every router knows, and the XRO, which it passes on."""
    request = settings.request
    return Path(
        session,
        sender,
        MplsLabelRequest(request.payload or Payload.IPV4),
        traffic.tspec(demand, request.mtu),
        exclude=exclusions.write(request.exclusions),
        record=_RECORD,
    )


def new_path(
    node: RouterId,
    request: Request,
    session: Session,
    sender: SenderTemplate,
    demand: Demand,
    payload: Payload,
    avoid: tuple[Exclusion, ...],
) -> Path:
    """What is fixed for the life of an LSP. `revised` adds the rest."""
    # A node further on may pick a component or a lower-layer route, and should know what failed.
    hints = (replace(each, avoid=True) for each in avoid if each.scope is Scope.INTERFACE)
    return Path(
        session,
        sender,
        traffic.label_request(demand, payload),
        traffic.tspec(demand, request.mtu),
        protection=ProtectionInfo(request.protection) if request.protection else None,
        attributes=LspAttributes((own_attributes.policy_tlv(request.policy),)),
        exclude=exclusions.write((*request.exclusions, *hints)),
        notify=NotifyRequest(node),
        record=_RECORD,
        upstream=_BIDIRECTIONAL if request.bidirectional else None,
    )


def revised(
    node: RouterId,
    path: Path,
    settings: TunnelSettings,
    demand: Demand,
    mode: Mode,
    records_labels: bool,
) -> Path:
    """`path` with all that can change while the LSP keeps its route."""
    request, layer, need = settings.request, demand.switching, mode.need
    is_path_only = settings.path_provisioned and not need.reserved
    # A soft FA whose users are all pre-planned holds its resources, and is not connected.
    is_soft = settings.pre_planned or (
        settings.path_provisioned and layer.is_circuit and need.reserved
    )
    setup = min(request.setup_priority, need.setup)
    hold = min(settings.hold_priority, setup, need.hold)
    is_plain = isinstance(path.request, MplsLabelRequest)
    flags = _WITH_LABELS if records_labels or is_plain else _SHARED
    affinities = None if request.affinities == _NO_AFFINITIES else request.affinities
    name = session_name(settings.name)
    adspec = _ADSPEC if layer.is_packet else None
    if settings.path_provisioned and not layer.is_circuit:
        # With no bandwidth signalled, this is how the egress learns the size of a soft FA.
        adspec = Adspec.of(traffic.LARGEST_PACKET, demand.bandwidth)
        demand = demand._replace(bandwidth=0) if is_path_only else demand
    links = [
        hierarchy.forward(node, path.trail, each, legacy=mode.is_legacy)
        for each in settings.hierarchy
    ]
    return path._replace(
        tspec=traffic.tspec(demand, request.mtu),
        attribute=SessionAttribute(setup, hold, flags, name, affinities),
        required=_PRE_PLANNED if is_soft and not need.committed else None,
        attributes=None if is_plain else _attributes(path, settings, demand, mode.vpn),
        label_sets=ONLY_NULL if is_path_only and layer.is_circuit else (),
        admin=AdminStatus(down=True) if mode.is_drained else None,
        adspec=adspec,
        interfaces=tuple(links),
    )


def _attributes(
    path: Path, settings: TunnelSettings, demand: Demand, vpn: int
) -> LspAttributes | None:
    request, links = settings.request, settings.hierarchy
    bits = [LspBit.STITCHING] * request.stitching
    bits += [LspBit.END_TO_END_REROUTING] * bool(request.route)
    tlvs = LspAttributes.of(*bits).tlvs if bits else ()
    if any(each.private for each in links):
        tlvs += (own_attributes.vpn_tlv(vpn),)
    if demand.width:
        tlvs += (own_attributes.signal_tlv(demand),)
    if (policy := own_attributes.policy(path.attributes)) != NO_POLICY:
        tlvs += (own_attributes.policy_tlv(policy),)
    return LspAttributes(tlvs) if tlvs else None


def as_at_ingress(path: Path) -> Path:
    """A Path that this node once sent, without what was particular to its first link."""
    return path._replace(
        hop=None,
        route=None,
        record=_RECORD,
        suggested=None,
        recovery=None,
        upstream=path.upstream and _BIDIRECTIONAL,
        label_sets=ONLY_NULL if path.label_sets == ONLY_NULL else (),
    )


def check_size(request: Request) -> None:
    """Raises RefusedError if no Path could carry the constraints."""
    if any(len(hop.exclusions) > exclusions.MAX_EXCLUSIONS for hop in request.route):
        detail = f"a hop has at most {exclusions.MAX_EXCLUSIONS} exclusions"
        raise refusal(Error.EXRS_TOO_COMPLEX, detail)
    objects = filter(
        None, (routes.explicit_route(request.route), exclusions.write(request.exclusions))
    )
    size = sum(len(each.encode()) for obj in objects for each in obj.subobjects)
    if size > _MAX_ROUTE_SIZE:
        detail = (
            f"its hops and exclusions take {size} bytes, and a Path has room for {_MAX_ROUTE_SIZE}"
        )
        raise refusal(Error.BAD_EXPLICIT_ROUTE, detail)


def serves(path: Path, demand: Demand, request: Request) -> bool:
    """Whether an LSP's Path asks for what `request` does, its explicit route aside."""
    asked = routes.request(path, demand)
    least = least_advertised(request.bandwidth)
    is_sized = demand.bandwidth == least or (
        demand.switching.is_circuit and demand.bandwidth > least
    )
    given = (
        (request.encoding, asked.encoding),
        (request.signal, asked.signal),
        (request.payload, asked.payload),
    )
    return (
        (is_sized or request.signal is not None)
        and request.slot_width in (0, demand.width)
        and all(ours in (None, theirs) for ours, theirs in given)
        and (asked.protection, asked.affinities) == (request.protection, request.affinities)
        and set(request.exclusions) <= set(asked.exclusions)
    )


def session(settings: TunnelSettings) -> object:
    """What no LSP can take over from another."""
    request = settings.request
    kind = request.switching, request.bidirectional, request.stitching
    return request.destination, request.source, settings.call, kind


def route(settings: TunnelSettings) -> object:
    """What no LSP can change while it keeps its route."""
    request = replace(settings.request, forms_link=False, needs_gmpls="")
    return request, settings.instance, settings.signalling

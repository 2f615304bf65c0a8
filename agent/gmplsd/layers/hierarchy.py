"""LSP_TUNNEL_INTERFACE_ID: asking for links, granting them, and checking the answer (RFC 6107)."""

from collections.abc import Sequence
from typing import NamedTuple

from gmplsd.layers import identifiers
from gmplsd.model import trails
from gmplsd.model.settings import SAME_INSTANCE, Ends, HierarchySettings, NodeSettings
from gmplsd.model.telink import Address, Interface, RouterId
from gmplsd.rsvp.lsp import Lsp
from gmplsd.te.faults import refusal
from gmplsd.te.links import Links
from gmplsd.wire.rsvp import (
    Action,
    ComponentLink,
    Error,
    IgpInstance,
    LspBit,
    RecordedAttributes,
    TunnelInterfaceId,
)
from gmplsd.wire.rsvp.fields import is_ipv6
from gmplsd.wire.rsvp.hierarchy import LinkTlv

_KNOWN_ACTIONS = Action(0x1F)


class Agreed(NamedTuple):
    """A link that an LSP forms, as this end sees it."""

    name: str
    instance: int
    actions: Action
    ends: Ends
    component: Ends  # the same, unless the link is a bundle


def actions_of(settings: HierarchySettings) -> Action:
    flags = {
        Action.PRIVATE: settings.private,
        Action.NOT_TE_LINK: not settings.te_link,
        Action.ROUTING_ADJACENCY: settings.routing_adjacency,
        Action.BUNDLE: settings.bundle,
        Action.STITCHING: settings.stitching,
    }
    return Action(sum(flag for flag, is_set in flags.items() if is_set))


def forward(
    node: RouterId, trail: str, wanted: HierarchySettings, *, legacy: bool
) -> TunnelInterfaceId:
    """`legacy` gives C-Type 1 where that says the same."""
    actions, name = actions_of(wanted), trails.link_of(trail)
    tlvs: list[LinkTlv] = []
    if wanted.instance != SAME_INSTANCE and not wanted.private:  # section 3.2
        tlvs.append(IgpInstance(wanted.instance))
    if wanted.bundle:
        tlvs.append(_component_tlv(identifiers.own_end(node, wanted.component, name)))
    end = identifiers.own_end(node, wanted.identity, f"{name}@{wanted.instance}" if tlvs else name)
    is_plain = legacy and not actions and not tlvs and end.id is not None
    return TunnelInterfaceId(end.address, end.id, None if is_plain else actions, tuple(tlvs))


def reflected(asked: TunnelInterfaceId) -> Action | None:
    """Section 3.1.2: the reserved bits are sent as zero."""
    return asked.actions and asked.actions & _KNOWN_ACTIONS


def answer(node: RouterId, lsp: Lsp) -> tuple[TunnelInterfaceId, ...]:
    """The Reverse Interface IDs that `node` gives as the egress."""
    replies = []
    for asked in lsp.path.interfaces:
        end = identifiers.answering_end(node, _end(asked), _name(lsp, asked))
        tlvs: tuple[LinkTlv, ...] = ()
        if Action.BUNDLE in _actions(lsp, asked):
            name = trails.link_of(lsp.trail)
            component = identifiers.answering_end(node, _component(asked, lsp.source), name)
            tlvs = (_component_tlv(component),)
        replies.append(TunnelInterfaceId(end.address, end.id, reflected(asked), tlvs))
    return tuple(replies)


def answer_differs(
    replies: Sequence[TunnelInterfaceId], asked: Sequence[TunnelInterfaceId]
) -> bool:
    """Whether an egress that has given `replies` would show in a new Resv that it grants `asked`.

    Nothing else acknowledges a change, and a new identifier or instance need not alter the reply.
    """

    def shape(each: TunnelInterfaceId) -> object:
        return each.c_type, each.actions, tuple(map(_family, each.components))

    return list(map(shape, replies)) != list(map(shape, asked))


def agreed(
    lsp: Lsp, replies: Sequence[TunnelInterfaceId], nodes: tuple[RouterId, RouterId]
) -> list[Agreed]:
    """`nodes` are this end and the other."""
    links = []
    for asked, reply in zip(lsp.path.interfaces, replies, strict=False):
        actions = _actions(lsp, asked)
        ours, theirs = (reply, asked) if lsp.incoming else (asked, reply)
        ends = component = Ends(_end(ours), _end(theirs))
        if Action.BUNDLE in actions:
            component = Ends(_component(ours, nodes[0]), _component(theirs, nodes[1]))
        links.append(Agreed(_name(lsp, asked), _instance(lsp, asked), actions, ends, component))
    return links


def check_request(settings: NodeSettings, lsp: Lsp) -> None:
    """Sections 3.4 and 3.6. The egress takes no one's word unless its policy says so."""
    policy, asked_for = settings.hierarchy, lsp.path.interfaces
    instances = [_instance(lsp, each) for each in asked_for]
    if len(set(instances)) < len(instances):
        raise refusal(Error.IGP_INSTANCE_DENIED, "two links are asked for in one instance")
    for asked, instance in zip(asked_for, instances, strict=True):
        actions = _actions(lsp, asked)
        if _family(asked.address if asked.interface_id is None else 0) not in policy.identifiers:
            raise refusal(Error.LINK_ADDRESS_UNSUPPORTED)
        may_form = policy.private if Action.PRIVATE in actions else policy.advertise
        is_adjacency = Action.ROUTING_ADJACENCY in actions
        denials = {
            Error.ADVERTISEMENT_DENIED: not may_form,
            Error.TE_LINK_DENIED: Action.NOT_TE_LINK not in actions and not policy.te_link,
            Error.ROUTING_ADJACENCY_DENIED: is_adjacency and not policy.routing_adjacency,
            Error.ROUTING_ADJACENCY_UNSUPPORTED: is_adjacency and not lsp.is_bidirectional,
            Error.BUNDLE_DENIED: Action.BUNDLE in actions and not policy.bundle,
            Error.LSP_STITCHING_UNSUPPORTED: Action.STITCHING in actions and not policy.stitching,
            Error.IGP_INSTANCE_UNKNOWN: instance not in settings.ospf.instances,
            Error.IGP_INSTANCE_DENIED: instance not in (_crossed(lsp), *policy.instances),
        }
        for error, applies in denials.items():
            if applies:
                raise refusal(error)
        if Action.BUNDLE in actions:
            check_component(asked)
            if _family(asked.components[0]) not in policy.identifiers:
                raise refusal(Error.COMPONENT_FAMILY_UNSUPPORTED)


def check_component(interface: TunnelInterfaceId) -> None:
    """Section 3.3."""
    if not interface.components:
        raise refusal(Error.COMPONENT_MISSING)
    if len(interface.components) > 1 or interface.components[0] in (0, "0.0.0.0", "::"):
        raise refusal(Error.COMPONENT_INVALID)


def check_reply(lsp: Lsp, replies: Sequence[TunnelInterfaceId]) -> None:
    """Section 3.6, at the ingress."""
    if len(replies) < len(lsp.path.interfaces):
        raise refusal(Error.ADVERTISEMENT_UNSUPPORTED, "the egress named no interface of its own")
    for asked, reply in zip(lsp.path.interfaces, replies, strict=False):
        if _family(_end(asked).id or asked.address) != _family(_end(reply).id or reply.address):
            raise refusal(Error.LINK_ADDRESS_UNSUPPORTED, "the egress answered in another family")
        if Action.BUNDLE in _actions(lsp, asked):
            check_component(reply)
            if _family(asked.components[0]) != _family(reply.components[0]):
                raise refusal(Error.COMPONENT_FAMILY_UNSUPPORTED)
    record = lsp.resv and lsp.resv.record
    if record and lsp.path.is_stitching:  # RFC 5150 section 5.1.1
        flags = (each.bits for each in record.subobjects if isinstance(each, RecordedAttributes))
        if not any(LspBit.STITCHING in bits for bits in flags):
            raise refusal(Error.STITCHING_UNSUPPORTED, "the egress is not ready to stitch")


def check_unused(links: Links, vpn: int, remote: RouterId, data: str, wanted: list[Agreed]) -> None:
    """No identifier may stand for two links, or for two components."""
    for link in wanted:
        same = links.by_name.get(link.name)
        if same and same.settings.remote_node != remote:
            raise refusal(Error.LINK_ADDRESS_UNSUPPORTED, f"{link.name} leads elsewhere")
        for end, part in zip(link.ends, link.component, strict=True):
            other, member = links.named(end, vpn), links.member(part, vpn)
            is_ours = other and any(each.data.name == data for each in other.members)
            if (other and other is not same and not is_ours) or links.is_shared(end, vpn):
                raise refusal(Error.LINK_ADDRESS_UNSUPPORTED, f"{end} is in use")
            if member and member.data.name != data:
                raise refusal(Error.COMPONENT_INVALID, f"{part} is in use")


def _actions(lsp: Lsp, asked: TunnelInterfaceId) -> Action:
    stitching = Action.STITCHING if lsp.path.is_stitching else Action.NONE
    return (asked.actions or Action.NONE) & _KNOWN_ACTIONS | stitching


def _crossed(lsp: Lsp) -> int:
    return lsp.sides[0].member.link.settings.instance


def _instance(lsp: Lsp, asked: TunnelInterfaceId) -> int:
    is_same = asked.igp_instance == SAME_INSTANCE or Action.PRIVATE in _actions(lsp, asked)
    return _crossed(lsp) if is_same else asked.igp_instance


def _name(lsp: Lsp, asked: TunnelInterfaceId) -> str:
    name, instance = trails.link_of(lsp.trail), _instance(lsp, asked)
    if Action.BUNDLE in _actions(lsp, asked):
        name = f"bundle:{lsp.source}:{asked.interface_id or asked.address}"
    return name if instance == _crossed(lsp) else f"{name}@{instance}"


def _end(interface: TunnelInterfaceId) -> Interface:
    return Interface(interface.address, interface.interface_id)


def _component(interface: TunnelInterfaceId, node: RouterId) -> Interface:
    """An unnumbered component is named within its node, also in a numbered bundle."""
    identifier = interface.components[0]
    return Interface(identifier) if isinstance(identifier, str) else Interface(node, identifier)


def _component_tlv(end: Interface) -> ComponentLink:
    return ComponentLink(end.address if end.id is None else end.id)


def _family(identifier: int | Address) -> str:
    if isinstance(identifier, int):
        return "unnumbered"
    return "ipv6" if is_ipv6(identifier) else "ipv4"

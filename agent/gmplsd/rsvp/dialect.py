"""All that differs between GMPLS (RFC 3473) and the RSVP-TE of MPLS routers (RFC 3209).

The C-Type of an LSP's LABEL_REQUEST says which it speaks, from end to end.
"""

from functools import lru_cache

from gmplsd.model.caches import recurring
from gmplsd.model.request import Hop
from gmplsd.model.spectrum import to_words
from gmplsd.model.telink import Address, Interface, RouterId
from gmplsd.rsvp import interface_ids, routes
from gmplsd.rsvp.messages import Path
from gmplsd.te.faults import Fault
from gmplsd.te.link import LocalLink, Member
from gmplsd.te.links import Links
from gmplsd.te.route import Route
from gmplsd.wire.rsvp import (
    AcceptableLabelSet,
    Adspec,
    ClassNum,
    Error,
    ErrorCode,
    ErrorFlag,
    ErrorSpec,
    Label,
    LabelRequest,
    Message,
    MplsLabelRequest,
    Prefix,
    RecordFlag,
    RsvpHop,
    RsvpObject,
    SessionFlag,
    SetAction,
    Subobject,
)
from gmplsd.wire.rsvp.errors import ErrorPair
from gmplsd.wire.rsvp.labels import GENERALIZED_LABEL, MPLS_LABEL

# What an MPLS router answers to a generalized LABEL_REQUEST.
NO_GMPLS: ErrorPair = ErrorCode.UNKNOWN_C_TYPE, ClassNum.LABEL_REQUEST << 8 | 4
_NEW_IN_GMPLS = (
    ClassNum.LABEL_REQUEST,
    ClassNum.RSVP_HOP,
    ClassNum.PROTECTION,
    ClassNum.LABEL_SET,
    ClassNum.UPSTREAM_LABEL,
)
# To a router these would be mere notices, since their code is Notify.
_FAILURES = (Error.LSP_LOCALLY_FAILED, Error.LSP_FAILURE)


class Dialect:
    """GMPLS. `Mpls` overrides what routers do otherwise."""

    name = "gmpls"
    label_type = GENERALIZED_LABEL
    sender_classes: tuple[ClassNum, ...] = (ClassNum.SENDER_TEMPLATE, ClassNum.SENDER_TSPEC)
    removes_state = True  # a PathErr can say that the LSP is gone (RFC 3473 section 4.4)
    changes_in_place = True  # and announces its deletion
    merges_resvs = False
    fits_mtu = False  # a recorded route is dropped to that end
    has_restart_helpers = True  # its neighbours give its labels back after a restart

    def neighbor(self, link: LocalLink | None, theirs: RsvpHop | None = None) -> Address | None:
        """The interface that messages over the link go to. None sends them to the node."""
        return None

    def path_hop(self, node: RouterId, member: Member, links: Links) -> RsvpHop:
        return _hop(node, member.ends.near)

    def reply_hop(self, node: RouterId, link: LocalLink | None, theirs: RsvpHop | None) -> RsvpHop:
        """The handle and the interface TLVs go back as they came (RFC 3473 section 8.1.2)."""
        return _echoed(self.own_address(node, link, theirs), theirs)

    def own_address(
        self, node: RouterId, link: LocalLink | None, theirs: RsvpHop | None = None
    ) -> Address:
        return link.settings.ends.near.address if link and self.neighbor(link, theirs) else node

    def explicit_hops(self, route: Route, destination: Address) -> tuple[Hop, ...]:
        return route.onward

    def finish(self, path: Path, member: Member, *, is_transit: bool) -> Path:
        """A Path as it is to leave on `member`."""
        return path

    def sender(self, path: Path) -> tuple[RsvpObject, ...]:
        """The sender descriptor of a PathErr or a PathTear."""
        return path.sender, path.tspec

    def starts_record(self, path: Path) -> bool:
        """Whether the egress puts an RRO in its Resv."""
        return path.record is not None

    def node_id(self, node: RouterId, path: Path) -> tuple[Subobject, ...]:
        """What a Resv records of this node ahead of its interface."""
        return ()

    def error(self, node: RouterId, fault: Fault, *, removed: bool) -> list[RsvpObject]:
        tlvs = (interface_ids.interface_tlv(fault.interface),) if fault.interface else None
        flags = ErrorFlag.PATH_STATE_REMOVED if removed else 0
        objects: list[RsvpObject] = [ErrorSpec(fault.node or node, fault.error, flags, tlvs)]
        if fault.acceptable:
            objects.append(AcceptableLabelSet(SetAction.INCLUDE_LIST, to_words(fault.acceptable)))
        return objects


class Mpls(Dialect):
    name = "mpls"
    label_type = MPLS_LABEL
    sender_classes = (*Dialect.sender_classes, ClassNum.ADSPEC)
    removes_state = changes_in_place = has_restart_helpers = False
    merges_resvs = fits_mtu = True

    def neighbor(self, link: LocalLink | None, theirs: RsvpHop | None = None) -> Address | None:
        far = link.far_address if link else None
        return far if theirs is None or theirs.address == far else None

    def path_hop(self, node: RouterId, member: Member, links: Links) -> RsvpHop:
        """An IF_ID hop only where an address cannot name the link, so never toward a router."""
        link = member.link
        is_named = (link.far_address and member.ends == link.settings.ends) or (
            links.physical_to(link.settings.remote_node, link.settings.vpn) == [member]
        )
        return _hop(self.own_address(node, link), None if is_named else member.ends.near)

    def explicit_hops(self, route: Route, destination: Address) -> tuple[Hop, ...]:
        hops, last = route.far_ends, Hop(Interface(destination))
        return (*hops, *(() if hops[-1] == last else (last,)), *route.egress_control)

    def finish(self, path: Path, member: Member, *, is_transit: bool) -> Path:
        """Some routers follow nothing but an explicit route, even for the last hop."""
        link = member.link
        next_hop = Hop(Interface(link.far_address or link.settings.remote_node))
        return path._replace(
            route=path.route or routes.explicit_route((next_hop,)),
            adspec=_one_hop_on(path.adspec) if path.adspec and is_transit else path.adspec,
            label_sets=(),
            suggested=None,
        )

    def sender(self, path: Path) -> tuple[RsvpObject, ...]:
        return path.sender, path.tspec, *filter(None, (path.adspec,))

    def starts_record(self, path: Path) -> bool:
        """Cisco IOS asks for labels with no RRO in its Path."""
        return path.record is not None or path.has_flag(SessionFlag.LABEL_RECORDING)

    def node_id(self, node: RouterId, path: Path) -> tuple[Subobject, ...]:
        """A point of local repair finds its merge point by it (RFC 4561 section 3)."""
        is_wanted = path.record is None or path.has_flag(SessionFlag.LOCAL_PROTECTION)
        return (Prefix(node, 32, False, RecordFlag.NODE_ID),) if is_wanted else ()

    def error(self, node: RouterId, fault: Fault, *, removed: bool) -> list[RsvpObject]:
        """A numbered link is named by giving its address as the node (RFC 5710 section 2.1)."""
        place = fault.interface
        is_own = place and place.id is None and fault.error != Error.UNKNOWN_INTERFACE_INDEX
        error = Error.NO_ROUTE if fault.error in _FAILURES else fault.error
        return [ErrorSpec(fault.node or (place.address if place and is_own else node), error)]


GMPLS, MPLS = Dialect(), Mpls()


def of(request: LabelRequest | MplsLabelRequest) -> Dialect:
    return MPLS if isinstance(request, MplsLabelRequest) else GMPLS


def of_message(message: Message) -> Dialect:
    """Of a Path or a Resv that may be unreadable otherwise."""
    label = message.get(Label)
    is_mpls = MplsLabelRequest in message.first or (label and label.c_type == MPLS_LABEL)
    return MPLS if is_mpls else GMPLS


def refuses_gmpls(fault: Fault) -> bool:
    code, value = fault.error
    is_unknown = code in (ErrorCode.UNKNOWN_C_TYPE, ErrorCode.UNKNOWN_CLASS)
    return is_unknown and value >> 8 in _NEW_IN_GMPLS


# LSPs on one route have these in common, so they share one object and its bytes.


@lru_cache(maxsize=1024)
def _hop(address: Address, interface: Interface | None) -> RsvpHop:
    return RsvpHop(address, 0, (interface_ids.interface_tlv(interface),) if interface else None)


@recurring(maxsize=1024)
def _echoed(address: Address, theirs: RsvpHop | None) -> RsvpHop:
    return RsvpHop(address, theirs.handle, theirs.tlvs) if theirs else RsvpHop(address)


_one_hop_on = recurring(maxsize=1024)(Adspec.one_hop_on)

"""The state of one LSP at this node."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple, Protocol

from gmplsd.fabric.switchboard import Claim, Fabric
from gmplsd.model import trails
from gmplsd.model.labels import NULL_LABEL, LabelChoice
from gmplsd.model.request import Hop
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address
from gmplsd.model.timers import Timer
from gmplsd.rsvp import dialect
from gmplsd.rsvp.messages import Path, Resv, SharedResv, lsp_key
from gmplsd.rsvp.outbox import Content
from gmplsd.rsvp.peer import Peer, Soft
from gmplsd.te.assignment import Assigned
from gmplsd.te.crankback import Crankback
from gmplsd.te.datalink import Need
from gmplsd.te.faults import Fault
from gmplsd.te.labelspace import LabelSpace
from gmplsd.te.link import Member, Pool
from gmplsd.wire.rsvp import Error, ExplicitRoute, LabelSet, SessionFlag, TunnelInterfaceId

_SE_STYLE = int(SessionFlag.SE_STYLE)
_need = cache(Need)


class Head(Protocol):
    """What an LSP that starts here reports to."""

    def lsp_completed(self, lsp: "Lsp") -> None:
        """All that was asked has been done, up to the egress. Called after each change."""

    def lsp_warned(self, lsp: "Lsp", fault: Fault) -> None:
        """An error that left the LSP in place."""

    def lsp_failed(self, lsp: "Lsp", fault: Fault) -> None:
        """The LSP is gone."""


class Driver(Protocol):
    """What moves an LSP on."""

    def advance(self, lsp: "Lsp") -> None: ...

    def fail(self, lsp: "Lsp", fault: Fault) -> None: ...

    def refuse(self, lsp: "Lsp", fault: Fault) -> None: ...

    def expired(self, side: "Side") -> None: ...

    def sharing_resv(self, side: "Side") -> list["Side"]:
        """Those of its session from the same previous hop that have a Resv out, newest first."""


class NextHop(NamedTuple):
    member: Member
    hop: Hop | None = None  # with labels or exclusions for this link
    onward: ExplicitRoute | None = None
    leaves: bool = False  # the LSP ends here, and its traffic goes out on this link (RFC 4003)
    assigned: Assigned | None = None  # the wavelengths that path computation found


class Side(Soft):
    """An LSP on one link. Incoming, it hears Path and sends Resv; outgoing, the reverse."""

    __slots__ = (
        "assigned",
        "data",
        "hop",
        "is_outgoing",
        "is_stale",
        "label",
        "lsp",
        "member",
        "narrowed",
        "offer",
        "onward",
        "peer",
        "suggested",
        "upstream_label",
    )

    def __init__(self, lsp: "Lsp", to: NextHop, peer: Peer | None, *, is_outgoing: bool) -> None:
        super().__init__()
        self.lsp = lsp
        self.member, self.hop, self.onward, _, self.assigned = to
        self.data = to.member.data
        self.peer = peer
        self.is_outgoing = is_outgoing
        self.label: int | None = None
        self.upstream_label: int | None = None
        self.offer: tuple[LabelSet, ...] | None = None
        self.suggested: int | None = None
        # What downstream nodes have said they can take, and whether it is about the upstream label.
        self.narrowed: tuple[tuple[bool, LabelChoice], ...] = ()
        self.is_stale = False  # the neighbour may have lost its state

    @property
    def user(self) -> "Lsp":
        return self.lsp

    @property
    def address(self) -> Address | None:
        lsp = self.lsp
        return lsp.dialect.neighbor(self.member.link, None if self.is_outgoing else lsp.path.hop)

    def message(self, content: Content) -> tuple[Content, Sequence[Soft]]:
        if self.is_outgoing or not self.lsp.dialect.merges_resvs:
            return content, (self,)
        sides = self.lsp.driver.sharing_resv(self)
        return SharedResv(tuple(e.sent for e in sides if isinstance(e.sent, Resv))), sides

    def space(self, reverse: bool) -> LabelSpace:
        return self.data.space(self.is_outgoing != reverse, self.lsp.demand.switching)

    def get_label(self, reverse: bool) -> int | None:
        return self.upstream_label if reverse else self.label

    def set_label(self, reverse: bool, label: int | None) -> None:
        before, lsp = self.get_label(reverse), self.lsp
        if label == before:
            return
        space = self.space(reverse)
        if before is not None:
            space.release(before, self)
        if label is not None and (label != NULL_LABEL or not lsp.demand.switching.is_circuit):
            space.take(label, self)
        if reverse:
            self.upstream_label = label
        else:
            self.label = label
        self.data.changed()

    def expire(self) -> None:
        self.lsp.driver.expired(self)


class Lsp:
    __slots__ = (
        "client",
        "crankback",
        "demand",
        "dialect",
        "driver",
        "fabric",
        "forward",
        "has_null_label",
        "head",
        "hold",
        "incoming",
        "is_adopted",
        "is_bidirectional",
        "is_committed",
        "is_drained",
        "is_egress",
        "is_established",
        "is_gone",
        "is_pre_planned",
        "key",
        "leaving",
        "need",
        "outgoing",
        "path",
        "path_excess",
        "pool",
        "previous",
        "reply",
        "resv",
        "resv_excess",
        "reverse",
        "setup",
        "share",
        "sides",
        "trail",
        "vpn",
    )

    def __init__(self, driver: Driver, vpn: int, path: Path, head: Head | None = None) -> None:
        self.driver = driver
        self.vpn = vpn
        self.dialect = dialect.of(path.request)
        self.key = lsp_key(path.session, path.sender, vpn)
        shares = path.attribute and path.attribute.flags & _SE_STYLE
        self.share: Hashable = _share(path, vpn) if shares else self.key
        self.trail = trails.name(path.sender.address, path.session.tunnel_id, vpn)
        self.head = head
        self.crankback: Crankback | None = None  # while this node seeks a route for an edge node
        self.incoming: Side | None = None
        self.outgoing: Side | None = None
        self.sides: tuple[Side, ...] = ()
        self.is_egress = True
        self.resv: Resv | None = None
        self.previous: Path | None = None  # what to go back to if a change fails
        self.reply: tuple[TunnelInterfaceId, ...] = ()  # at the egress
        self.pool: Pool | None = None
        self.client: Switching | None = None  # the layer that the ingress wants to carry
        self.fabric: Fabric | None = None
        self.forward: Claim | None = None
        self.reverse: Claim | None = None
        self.leaving: Timer | None = None  # runs while a deletion is being announced
        self.is_established = False
        self.is_drained = False  # this egress is draining the link that the LSP forms
        self.is_adopted = False  # its cross-connects outlived a restart, and no Resv has come yet
        self.is_gone = False
        self.path_excess = self.resv_excess = 0  # what its longest messages add to the quota
        self.set_path(path)

    def set_path(self, path: Path) -> None:
        """Raises RefusedError, and changes nothing, if its traffic parameters will not do."""
        self.demand = path.demand
        self.path = path
        attribute = path.attribute
        self.setup = attribute.setup_priority if attribute else 7
        # Held more weakly than they are set up, two LSPs could preempt each other for ever.
        self.hold = min(attribute.holding_priority, self.setup) if attribute else 7
        self.is_pre_planned = path.is_pre_planned
        self.has_null_label = self.demand.switching.is_circuit and path.asks_null_label
        self.is_committed = not (self.is_pre_planned or self.has_null_label)
        self.need = _need(self.setup, self.hold, not self.has_null_label, self.is_committed)
        self.is_bidirectional = path.upstream is not None

    @property
    def source(self) -> Address:
        return self.path.sender.address

    @property
    def destination(self) -> Address:
        return self.path.session.endpoint

    @property
    def far_end(self) -> Address:
        """At the ingress, the egress; elsewhere, the ingress."""
        return self.source if self.incoming else self.destination

    def attach(self, side: Side) -> None:
        """The incoming side comes first."""
        self.sides += (side,)
        if side.is_outgoing:
            self.outgoing, self.is_egress = side, side.peer is None
        else:
            self.incoming = side

    def detach_outgoing(self) -> None:
        """It holds nothing, and is to be routed again."""
        self.sides = (self.incoming,) if self.incoming else ()
        self.outgoing, self.is_egress, self.resv = None, True, None

    @property
    def is_confirmed(self) -> bool:
        """Whether the nodes downstream have done what the Path now asks."""
        resv, side = self.resv, self.outgoing
        if side is None or side.peer is None:
            return True
        if resv is None or side.label is None:
            return False
        if self.previous is None:
            return self.is_pre_planned or not resv.is_pre_planned
        has_null = self.demand.switching.is_circuit and resv.label.value == NULL_LABEL
        as_asked = resv.is_pre_planned == self.is_pre_planned and has_null == self.has_null_label
        # A receiver may reserve another rate than is offered, so only the old one is no answer.
        before, rate = self.previous.tspec.traffic.bandwidth, resv.flowspec.traffic.bandwidth
        return as_asked and (
            rate == self.demand.bandwidth or rate != before or self.demand.width > 0
        )

    def evict(self, fault: Fault) -> None:
        self.driver.fail(self, fault)

    def connected(self) -> None:
        self.driver.advance(self)

    def not_connected(self, reason: str) -> None:
        place = self.sides[-1].member.ends.near
        self.driver.refuse(self, Fault(Error.TRAFFIC_CONTROL_SYSTEM_ERROR, reason, place))


def _share(path: Path, vpn: int) -> Hashable:
    """A session as a rule names its one ingress, and then its bytes say all, at no cost."""
    session, source = path.session, path.sender.address
    if session.call_id:
        session = replace(session, call_id=0)
    is_enough = session.extended_tunnel_id == source and not vpn
    return session.encode() if is_enough else (session.encode(), source, vpn)

"""Agents with no channels. They call one another, and every TE database is always up to date."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import count

from gmplsd.engine.node import Node
from gmplsd.files.text import FileError
from gmplsd.lab.topology import Lab
from gmplsd.model.telink import Address, TeLink
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.outbox import Content, OneShot
from gmplsd.rsvp.peer import Peer, Soft
from gmplsd.simulation.agents import Agents
from gmplsd.te.advert import discouraged
from gmplsd.te.datalink import LinkStatus
from gmplsd.te.link import LocalLink
from gmplsd.wire.rsvp import Message, MessageType, RsvpObject


class _Neighbor(Peer):
    """Nothing is encoded, acknowledged, refreshed or lost."""

    def __init__(
        self,
        hand_over: Callable[[Address, Message], None],
        context: Context,
        vpn: int,
        address: Address,
        transmit: Callable[[Address, bytes], None],
    ) -> None:
        super().__init__(context, vpn, address, transmit)
        self._hand_over = hand_over

    def hear(self, soft: Soft, message_id: int | None, refresh_ms: int) -> None:
        self.softs[soft] = None

    def send(
        self, kind: MessageType, objects: Iterable[RsvpObject], to: Address | None = None
    ) -> int:
        self._hand_over(self.address, Message(kind, tuple(objects)))
        return 0

    def _enqueue(self, to: Address | None, content: Content | OneShot) -> int:
        assert not isinstance(content, OneShot), "only `send` makes one"
        refresh_ms = self._context.settings.rsvp.refresh_interval * 1000
        return self.send(content.type, content.objects(refresh_ms))

    def _schedule_refresh(self) -> None:
        """State never expires."""


class DirectNetwork(Agents):
    def __init__(self, lab: Lab, seed: int) -> None:
        if edge := next((each for each in lab.nodes.values() if each.vpn), None):
            cause = f"{edge.name!r} is in a VPN, and only the signalled engine has VPNs"
            raise FileError(lab.filename, edge.line, cause)
        super().__init__(lab, seed)
        self._owners = {each.router_id: name for name, each in lab.nodes.items()}
        self._owners |= {e.address: e.node for link in lab.links for e in link.ends if e.address}
        self._routers = [name for name, each in lab.nodes.items() if not each.is_edge]
        self._lsas: dict[LocalLink, tuple[int, int]] = {}  # the instance and the opaque ID
        self._opaque_ids = count(1)
        for name, node in self.nodes.items():
            self._unplug(name, node)
        self.converge()

    def transmit(self, sender: str, port: int, payload: bytes) -> None:
        """What a node sends as it starts, before it is unplugged, is lost."""

    def _unplug(self, name: str, node: Node) -> None:
        settings = node.hub.settings
        node.hub.transport.new_peer = partial(_Neighbor, partial(self._hand_over, node))
        routers = {self.nodes[each].router_id for each in self._routers}
        node.ted.reachable = lambda instance, router: router in routers
        node.links.link_observers.append(partial(self._advertise, node))
        links = tuple(replace(each, wire=None) for each in settings.links)
        rsvp = replace(settings.rsvp, hello_interval=0)
        self.reconfigure(name, replace(settings, channels=(), links=links, rsvp=rsvp))
        for other in self._routers if name in self._routers else ():
            for instance in settings.ospf.instances:
                self.nodes[other].ted.set_optics(instance, node.router_id, 0, settings.optics)

    def _hand_over(self, sender: Node, to: Address, message: Message) -> None:
        if receiver := self._owners.get(to):
            self.later(0, partial(self._receive, receiver, sender.router_id, message))

    def _receive(self, name: str, sender: Address, message: Message) -> None:
        with self.inside(name) as node:
            node.hub.transport.handle(node.hub.transport.peer(0, sender), message, None)

    def _advertise(self, owner: Node, link: LocalLink) -> None:
        before, instance = self._lsas.pop(link, None), link.settings.instance
        is_advertised = link.is_advertised and self._owners[owner.router_id] in self._routers
        if before and (before[0] != instance or not is_advertised):
            self._flood(owner, *before, None)
            before = None
        if is_advertised:
            self._lsas[link] = before or (instance, next(self._opaque_ids))
            self._flood(owner, *self._lsas[link], link)

    def _flood(self, owner: Node, instance: int, opaque_id: int, link: LocalLink | None) -> None:
        described: tuple[TeLink, ...] = (owner.links.describe(link),) if link else ()
        if link and link.status is LinkStatus.DRAINING:
            described = tuple(map(discouraged, described))
        for name in self._routers:
            if self.nodes[name] is not owner:
                with self.inside(name) as node:
                    node.ted.update(instance, owner.router_id, opaque_id, described)

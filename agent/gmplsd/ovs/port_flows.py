"""The flows that a port has whatever LSPs there are: for the node's IP stack, ARP and label 0."""

from collections.abc import Iterator, Mapping
from ipaddress import IPv4Address

from gmplsd.model.settings import FabricSettings
from gmplsd.model.telink import Address
from gmplsd.ovs import arp, pipeline
from gmplsd.ovs import openflow as of
from gmplsd.ovs.openflow import Field, Flow, Rule, SwitchPort
from gmplsd.ovs.pipeline import PORT_TABLE, Hop, arriving

_IS_ARP = Field.ETH_TYPE.equals(of.ETHERTYPE_ARP)
_IS_EXPLICIT_NULL = pipeline.IS_MPLS + Field.MPLS_LABEL.equals(0)
_AGAIN = of.resubmit(PORT_TABLE)

_Rules = Iterator[tuple[Rule, bytes]]


class PortFlows:
    """A port that the bridge lacks gets none."""

    def __init__(self, settings: FabricSettings, ports: Mapping[str, SwitchPort]) -> None:
        self._settings = settings
        self._ports = ports
        self._layer = settings.switching

    def flows(self, macs: Mapping[Hop, int]) -> set[Flow]:
        rules: dict[Rule, bytes] = {}  # the clients on a port may share a gateway and a next hop
        for link, port in self._settings.ports.items():
            if port in self._ports:
                rules.update(self._of_link(link, self._ports[port]))
                if hop := pipeline.link_hop(self._settings, link):
                    rules.update(self._of_hop(hop, macs.get(hop, pipeline.FAR_END)))
        for client in self._settings.ip_clients.values():
            if client.addresses and (hop := pipeline.client_hop(client)):
                if hop.port in self._ports:
                    rules.update(self._of_hop(hop, macs.get(hop)))
                    rules.update(self._of_gateway(hop, client.addresses.local))
        return {pipeline.flow(self._layer, *each) for each in rules.items()}

    def _of_link(self, link: str, wire: SwitchPort) -> _Rules:
        untagged = arriving(wire.number, None)
        host = self._ports.get(self._settings.host_ports.get(link, ""))
        if host:
            yield self._rule(pipeline.HOST_PRIORITY, untagged), of.output(host.number)
            from_host = arriving(host.number, None)  # a tag would be a label
            yield self._rule(pipeline.HOST_PRIORITY, from_host), of.output(wire.number)
        if self._layer.is_packet and (host or link in self._settings.addresses):
            # It goes on as if it had come without that label (RFC 3032 section 2.1).
            to_host = Field.ETH_DST.set(host.address) if host else b""
            for bottom, pop in ((1, to_host + pipeline.POP_TO_IP), (0, pipeline.POP_TO_STACK)):
                match = untagged + _IS_EXPLICIT_NULL + Field.MPLS_BOS.equals(bottom)
                yield self._rule(pipeline.ANSWER_PRIORITY, match), pop + _AGAIN

    def _of_hop(self, hop: Hop, mac: int | None) -> _Rules:
        port = self._ports[hop.port]
        if mac is not None:
            send = pipeline.addressed(port.address, mac) + pipeline.leave(port.number, hop.vlan)
            yield hop.rule(self._layer), send
        # The agent gets a copy of its ARP packets, which then go where they would have gone.
        match = arriving(port.number, hop.vlan) + _IS_ARP + Field.REGISTER_15.equals(0)
        match += Field.ARP_SPA.equals(int(IPv4Address(hop.address)))
        copy = of.TO_CONTROLLER + Field.REGISTER_15.set(1) + _AGAIN
        yield self._rule(pipeline.LISTEN_PRIORITY, match), copy

    def _of_gateway(self, hop: Hop, local: Address) -> _Rules:
        """The switch answers ARP itself, and so it does while no agent runs."""
        port, address = self._ports[hop.port], int(IPv4Address(local))
        match = arriving(port.number, hop.vlan) + _IS_ARP
        match += Field.ARP_OP.equals(arp.REQUEST) + Field.ARP_TPA.equals(address)
        answer = Field.ARP_OP.set(arp.REPLY)
        for sender, target, own in (
            (Field.ETH_SRC, Field.ETH_DST, port.address),
            (Field.ARP_SHA, Field.ARP_THA, port.address),
            (Field.ARP_SPA, Field.ARP_TPA, address),
        ):
            answer += sender.save() + target.restore() + sender.set(own)
        back = pipeline.FORGET_PORT + of.output(port.number)
        yield self._rule(pipeline.ANSWER_PRIORITY, match), answer + back

    def _rule(self, priority: int, match: bytes) -> Rule:
        return Rule(PORT_TABLE, priority + pipeline.rank(self._layer), match)

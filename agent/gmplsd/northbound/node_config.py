"""The configuration of gmpls-node as settings, with the rules that YANG cannot state."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gmplsd.model.keys import KeyChain
from gmplsd.model.settings import (
    NO_VPN,
    ChannelOspf,
    ChannelSettings,
    FabricSettings,
    HierarchyPolicy,
    NetworkType,
    NodeSettings,
    OspfInstanceSettings,
    OspfSettings,
    PoolSettings,
    RsvpSettings,
    UdpEndpoint,
)
from gmplsd.model.switching import Encoding, Switching, native_encoding
from gmplsd.northbound import fabric_ports, keychains, links_config, optics_config, values
from gmplsd.ospf.authentication import check_chain
from gmplsd.store.api import Config, Data, DataError, predicate
from gmplsd.wire.rsvp.fields import is_ipv6
from gmplsd.wire.rsvp.integrity import MAX_KEY_ID

PATH = "/gmpls-node:node"
CALL_REFRESH = "/gmpls-calls:calls/refresh-interval"
# What `read` depends on.
SOURCES = (PATH, links_config.PATH, keychains.PATH, CALL_REFRESH)

_CHANNEL = f"{PATH}/control-channels/channel"
_NO_ROUTER_ID = "0.0.0.0"


def read(config: Config, drivers: frozenset[str]) -> NodeSettings | None:
    """None for a node with no router ID, which stays idle. Raises DataError."""
    node, chains = config.container(PATH), keychains.read(config)
    vpns = node.get("vpns", {}).get("vpn", ())
    vpn_ids = {each["name"]: each["id"] for each in vpns}
    control, policy, ospf = node["control-channels"], node["policy"], _ospf(node["ospf"])
    fabrics = tuple(_fabric(each, drivers) for each in node.get("fabrics", {}).get("fabric", ()))
    layers = {each.switching for each in fabrics}
    settings = NodeSettings(
        node.get("router-id", _NO_ROUTER_ID),
        node.get("name", ""),
        UdpEndpoint(control["udp"]["address"], control["udp"]["port"]),
        tuple(_channel(each, chains, vpn_ids, ospf) for each in control.get("channel", ())),
        ospf,
        _rsvp(node["rsvp"], chains),
        _hierarchy(policy["hierarchy"]),
        node["limits"]["rsvp-memory"],
        node["limits"]["ospf-memory"],
        policy["pre-planned"],
        tuple(map(_peers, policy.get("calls", {}).get("peer", ()))),
        config.container("/gmpls-calls:calls")["refresh-interval"],
        {e["id"]: {m["address"]: m["core-node"] for m in e.get("member", ())} for e in vpns},
        fabrics,
        tuple(_pool(each, layers) for each in node.get("adjustment-pools", {}).get("pool", ())),
        ipsec_interface=policy.get("calls", {}).get("ipsec-interface"),
        policy=optics_config.node_policy(node),
    )
    _check_transports(settings.channels)
    settings = replace(settings, links=links_config.read(config, settings, vpn_ids))
    settings = replace(settings, optics=optics_config.optics(node, settings.links))
    settings = fabric_ports.attach(settings, node.get("fabrics", {}).get("fabric", ()))
    if "router-id" in node:
        return settings
    if settings.links or settings.channels:
        message = "Links and control channels need a router-id."
        raise DataError("data-missing", message, f"{PATH}/router-id")
    return None


def _peers(text: str) -> tuple[str, int]:
    address, length = values.prefix(text)
    return address, (128 if is_ipv6(address) else 32) if length is None else length


def _ospf(data: Data) -> OspfSettings:
    instances = {0: OspfInstanceSettings()}
    for each in data.get("instance", ()):
        number = each["id"]
        instances[number] = OspfInstanceSettings(each.get("header-id", number), each["area"])
    by_header: dict[int, int] = {}
    for number, (header_id, _) in instances.items():
        if (other := by_header.setdefault(header_id, number)) != number:
            message = f"Instances {other} and {number} both have header-id {header_id}."
            path = f"{PATH}/ospf/instance{predicate('id', number)}"
            raise DataError("invalid-value", message, path)
    return OspfSettings(instances, data["min-ls-interval"] / 1000, data["min-ls-arrival"] / 1000)


def _rsvp(data: Data, chains: Mapping[str, KeyChain]) -> RsvpSettings:
    chain = _rsvp_chain(data.get("key-chain"), chains, f"{PATH}/rsvp/key-chain")
    return RsvpSettings(
        **_fields(data, "refresh-interval", "refresh-reduction", "hello-interval", "restart-time"),
        **_fields(data, "recovery-time", "alarm-free-deletion", "deletion-timeout"),
        key_chain=chain,
    )


def _hierarchy(data: Data) -> HierarchyPolicy:
    return HierarchyPolicy(
        **_fields(
            data, "advertise", "private", "te-link", "routing-adjacency", "bundle", "stitching"
        ),
        instances=frozenset(data.get("igp-instance", ())),
        identifiers=frozenset(data.get("identifier", ())),
    )


def _fields(data: Data, *leaves: str) -> dict[str, Any]:
    return {leaf.replace("-", "_"): data[leaf] for leaf in leaves}


def _chain(name: str | None, chains: Mapping[str, KeyChain], path: str) -> KeyChain | None:
    if name is not None and not chains[name].keys:
        raise DataError("invalid-value", f"Key chain {name!r} has no key.", path)
    return None if name is None else chains[name]


def _rsvp_chain(name: str | None, chains: Mapping[str, KeyChain], path: str) -> KeyChain | None:
    chain = _chain(name, chains, path)
    if chain and any(key.id > MAX_KEY_ID for key in chain.keys):
        raise DataError("invalid-value", f"An RSVP key-id is at most {MAX_KEY_ID}.", path)
    return chain


def _channel(
    data: Data, chains: Mapping[str, KeyChain], vpn_ids: Mapping[str, int], ospf: OspfSettings
) -> ChannelSettings:
    path, uni = f"{_CHANNEL}{predicate('name', data['name'])}", data.get("uni")
    return ChannelSettings(
        data["name"],
        data.get("interface") or links_config.endpoint(data["udp"]),
        data["enabled"],
        None if uni else _channel_ospf(data["ospf"], chains, ospf, f"{path}/ospf"),
        uni and uni["remote-node"],
        vpn_ids[uni["vpn"]] if uni and "vpn" in uni else NO_VPN,
        _rsvp_chain(data.get("rsvp-key-chain"), chains, f"{path}/rsvp-key-chain"),
    )


def _channel_ospf(
    data: Data, chains: Mapping[str, KeyChain], ospf: OspfSettings, path: str
) -> ChannelOspf:
    for number in data["instance"]:
        links_config.check_instance(number, ospf, f"{path}/instance")
    chain = _chain(data.get("key-chain"), chains, f"{path}/key-chain")
    try:
        if chain:
            check_chain(chain)
    except ValueError as error:
        message = f"Key chain {data['key-chain']!r} does not suit OSPF: {error}."
        raise DataError("invalid-value", message, f"{path}/key-chain") from None
    timing = _fields(data, "cost", "hello-interval", "dead-interval", "retransmit-interval")
    settings = ChannelOspf(tuple(data["instance"]), **timing, key_chain=chain)
    if "network-type" not in data:  # a UDP channel
        return settings
    network_type = NetworkType[values.member_name(data["network-type"])]
    return replace(settings, network_type=network_type, **_fields(data, "priority", "stub-router"))


def _check_transports(channels: tuple[ChannelSettings, ...]) -> None:
    seen: dict[object, str] = {}
    for each in channels:
        if each.enabled and seen.setdefault(each.transport, each.name) != each.name:
            message = f"Channels {seen[each.transport]!r} and {each.name!r} have the same far end."
            raise DataError("invalid-value", message, f"{_CHANNEL}{predicate('name', each.name)}")


def _fabric(data: Data, drivers: frozenset[str]) -> FabricSettings:
    if data["driver"] not in drivers:
        installed = ", ".join(sorted(drivers))
        message = f"There is no driver {data['driver']!r}. Installed are: {installed}."
        path = f"{PATH}/fabrics/fabric{predicate('name', data['name'])}/driver"
        raise DataError("invalid-value", message, path)
    return FabricSettings(
        data["name"],
        Switching.from_keyword(data["switching"]),
        data["driver"],
        data.get("wavelength-conversion", False) or data.get("regeneration", False),
        data.get("max-cross-connects"),
        data.get("device", ""),
    )


def _pool(data: Data, layers: set[Switching]) -> PoolSettings:
    path = f"{PATH}/adjustment-pools/pool{predicate('name', data['name'])}"
    lower, upper = (Switching.from_keyword(data[f"{end}-switching"]) for end in ("lower", "upper"))
    if upper >= lower:
        message = f"{upper} is not above {lower}: the order is psc-1 to psc-4, l2sc, tdm, lsc, fsc."
        raise DataError("invalid-value", message, f"{path}/upper-switching")
    for layer in (upper, lower):
        if layer not in layers:
            raise DataError("invalid-value", f"The pool needs a fabric for {layer}.", path)
    return PoolSettings(
        data["name"],
        lower,
        Encoding.from_keyword(data["lower-encoding"]) if "lower-encoding" in data else None,
        upper,
        Encoding.from_keyword(data.get("upper-encoding", native_encoding(upper))),
        data["capacity"],
        data.get("channel-bandwidth", 0),
    )

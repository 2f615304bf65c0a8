"""The configuration of gmpls-links as settings, with the rules that YANG cannot state."""

from collections.abc import Mapping
from dataclasses import replace

from gmplsd.model.bandwidth import MAX_BANDWIDTH, format_rate
from gmplsd.model.labels import Grid
from gmplsd.model.sdh import STM_1, Signal
from gmplsd.model.settings import (
    NO_VPN,
    Adjustment,
    Capability,
    ComponentSettings,
    Ends,
    EroPolicy,
    LinkSettings,
    Medium,
    NodeSettings,
    NotifyPolicy,
    OspfSettings,
    RroPolicy,
    UdpEndpoint,
    UniPolicy,
)
from gmplsd.model.switching import Encoding, Switching, native_encoding
from gmplsd.model.telink import Interface, Protection, RouterId
from gmplsd.northbound.optics_config import metres
from gmplsd.northbound.optics_state import SPACINGS
from gmplsd.northbound.values import member_name
from gmplsd.store.api import Config, Data, DataError, predicate

PATH = "/gmpls-links:links"

_DEFAULTS = {"channels": 1, "bandwidth": 10**10}
_LAST_SLICE = 1 << 14  # n has 16 bits, and counts half slices


def read(
    config: Config, node: NodeSettings, vpn_ids: Mapping[str, int]
) -> tuple[LinkSettings, ...]:
    links = tuple(_link(each, node, vpn_ids) for each in config.container(PATH).get("link", ()))
    _check_unique(links)
    for link in links:
        _check(link, node)
    return links


def endpoint(data: Data) -> UdpEndpoint:
    return UdpEndpoint(data["remote-address"], data["remote-port"])


def check_instance(number: int, ospf: OspfSettings, path: str) -> None:
    if number not in ospf.instances:
        message = f"There is no OSPF instance {number}. Add it to /node/ospf/instance."
        raise DataError("invalid-value", message, path)


def _link(data: Data, node: NodeSettings, vpn_ids: Mapping[str, int]) -> LinkSettings:
    remote, uni = data["remote-node"], data.get("uni", {})
    policy = uni.get("policy") if uni.get("role") == "core" else None
    medium = Medium(
        tuple(map(_capability, sorted(data.get("iscd", ()), key=lambda each: each["id"])))
        or (Capability(Switching.PSC_1, Encoding.PACKET),),
        data["bandwidth"],
        data["channels"],
        Grid(SPACINGS[data["grid"]["spacing"]], data["grid"]["first-channel"]),
        data["mtu"],
        sends=data["direction"] != "incoming",
        receives=data["direction"] != "outgoing",
    )
    if medium.grid.is_flexi:
        medium = _flexible(data, medium)
    components = tuple(
        ComponentSettings(
            each["name"],
            _ends(each, node.router_id, remote),
            replace(medium, bandwidth=each.get("bandwidth", medium.bandwidth)),
            each["enabled"] and data["enabled"],
            each["drain"] or data["drain"],
        )
        for each in data.get("component") or (data,)
    )
    return LinkSettings(
        data["name"],
        remote,
        _ends(data, node.router_id, remote),
        components,
        data["igp-instance"],
        data["metric"],
        tuple(data.get("srlg", ())),
        Protection[member_name(data["protection"])] if "protection" in data else None,
        data.get("admin-group"),
        tuple(
            Adjustment(e["pool"], e.get("specific-information", b"")) for e in data.get("iacd", ())
        ),
        endpoint(data["wire"]) if "wire" in data else None,
        uni.get("role") == "edge",
        _uni_policy(policy) if policy else None,
        vpn_ids[policy["vpn"]] if policy and "vpn" in policy else NO_VPN,
        metres(data.get("length", 0)),
    )


def _flexible(data: Data, medium: Medium) -> Medium:
    def refusal(message: str, below: str) -> DataError:
        return DataError(
            "invalid-value", message, f"{PATH}/link{predicate('name', data['name'])}{below}"
        )

    given = [leaf for leaf, default in _DEFAULTS.items() if data[leaf] != default]
    given += ["bandwidth" for each in data.get("component", ()) if "bandwidth" in each]
    if given:
        cause = "its size is grid/slices, and the transceiver modes give the rates"
        raise refusal(f"A link on the flexible grid has no {given[0]}: {cause}.", f"/{given[0]}")
    on_wire = [each for each in medium.capabilities if each.max_lsp_bandwidth != 0]
    if (
        on_wire != [Capability(Switching.LSC, Encoding.LAMBDA)]
        or max(each.switching for each in medium.capabilities) is not Switching.LSC
    ):
        cause = "lsc alone, with the encoding lambda and no max-lsp-bandwidth"
        raise refusal(f"A link on the flexible grid switches {cause}.", "/iscd")
    slices, first = data["grid"]["slices"], medium.grid.first
    if first < -_LAST_SLICE or first + slices > _LAST_SLICE:
        message = f"The spectrum must lie within {_LAST_SLICE} slices of 193.1 THz."
        raise refusal(message, "/grid/first-channel")
    return replace(medium, bandwidth=0, channels=slices)


def _ends(data: Data, node: RouterId, remote: RouterId) -> Ends:
    if "local-address" in data:
        return Ends(Interface(data["local-address"]), Interface(data["remote-address"]))
    return Ends(Interface(node, data["local-id"]), Interface(remote, data["remote-id"]))


def _capability(data: Data) -> Capability:
    layer = Switching.from_keyword(data["switching"])
    least = Signal.parse(data["min-signal"]).rate if "min-signal" in data else 0
    return Capability(
        layer,
        Encoding.from_keyword(data.get("encoding", native_encoding(layer))),
        data.get("max-lsp-bandwidth"),
        data.get("min-lsp-bandwidth", least),
        data.get("arbitrary-concatenation", False),
    )


def _uni_policy(data: Data) -> UniPolicy:
    return UniPolicy(
        EroPolicy[member_name(data["explicit-route"])],
        RroPolicy[member_name(data["record-route"])],
        NotifyPolicy[member_name(data["notify-request"])],
        data["hide-topology"],
        data["pause-path-tear"],
        data["map-resv-tear"],
    )


def _refusal(link: LinkSettings, message: str, below: str = "") -> DataError:
    return DataError("invalid-value", message, f"{PATH}/link{predicate('name', link.name)}{below}")


def _check(link: LinkSettings, node: NodeSettings) -> None:
    if link.remote_node == node.router_id:
        raise _refusal(link, "A link cannot lead to its own node.", "/remote-node")
    check_instance(
        link.instance, node.ospf, f"{PATH}/link{predicate('name', link.name)}/igp-instance"
    )
    if sum(each.medium.capacity for each in link.components) > MAX_BANDWIDTH:
        raise _refusal(link, "The capacity does not fit in 64 bits.", "/bandwidth")
    layers = {each.switching for each in link.components[0].medium.capabilities}
    for layer in sorted(layers - {each.switching for each in node.fabrics}):
        message = f"The link switches {layer}, and the node has no fabric for that."
        raise _refusal(link, message, "/iscd")
    if Switching.TDM in layers and any(each.medium.bandwidth < STM_1 for each in link.components):
        message = f"A TDM link has at least an STM-1, {format_rate(STM_1)}."
        raise _refusal(link, message, "/bandwidth")
    lower = {each.name: each.lower for each in node.pools}
    for name, _ in link.adjustments:
        if lower[name] not in layers:  # RFC 6001 section 3.2.1
            message = f"Pool {name!r} ends {lower[name]}, which no ISCD of the link has."
            raise _refusal(link, message, f"/iacd{predicate('pool', name)}")


def _check_sharing(link: LinkSettings, first: LinkSettings) -> None:
    """Links to the neighbours on a segment are one interface, and one LSA describes them all."""
    same = f"{link.name!r} has the same end {link.ends.near} as {first.name!r}"
    if link.ends.near.id is not None:
        raise _refusal(link, f"{same}.")
    for each in (first, link):
        part = each.components[0]
        is_packet = all(can.switching.is_packet for can in part.medium.capabilities)
        if not is_packet or part.name != each.name or each.to_core or each.to_edge:
            message = f"{same}. Only packet links with no component and no uni can share one."
            raise _refusal(link, message)
    ours, theirs = _shared_leaves(link), _shared_leaves(first)
    for leaf in ours:
        if ours[leaf] != theirs[leaf]:
            raise _refusal(link, f"{same}, and so needs the same {leaf}.", f"/{leaf}")


def _shared_leaves(link: LinkSettings) -> dict[str, object]:
    medium = link.components[0].medium
    return {
        "bandwidth": medium.bandwidth,
        "channels": medium.channels,
        "mtu": medium.mtu,
        "direction": (medium.sends, medium.receives),
        "iscd": medium.capabilities,
        "iacd": set(link.adjustments),
        "igp-instance": link.instance,
        "metric": link.metric,
        "srlg": set(link.srlgs),
        "protection": link.protection,
        "admin-group": link.admin_group,
    }


def _check_unique(links: tuple[LinkSettings, ...]) -> None:
    owners: dict[object, str] = {}
    firsts: dict[Interface, LinkSettings] = {}
    for link in links:
        if not link.vpn and (first := firsts.setdefault(link.ends.near, link)) is not link:
            _check_sharing(link, first)
            del owners[link.vpn, link.ends.near]
        parts = [(link.name, link.ends), *((each.name, each.ends) for each in link.components)]
        for name, ends in parts[:1] if parts[1:] == parts[:1] else parts:
            if ends.near == ends.far:
                raise _refusal(link, f"Both ends of {name!r} have the address {ends.near}.")
            for key, what in ((name, "name"), *(((link.vpn, end), f"end {end}") for end in ends)):
                if key in owners:
                    raise _refusal(link, f"{name!r} has the same {what} as {owners[key]!r}.")
                owners[key] = name

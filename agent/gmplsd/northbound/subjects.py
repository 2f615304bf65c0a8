"""What notifications, state and RPCs are about. An access rule that hides the subject hides them.

A tunnel goes by its name at every node that it crosses, so one rule hides it along its route.
"""

from collections.abc import Mapping

from gmplsd.northbound.names import as_signalled
from gmplsd.store.api import Subjects, predicate

Leaves = Mapping[str, str]

TUNNEL = "/gmpls-tunnels:tunnels/tunnel"
CALL = "/gmpls-calls:calls/call"
LINK = "/gmpls-links:links/link"
DYNAMIC_LINK = "/gmpls-links:links/dynamic-link"
CHANNEL = "/gmpls-node:node/control-channels/channel"

_NODE = "/gmpls-node:node"
_ALARM = "/ietf-alarms:alarms/alarm-list/alarm"


def named(list_: str, name: str) -> str:
    return list_ + predicate("name", name)


def _keyed(list_: str, leaves: Leaves, *keys: str) -> str:
    return list_ + "".join(predicate(key, leaves[key]) for key in keys)


def _tunnel(name: str | None) -> list[str]:
    return [named(TUNNEL, name)] if name else []


def _any_link(name: str) -> str:
    return named(DYNAMIC_LINK if ":" in name else LINK, name)  # no configured name has a colon


def _state_of(entry: str) -> list[str]:
    """A dynamic link is all state."""
    return [entry if entry.startswith(DYNAMIC_LINK) else f"{entry}/state"]


def _tunnel_state(given: Leaves) -> list[str]:
    return _state_of(named(TUNNEL, given["name"]))


def _maker(link: Leaves) -> list[str]:
    return [named(TUNNEL, link["tunnel"]), named(CALL, link["tunnel"])]


def _pool(event: Leaves) -> list[str]:
    return [named(f"{_NODE}/adjustment-pools/pool", event["pool"]) + "/available"]


def _cross_connect(event: Leaves) -> list[str]:
    fabric = named(f"{_NODE}/fabrics/fabric", event["fabric"])
    return [_keyed(f"{fabric}/cross-connect", event, "id"), *_tunnel(event.get("tunnel"))]


def _neighbor(event: Leaves) -> list[str]:
    if event["protocol"] == "rsvp":  # the event does not say which VPN, so no key can be given
        return [f"{_NODE}/rsvp/neighbor"]
    return [
        named(CHANNEL, event["interface"]),
        _keyed(f"{_NODE}/ospf/neighbor", event, "igp-instance", "interface"),
    ]


def _ospf_interface(event: Leaves) -> list[str]:
    keys = predicate("igp-instance", event["igp-instance"]) + predicate("name", event["interface"])
    return [named(CHANNEL, event["interface"]), f"{_NODE}/ospf/interface{keys}"]


def _alarm(event: Leaves) -> list[str]:
    entry = _keyed(_ALARM, event, "resource", "alarm-type-id", "alarm-type-qualifier")
    return [entry, *_state_of(event["resource"])]


ALIASES = {TUNNEL: as_signalled, CALL: as_signalled}
SUBJECTS: dict[str, Subjects] = {
    # Notifications
    "/gmpls-tunnels:tunnel-state-change": _tunnel_state,
    "/gmpls-calls:call-state-change": lambda event: _state_of(named(CALL, event["name"])),
    "/gmpls-links:link-state-change": lambda event: _state_of(_any_link(event["name"])),
    "/gmpls-node:adjustment-change": _pool,
    "/gmpls-node:cross-connect-change": _cross_connect,
    "/gmpls-node:neighbor-state-change": _neighbor,
    "/gmpls-node:ospf-mismatch-change": _ospf_interface,
    "/ietf-alarms:alarm-notification": _alarm,
    # State
    _ALARM: lambda alarm: _state_of(alarm["resource"]),
    "/gmpls-tunnels:lsps/lsp": lambda lsp: _tunnel(lsp.get("name")),
    f"{_NODE}/fabrics/fabric/cross-connect": lambda entry: _tunnel(entry.get("tunnel")),
    f"{DYNAMIC_LINK}/tunnel": _maker,
    f"{LINK}/state/component/spectrum/slot": lambda slot: _tunnel(slot.get("tunnel")),
    f"{DYNAMIC_LINK}/component/spectrum/slot": lambda slot: _tunnel(slot.get("tunnel")),
    "/gmpls-calls:calls/accepted-call": lambda call: [named(CALL, call["name"])],
    # RPCs
    "/gmpls-tunnels:probe-tunnel": _tunnel_state,
    "/gmpls-tunnels:reoptimize-tunnel": _tunnel_state,
    "/gmpls-links:set-link-fault": lambda given: [_any_link(given["link"])],
    "/gmpls-links:drain-dynamic-link": lambda given: [_any_link(given["link"])],
}

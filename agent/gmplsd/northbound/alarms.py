"""Faults as ietf-alarms (RFC 8632), worked out from the node's own notifications."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from gmplsd.northbound.subjects import CALL, CHANNEL, DYNAMIC_LINK, LINK, TUNNEL, named
from gmplsd.store.api import Config, Data, Notify, StateProvider, Table

_ALARMS = "/ietf-alarms:alarms"
_MOST_CLEARED = 1000
_SEVERITIES = ("indeterminate", "warning", "minor", "major", "critical")

_LINK_FAILURE = "gmpls-alarms:link-failure"
_ADJACENCY_LOSS = "gmpls-alarms:adjacency-loss"
_NEIGHBOR_MISMATCH = "gmpls-alarms:neighbor-mismatch"
_TUNNEL_FAILURE = "gmpls-alarms:tunnel-failure"
_CALL_FAILURE = "gmpls-alarms:call-failure"
_INVENTORY = {
    _LINK_FAILURE: (("major", "critical"), "A link has failed. It is critical if it is physical."),
    _ADJACENCY_LOSS: (("major",), "A control channel has lost its last full OSPF adjacency."),
    _NEIGHBOR_MISMATCH: (("major",), "An OSPF router on a control channel has other settings."),
    _TUNNEL_FAILURE: (("major",), "A tunnel has failed. The node keeps trying."),
    _CALL_FAILURE: (("major",), "A Call has failed. The node keeps trying."),
}
# While the node tries again, the alarm stands.
_TRYING = ("signaling", "pending")

_Key = tuple[str, str, str]  # resource, type and an empty qualifier


class Alarms:
    """Stands between the node and `notify`. `clock` gives seconds since the epoch."""

    def __init__(self, notify: Notify, clock: Callable[[], float]) -> None:
        self._notify = notify
        self._clock = clock
        self._control: Data = {"notify-status-changes": "all-state-changes"}
        self._alarms: dict[_Key, dict[str, Any]] = {}
        self._cleared: dict[_Key, None] = {}  # oldest first
        self._last_changed: str | None = None
        # By enabled channel: the full adjacencies as instance and router, and the mismatches.
        self._adjacencies: dict[str, set[tuple[int, str]]] = {}
        self._mismatches: dict[str, dict[int, str]] = {}

    @property
    def state(self) -> dict[str, StateProvider]:
        return {f"{_ALARMS}/alarm-inventory": _inventory, f"{_ALARMS}/alarm-list": self._list}

    def apply(self, before: Config | None, after: Config) -> None:
        """Before the engine has the change, so that a channel switched off raises nothing."""
        if after.changed(before, _ALARMS):
            self._control = after.container(f"{_ALARMS}/control")
        for (name,), channel in after.changed_entries(before, CHANNEL):
            if channel is not None and channel["enabled"]:
                self._adjacencies.setdefault(name, set())
            elif self._adjacencies.pop(name, None) is not None:
                self._mismatches.pop(name, None)
                for type_ in (_ADJACENCY_LOSS, _NEIGHBOR_MISMATCH):
                    self._clear(_key(CHANNEL, name, type_), "The channel is no longer enabled.")

    def notify(self, name: str, data: Data) -> None:
        """An `api.Notify`."""
        self._notify(name, data)
        match name:
            case "gmpls-tunnels:tunnel-state-change":
                self._follow(TUNNEL, _TUNNEL_FAILURE, "tunnel", data)
            case "gmpls-calls:call-state-change":
                self._follow(CALL, _CALL_FAILURE, "Call", data)
            case "gmpls-links:link-state-change" if data["kind"] == "physical":
                self._follow(LINK, _LINK_FAILURE, "link", data, "critical")
            case "gmpls-links:link-state-change":
                self._follow(DYNAMIC_LINK, _LINK_FAILURE, "link", data)
            case "gmpls-node:neighbor-state-change" if data["protocol"] == "ospf":
                self._follow_adjacency(data)
            case "gmpls-node:ospf-mismatch-change" if data["interface"] in self._adjacencies:
                self._follow_mismatches(data)

    def _follow(
        self, list_: str, type_: str, noun: str, data: Data, severity: str = "major"
    ) -> None:
        status = data["status"]
        if status == "failed":
            cause = (data.get("error") or {}).get("text")
            text = f"The {noun} has failed{f': {cause}' if cause else '.'}"
            self._raise(_key(list_, data["name"], type_), severity, text)
        elif self._alarms and status not in _TRYING:
            self._clear(_key(list_, data["name"], type_), f"The {noun} is {status}.")

    def _follow_adjacency(self, data: Data) -> None:
        full = self._adjacencies.get(data["interface"])
        adjacency = data["igp-instance"], data["router-id"]
        if full is None:
            return
        key = _key(CHANNEL, data["interface"], _ADJACENCY_LOSS)
        if data["state"] == "full":
            full.add(adjacency)
            self._clear(key, f"The adjacency with {data['router-id']} is full.")
        elif adjacency in full:
            full.remove(adjacency)
            if not full:
                self._raise(key, "major", f"The adjacency with {data['router-id']} is lost.")

    def _follow_mismatches(self, data: Data) -> None:
        texts = self._mismatches.setdefault(data["interface"], {})
        texts[data["igp-instance"]] = " ".join(map(_mismatch_text, data["mismatch"]))
        key = _key(CHANNEL, data["interface"], _NEIGHBOR_MISMATCH)
        if text := " ".join(filter(None, texts.values())):
            self._raise(key, "major", text)
        else:
            self._clear(key, "No router on the channel has other settings.")

    def _raise(self, key: _Key, severity: str, text: str) -> None:
        alarm = self._alarms.get(key)
        is_news = alarm is None or alarm["is-cleared"]
        if alarm and not is_news and alarm["alarm-text"] == text:
            return
        now = self._stamp()
        alarm = self._alarms.setdefault(key, {**_key_leaves(key), "time-created": now})
        alarm |= {"is-cleared": False, "last-changed": now}
        alarm |= {"perceived-severity": severity, "alarm-text": text}
        if is_news:
            alarm["last-raised"] = now
            self._cleared.pop(key, None)
        mode = self._control["notify-status-changes"]
        if mode == "severity-level":
            least = _SEVERITIES.index(self._control["notify-severity-level"])
            is_wanted = _SEVERITIES.index(severity) >= least
        else:
            is_wanted = is_news or mode == "all-state-changes"
        if is_wanted:
            self._announce(key, now, severity, text)

    def _clear(self, key: _Key, text: str) -> None:
        alarm = self._alarms.get(key)
        if alarm is None or alarm["is-cleared"]:
            return
        now = self._stamp()
        alarm |= {"is-cleared": True, "last-changed": now, "alarm-text": text}
        self._cleared[key] = None
        if len(self._cleared) > _MOST_CLEARED:
            oldest = next(iter(self._cleared))
            del self._cleared[oldest], self._alarms[oldest]
        self._announce(key, now, "cleared", text)

    def _announce(self, key: _Key, time: str, severity: str, text: str) -> None:
        change = {"time": time, "perceived-severity": severity, "alarm-text": text}
        self._notify("ietf-alarms:alarm-notification", _key_leaves(key) | change)

    def _stamp(self) -> str:
        self._last_changed = datetime.fromtimestamp(self._clock(), UTC).isoformat()
        return self._last_changed

    def _list(self) -> Data:
        return {
            "number-of-alarms": len(self._alarms),
            "last-changed": self._last_changed,
            "alarm": Table(self._alarms.keys, self._alarms.get),
        }


def _mismatch_text(each: Data) -> str:
    setting = each["setting"].replace("-", " ").replace("mtu", "MTU")
    router = f"{each['router-id']} at {each['address']}"
    return (
        f"The {setting} of {router} is {each['remote-value']}, and ours is {each['local-value']}."
    )


def _key(list_: str, name: str, type_: str) -> _Key:
    return named(list_, name), type_, ""


def _key_leaves(key: _Key) -> dict[str, Any]:
    return dict(zip(("resource", "alarm-type-id", "alarm-type-qualifier"), key, strict=True))


def _inventory() -> Data:
    types = [
        {
            "alarm-type-id": type_,
            "alarm-type-qualifier": "",
            "will-clear": True,
            "severity-level": severities,
            "description": description,
        }
        for type_, (severities, description) in _INVENTORY.items()
    ]
    return {"alarm-type": types}

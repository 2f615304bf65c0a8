"""Faults as ietf-alarms (RFC 8632), worked out from the node's own notifications."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from gmplsd.store.api import Config, Data, Notify, StateProvider, Table, predicate

_ALARMS = "/ietf-alarms:alarms"
_CHANNEL = "/gmpls-node:node/control-channels/channel"
_MOST_CLEARED = 1000
_SEVERITIES = ("indeterminate", "warning", "minor", "major", "critical")

_LINK, _ADJACENCY = "gmpls-alarms:link-failure", "gmpls-alarms:adjacency-loss"
_TUNNEL, _CALL = "gmpls-alarms:tunnel-failure", "gmpls-alarms:call-failure"
_INVENTORY = {
    _LINK: (("major", "critical"), "A link has failed. It is critical if the link is physical."),
    _ADJACENCY: (("major",), "A control channel has lost its last full OSPF adjacency."),
    _TUNNEL: (("major",), "A tunnel has failed. The node keeps trying."),
    _CALL: (("major",), "A Call has failed. The node keeps trying."),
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
        self._adjacencies: dict[str, set[int | None]] = {}  # the full ones, by enabled channel

    @property
    def state(self) -> dict[str, StateProvider]:
        return {f"{_ALARMS}/alarm-inventory": _inventory, f"{_ALARMS}/alarm-list": self._list}

    def apply(self, before: Config | None, after: Config) -> None:
        """Before the engine has the change, so that a channel switched off raises nothing."""
        if after.changed(before, _ALARMS):
            self._control = after.container(f"{_ALARMS}/control")
        for (name,), channel in after.changed_entries(before, _CHANNEL):
            if channel is not None and channel["enabled"]:
                self._adjacencies.setdefault(name, set())
            elif self._adjacencies.pop(name, None) is not None:
                self._clear(_key(_CHANNEL, name, _ADJACENCY), "The channel is no longer enabled.")

    def notify(self, name: str, data: Data) -> None:
        """An `api.Notify`."""
        self._notify(name, data)
        match name:
            case "gmpls-tunnels:tunnel-state-change":
                self._follow("/gmpls-tunnels:tunnels/tunnel", _TUNNEL, "tunnel", data)
            case "gmpls-calls:call-state-change":
                self._follow("/gmpls-calls:calls/call", _CALL, "Call", data)
            case "gmpls-links:link-state-change" if data["kind"] == "physical":
                self._follow("/gmpls-links:links/link", _LINK, "link", data, "critical")
            case "gmpls-links:link-state-change":
                self._follow("/gmpls-links:links/dynamic-link", _LINK, "link", data)
            case "gmpls-node:neighbor-state-change" if data["protocol"] == "ospf":
                self._follow_adjacency(data)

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
        full, instance = self._adjacencies.get(data["interface"]), data.get("igp-instance")
        if full is None:
            return
        key = _key(_CHANNEL, data["interface"], _ADJACENCY)
        if data["state"] == "full":
            full.add(instance)
            self._clear(key, f"The adjacency with {data['router-id']} is full.")
        elif instance in full:
            full.remove(instance)
            if not full:
                self._raise(key, "major", f"The adjacency with {data['router-id']} is lost.")

    def _raise(self, key: _Key, severity: str, text: str) -> None:
        alarm = self._alarms.get(key)
        is_news = alarm is None or alarm["is-cleared"]
        if alarm and not is_news and alarm["alarm-text"] == text:
            return
        now = self._stamp()
        alarm = self._alarms.setdefault(key, {**_named(key), "time-created": now})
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
        self._notify("ietf-alarms:alarm-notification", _named(key) | change)

    def _stamp(self) -> str:
        self._last_changed = datetime.fromtimestamp(self._clock(), UTC).isoformat()
        return self._last_changed

    def _list(self) -> Data:
        return {
            "number-of-alarms": len(self._alarms),
            "last-changed": self._last_changed,
            "alarm": Table(self._alarms.keys, self._alarms.get),
        }


def _key(list_: str, name: str, type_: str) -> _Key:
    return list_ + predicate("name", name), type_, ""


def _named(key: _Key) -> dict[str, Any]:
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

"""The `constraints` grouping as a request."""

from collections.abc import Iterator

from gmplsd.model.request import Affinities, Exclusion, Hop, Request, Scope
from gmplsd.model.sdh import Signal
from gmplsd.model.switching import Encoding, Payload, Switching
from gmplsd.model.telink import Interface, Protection
from gmplsd.northbound import optics_config, values
from gmplsd.store.api import Data

_EVERYWHERE = Interface("0.0.0.0")


def request(data: Data, *, forms_link: bool = False, stitching: bool = False) -> Request:
    affinities, hops = data.get("affinities", {}), data.get("explicit-route", {}).get("hop", ())
    return Request(
        data["destination"],
        Switching.from_keyword(data["switching"]),
        data["bandwidth"],
        Encoding.from_keyword(data["encoding"]) if "encoding" in data else None,
        Signal.parse(data["signal-type"]) if "signal-type" in data else None,
        Payload.from_keyword(data["gpid"]) if "gpid" in data else None,
        data.get("mtu", 0),
        data["setup-priority"],
        data["bidirectional"],
        _at_least(data["min-protection"]) if "min-protection" in data else None,
        Affinities(
            *[affinities.get(name, 0) for name in ("exclude-any", "include-any", "include-all")]
        ),
        tuple(map(_hop, sorted(hops, key=lambda hop: hop["index"]))),
        (
            *_exclusions(data.get("exclude"), avoid=False),
            *_exclusions(data.get("avoid"), avoid=True),
        ),
        data.get("source"),
        forms_link,
        stitching,
        slot_width=data.get("slot-width", 0),
        policy=optics_config.policy(data.get("path-computation")),
    )


def _at_least(weakest: str) -> Protection:
    least = Protection[values.member_name(weakest)]
    return Protection(sum(each for each in Protection if each >= least))


def _hop(data: Data) -> Hop:
    target = Interface(data["node"], data.get("interface-id"))
    exclusions = tuple(_exclusions(data.get("exclude"), avoid=False))
    return Hop(
        target, data["loose"], None, data.get("label"), data.get("upstream-label"), exclusions
    )


def _exclusions(data: Data | None, *, avoid: bool) -> Iterator[Exclusion]:
    if not data:
        return
    for address, length in map(values.prefix, data.get("node", ())):
        yield Exclusion(Scope.NODE, Interface(address), length, avoid=avoid)
    for srlg in data.get("srlg", ()):
        yield Exclusion(Scope.SRLG, srlg=srlg, avoid=avoid)
    for layer in map(Switching.from_keyword, data.get("switching", ())):
        yield Exclusion(Scope.INTERFACE, _EVERYWHERE, 0, avoid=avoid, switching=layer)
    for each in data.get("interface", ()):
        target = Interface(each["address"], each["id"] or None)
        scope = Scope.INTERFACE_SRLGS if each["shared-risks"] else Scope.INTERFACE
        labels = [(label, up) for label in each.get("label", ()) for up in (False, True)]
        layers: list[Switching | None] = [*map(Switching.from_keyword, each.get("switching", ()))]
        for only in layers or [None]:
            for label, upstream in labels or [(None, False)]:
                yield Exclusion(scope, target, None, 0, avoid, only, label, upstream)

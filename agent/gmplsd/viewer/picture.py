"""Joins what each node has said into the picture that the page draws."""

from collections.abc import Collection, Iterator, Mapping
from math import inf

from gmplsd.model.switching import Switching
from gmplsd.viewer.reading import Json, LinkEnd, Lsp, Reading

Position = tuple[float, float]

_TOP_DOWN = [each.keyword for each in sorted(Switching)]
_WORST_FIRST = "failed", "disabled", "drained", "draining", "pending", "up"


def compose(
    readings: Mapping[str, Reading], positions: Mapping[str, Position], silent: Collection[str]
) -> Json:
    """The nodes were read at different moments, so whatever has no counterpart is left out."""
    network = _Network(readings)
    links = list(network.links())
    nodes: list[Json] = [
        {
            "name": name,
            "id": reading.router_id,
            "position": positions.get(name),
            "layers": reading.layers,
            "pools": reading.pools,
            "silent": name in silent,
        }
        for name, reading in readings.items()
    ]
    tunnels = [
        tunnel | {"key": _key(name, tunnel["name"]), "from": name, "lsp": _key(name, tunnel["id"])}
        for name, reading in readings.items()
        for tunnel in reading.tunnels
    ]
    used = {layer for each in (*nodes, *links) for layer in each["layers"]}
    return {
        "layers": [each for each in _TOP_DOWN if each in used],
        "nodes": nodes,
        "links": links,
        "tunnels": tunnels,
        "lsps": network.ways(),
    }


class _Network:
    def __init__(self, readings: Mapping[str, Reading]) -> None:
        self._readings = readings
        # Router IDs alone do not pair the ends, since edges of different VPNs may share one.
        self._ends = {
            (reading.router_id, end.remote, *_ids(end)): (name, end)
            for name, reading in readings.items()
            for end in reading.links.values()
        }
        self._arrivals = {
            (name, lsp.session, lsp.incoming): lsp
            for name, reading in readings.items()
            for lsp in reading.lsps
        }
        # While a tunnel moves it has two LSPs. The one that is up, or else the newer, is drawn.
        starts = [(name, lsp) for (name, _, link), lsp in self._arrivals.items() if not link]
        starts.sort(key=lambda each: (each[1].status == "up", int(each[1].session[4])))
        self._starts = {_key(name, lsp.session[2]): (name, lsp) for name, lsp in starts}

    def links(self) -> Iterator[Json]:
        for name, reading in self._readings.items():
            for end in reading.links.values():
                if (far := self._far(name, end)) and (name, end.name) < (far[0], far[1].name):
                    yield self._link(name, end, *far)

    def ways(self) -> dict[str, Json]:
        return {
            key: {"layer": lsp.layer, "spans": list(self._spans(name, lsp))}
            for key, (name, lsp) in self._starts.items()
        }

    def _far(self, name: str, end: LinkEnd) -> tuple[str, LinkEnd] | None:
        return self._ends.get((end.remote, self._readings[name].router_id, *_ids(end)[::-1]))

    def _link(self, name: str, end: LinkEnd, far_name: str, far: LinkEnd) -> Json:
        busier = min(end, far, key=lambda each: each.free / each.capacity if each.capacity else inf)
        known = [each for each in _TOP_DOWN if each in (*end.layers, *far.layers)]
        shared = [each for each in known if each in end.layers and each in far.layers]
        carriers = (self._carrier(each, name, far_name) for each in end.components)
        return {
            "key": _key(name, end.name),
            "ends": [name, far_name],
            "names": [end.name, far.name],
            "kind": end.kind,
            "layers": shared or known[-1:],  # else the upper end terminates the lower layer itself
            "status": next((s for s in _WORST_FIRST if s in (end.status, far.status)), end.status),
            "capacity": busier.capacity,
            "free": busier.free,
            "inSlices": busier.in_slices,
            "lsps": max(end.lsps, far.lsps),
            "metric": end.metric or far.metric,
            "owner": end.owner or far.owner,
            "carriers": [each for each in carriers if each],
        }

    def _carrier(self, data_link: str, *ends: str) -> str | None:
        """The LSP that forms a data link called `fa:SOURCE:TUNNEL-ID`. It starts at one end."""
        for key in (_key(each, data_link.rpartition(":")[2]) for each in ends):
            if key in self._starts:
                source, _, tunnel_id, *_ = self._starts[key][1].session
                if data_link == f"fa:{source}:{tunnel_id}":
                    return key
        return None

    def _spans(self, name: str, start: Lsp) -> Iterator[Json]:
        lsp: Lsp | None = start
        for _ in range(len(self._arrivals)):
            end = self._readings[name].links.get(lsp.outgoing) if lsp else None
            if lsp is None or end is None or (far := self._far(name, end)) is None:
                return
            yield {
                "ends": [name, far[0]],
                "link": _key(*min((name, end.name), (far[0], far[1].name))),
                "label": lsp.label,
                "carrier": self._carrier(lsp.data_link, name, far[0]),
            }
            name, lsp = far[0], self._arrivals.get((far[0], start.session, far[1].name))


def _ids(end: LinkEnd) -> tuple[str, str]:
    """A dynamic link has the same name at both ends."""
    return (end.own_id, end.far_id) if end.kind == "physical" else (end.name, end.name)


def _key(node: str, name: str) -> str:
    return f"{node.replace('/', '//')}/:{name}"

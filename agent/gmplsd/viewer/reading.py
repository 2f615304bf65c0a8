"""What the viewer asks one node, and what it keeps of the answer."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gmplsd.client import phrases
from gmplsd.client.messages import gmpls, number, state_of, text, texts
from gmplsd.client.names import Names
from gmplsd.store.xmltext import Element

Json = dict[str, Any]

_SESSION = "source", "destination", "tunnel-id", "extended-tunnel-id", "lsp-id"
_ENDS = "local-id", "remote-id", "local-address", "remote-address"
_UNHELD = {"priority": 7}  # what the lowest priority can have is what no LSP holds
_SLICES = {"direction": "out", "spacing": "flexi"}


class LinkEnd(NamedTuple):
    name: str
    remote: str  # a router ID
    own_id: str
    far_id: str
    kind: str
    status: str
    layers: tuple[str, ...]
    capacity: int
    free: int
    in_slices: bool  # the unit of those two; otherwise it is bit/s
    lsps: int
    metric: str
    owner: str  # the tunnel or Call that formed it
    components: tuple[str, ...]


class Lsp(NamedTuple):
    session: tuple[str, ...]
    layer: str
    status: str
    incoming: str  # a link; empty at the ingress
    outgoing: str
    data_link: str
    label: str


@dataclass(frozen=True)
class Reading:
    router_id: str = ""
    layers: tuple[str, ...] = ()
    pools: list[Json] = field(default_factory=list)
    links: dict[str, LinkEnd] = field(default_factory=dict)
    lsps: list[Lsp] = field(default_factory=list)
    tunnels: list[Json] = field(default_factory=list)


def selections() -> list[Element]:
    """Only what is drawn: a link's whole state is many times as long."""
    state = _leaves("kind", "status", "metric", "lsp-count", "max-reservable-bandwidth")
    component = _leaves("name", spectrum=_leaves("size", "free") | _SLICES)
    state |= _leaves(unreserved=_UNHELD, iscd=_leaves("switching"), component=component)
    link = _leaves("remote-node", *_ENDS, "iscd", state=state)
    dynamic = _leaves("remote-node", "tunnel") | state
    pool = _leaves("upper-switching", "lower-switching", "capacity", available=_UNHELD)
    node = {
        "router-id": None,
        "fabrics": {"fabric": _leaves("switching")},
        "adjustment-pools": {"pool": pool},
    }
    outcome = _leaves("status", "tunnel-id", "bandwidth", "error")
    tunnel = _leaves("destination", "switching", "bandwidth", state=outcome)
    lsp = _leaves("switching", "status", "bidirectional", "outgoing", incoming=_leaves("link"))
    return [
        gmpls("node", "node", node),
        gmpls("links", "links", {"link": link, "dynamic-link": dynamic}),
        gmpls("tunnels", "tunnels", {"tunnel": tunnel}),
        gmpls("tunnels", "lsps", {"lsp": lsp}),
    ]


def read(data: Element, names: Names) -> Reading:
    sending = {
        *texts(data, "lsps/lsp/outgoing/link"),
        *texts(data, "lsps/lsp[bidirectional='true']/incoming/link"),
    }
    return Reading(
        text(data, "node/router-id"),
        tuple(texts(data, "node/fabrics/fabric/switching")),
        [_pool(each) for each in data.iterfind("node/adjustment-pools/pool")],
        {text(each, "name"): _link(each, sending) for each in data.iterfind("links/*")},
        [_lsp(each) for each in data.iterfind("lsps/lsp")],
        [_tunnel(each, names) for each in data.iterfind("tunnels/tunnel")],
    )


def _leaves(*whole: str, **parts: Json) -> Json:
    return dict.fromkeys(whole) | parts


def _pool(pool: Element) -> Json:
    return {
        "name": text(pool, "name"),
        "upper": text(pool, "upper-switching"),
        "lower": text(pool, "lower-switching"),
        "capacity": number(pool, "capacity"),
        "free": number(pool, "available/bandwidth"),
    }


def _link(link: Element, sending: set[str]) -> LinkEnd:
    state = state_of(link)
    # A descriptor that is configured to take no LSP is only there for an adjustment pool's sake.
    shut = texts(link, "iscd[max-lsp-bandwidth='0']/switching")
    layers = texts(state, "iscd/switching") or texts(link, "iscd/switching")
    capacity = number(state, "max-reservable-bandwidth")
    # The tail of a one-way link has nothing unreserved, and yet is not full.
    free = number(state, "unreserved/bandwidth") if text(link, "name") in sending else capacity
    if bands := state.findall("component/spectrum[spacing='flexi']"):
        capacity, free = (sum(number(each, leaf) for each in bands) for leaf in ("size", "free"))
    return LinkEnd(
        text(link, "name"),
        text(link, "remote-node"),
        text(link, "local-id") or text(link, "local-address"),
        text(link, "remote-id") or text(link, "remote-address"),
        text(state, "kind") or "physical",
        text(state, "status"),
        tuple(each for each in layers if each not in shut),
        capacity,
        free,
        bool(bands),
        number(state, "lsp-count"),
        text(state, "metric"),
        text(link, "tunnel"),
        tuple(texts(state, "component/name")),
    )


def _lsp(lsp: Element) -> Lsp:
    layer, outgoing = text(lsp, "switching"), text(lsp, "outgoing/link")
    return Lsp(
        tuple(text(lsp, key) for key in _SESSION),
        layer,
        text(lsp, "status"),
        text(lsp, "incoming/link"),
        outgoing,
        text(lsp, "outgoing/component") or outgoing,
        phrases.label(layer, text(lsp, "outgoing/label")),
    )


def _tunnel(tunnel: Element, names: Names) -> Json:
    state = state_of(tunnel)
    return {
        "name": text(tunnel, "name"),
        "to": names.name(text(tunnel, "destination")),
        "layer": text(tunnel, "switching"),
        "bandwidth": number(state, "bandwidth") or number(tunnel, "bandwidth"),
        "status": text(state, "status"),
        "error": phrases.error(state, names),
        "id": text(state, "tunnel-id"),
    }

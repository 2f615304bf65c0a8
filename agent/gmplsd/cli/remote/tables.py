"""What `gmplsd show` selects for each subject, and the rows that it makes of one node's answer."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gmplsd.cli.remote import spectrum
from gmplsd.client import phrases
from gmplsd.client.messages import gmpls, state_of, text, texts
from gmplsd.client.names import Names
from gmplsd.client.phrases import free, rate
from gmplsd.store.xmltext import Element

Rows = Iterator[Sequence[object]]


class Subject(NamedTuple):
    summary: str
    things: str  # what a row is, in the plural
    selection: Element  # a subtree filter
    header: str
    rows: Callable[[str, Element, Names], Rows]  # from the node's name and its data


def _tunnels(node: str, data: Element, names: Names) -> Rows:
    for tunnel in data.iterfind("tunnels/tunnel"):
        state = state_of(tunnel)
        hops = state.findall("hop")
        yield (
            text(tunnel, "name"),
            names.name(text(tunnel, "destination")),
            text(tunnel, "switching"),
            rate(state, "bandwidth") or rate(tunnel, "bandwidth"),
            text(state, "status"),
            text(state, "metric"),
            phrases.route(node, hops, names) if hops else "",
            phrases.error(state, names),
        )


def _lsps(node: str, data: Element, names: Names) -> Rows:
    for lsp in data.iterfind("lsps/lsp"):
        layer = text(lsp, "switching")
        yield (
            text(lsp, "name"),
            names.name(text(lsp, "source")),
            names.name(text(lsp, "destination")),
            f"{text(lsp, 'tunnel-id')}/{text(lsp, 'lsp-id')}",
            _unless_0(lsp, "vpn"),
            text(lsp, "role"),
            layer,
            rate(lsp, "bandwidth"),
            text(lsp, "status"),
            *(
                phrases.on_link(layer, text(lsp, f"{side}/label"), text(lsp, f"{side}/link"))
                for side in ("incoming", "outgoing")
            ),
            "mpls" if text(lsp, "signalling") == "mpls" else "",
        )


def _links(node: str, data: Element, names: Names) -> Rows:
    for link in data.iterfind("links/*"):
        state = state_of(link)
        actions = ("private", "routing-adjacency", "bundle", "stitching")
        notes = [action for action in actions if text(link, action) == "true"]
        if link.find("uni") is not None:
            notes.append("uni")
        yield (
            text(link, "name"),
            names.name(text(link, "remote-node")),
            text(state, "kind"),
            _layers(state),
            text(state, "status"),
            text(state, "metric"),
            *spectrum.room(state),
            text(state, "lsp-count"),
            ",".join(notes),
        )


def _ted(node: str, data: Element, names: Names) -> Rows:
    for link in data.iterfind("ted/link"):
        pools = (
            f"{text(each, 'upper-switching')} over {text(each, 'lower-switching')}: "
            + free(each, "max-lsp-bandwidth")
            for each in link.iterfind("iacd")
        )
        yield (
            _unless_0(link, "igp-instance"),
            names.name(text(link, "local-node")),
            names.name(text(link, "remote-node")),
            text(link, "kind"),
            _layers(link),
            text(link, "metric"),
            *spectrum.room(link),
            ",".join(texts(link, "srlg")),
            ", ".join(pools),
        )


def _calls(node: str, data: Element, names: Names) -> Rows:
    for call in (*data.iterfind("calls/call"), *data.iterfind("calls/accepted-call")):
        state, is_own = state_of(call), call.tag == "call"
        status = text(state, "status") if is_own else "up"
        yield (
            text(call, "name"),
            names.name(text(call, "destination" if is_own else "source")),
            "made" if is_own else "accepted",
            text(call, "switching"),
            rate(call, "bandwidth"),
            status,
            "yes" if (status, text(call, "inheritance")) == ("up", "true") else "no",
            text(state, "link"),
            text(state, "connections"),
            phrases.error(state, names),
        )


def _pools(node: str, data: Element, names: Names) -> Rows:
    for pool in data.iterfind("node/adjustment-pools/pool"):
        layers = text(pool, "upper-switching"), text(pool, "lower-switching")
        yield text(pool, "name"), *layers, rate(pool, "capacity"), free(pool, "available")


def _fabric(node: str, data: Element, names: Names) -> Rows:
    for fabric in data.iterfind("node/fabrics/fabric"):
        layer = text(fabric, "switching")
        for entry in fabric.iterfind("cross-connect"):
            yield text(fabric, "name"), text(entry, "tunnel"), *phrases.ends(layer, entry)


def _neighbors(node: str, data: Element, names: Names) -> Rows:
    interfaces = data.findall("node/ospf/interface")
    for interface in interfaces:
        yield from _ospf_neighbors(interface, names)
    for each in () if interfaces else data.iterfind("node/ospf/neighbor"):  # an earlier release
        neighbor, instance = names.name(text(each, "router-id")), _unless_0(each, "igp-instance")
        yield "ospf", neighbor, text(each, "state"), text(each, "interface"), "", instance, "", ""
    for each in data.iterfind("node/rsvp/neighbor"):
        neighbor = names.name(text(each, "address"))
        yield "rsvp", neighbor, text(each, "state"), "", "", "", _unless_0(each, "vpn"), ""


def _ospf_neighbors(interface: Element, names: Names) -> Rows:
    """A router whose Hellos are refused is no neighbour, but it is what the reader looks for."""
    states = {
        (text(each, "router-id"), text(each, "address")): text(each, "state")
        for each in interface.iterfind("neighbor")
    }
    problems: dict[tuple[str, str], list[str]] = {}
    for each in interface.iterfind("mismatch"):
        values = f"{text(each, 'remote-value')}, ours {text(each, 'local-value')}"
        router = text(each, "router-id"), text(each, "address")
        problems.setdefault(router, []).append(f"{text(each, 'setting')} {values}")
    roles = {
        text(interface, "backup-designated-router/address"): "backup",
        text(interface, "designated-router/address"): "dr",
    }
    other = "dr-other" if text(interface, "network-type") == "broadcast" else ""
    channel, instance = text(interface, "name"), _unless_0(interface, "igp-instance")
    for router in states | problems:
        role = roles.get(router[1], other) if router in states else ""
        state, problem = states.get(router, "down"), "; ".join(problems.get(router, ()))
        yield "ospf", names.name(router[0]), state, channel, role, instance, "", problem


def _drops(node: str, data: Element, names: Names) -> Rows:
    for each in data.iterfind("node/statistics/dropped"):
        yield text(each, "protocol"), text(each, "reason"), text(each, "count")


def _layers(link: Element) -> str:
    return ",".join(dict.fromkeys(texts(link, "iscd/switching")))


def _unless_0(parent: Element, path: str) -> str:
    """The usual value is left out, and with it the column."""
    value = text(parent, path)
    return "" if value == "0" else value


SUBJECTS = {
    "tunnels": Subject(
        "The tunnels that start at each node, with their routes.",
        "tunnels",
        gmpls("tunnels", "tunnels"),
        "tunnel to layer rate status metric route error",
        _tunnels,
    ),
    "lsps": Subject(
        "Every LSP that starts at, crosses or ends at each node.",
        "LSPs",
        gmpls("tunnels", "lsps"),
        "lsp from to id vpn role layer rate status in out signalling",
        _lsps,
    ),
    "links": Subject(
        "Each node's own links, configured and dynamic.",
        "links",
        gmpls("links", "links"),
        "link to kind layer status metric capacity free lsps use",
        _links,
    ),
    "spectrum": Subject(
        "The wavelengths or slots in use on each link, by tunnel, and the fragmentation.",
        "links with wavelengths",
        gmpls("links", "links"),
        "link to grid used largest-free fragmentation tunnels",
        spectrum.rows,
    ),
    "ted": Subject(
        "The TE database: all that OSPF has told one node.",
        "TE links",
        gmpls("ted", "ted"),
        "instance from to kind layer metric capacity free srlg adjusts",
        _ted,
    ),
    "calls": Subject(
        "The Calls that each node has made or accepted.",
        "Calls",
        gmpls("calls", "calls"),
        "call peer side layer rate status advertised link lsps error",
        _calls,
    ),
    "pools": Subject(
        "The adjustment pools between layers, and what is left of them.",
        "pools",
        gmpls("node", "node", {"adjustment-pools": None}),
        "pool upper lower capacity free",
        _pools,
    ),
    "fabric": Subject(
        "The cross-connects in each node's fabrics.",
        "cross-connects",
        gmpls("node", "node", {"fabrics": None}),
        "fabric lsp in out",
        _fabric,
    ),
    "neighbors": Subject(
        "The OSPF and RSVP neighbours.",
        "neighbours",
        gmpls(
            "node",
            "node",
            {"ospf": {"interface": None, "neighbor": None}, "rsvp": {"neighbor": None}},
        ),
        "protocol neighbor state channel role instance vpn mismatch",
        _neighbors,
    ),
    "drops": Subject(
        "The packets that each node did not accept, by reason.",
        "drops",
        gmpls("node", "node", {"statistics": None}),
        "protocol reason count",
        _drops,
    ),
}

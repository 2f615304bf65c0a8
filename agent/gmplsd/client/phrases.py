"""Parts of the model in words. The elements have no namespaces."""

from itertools import groupby

from gmplsd.client.messages import number, short_path, text, texts
from gmplsd.client.names import Names
from gmplsd.model.bandwidth import format_rate
from gmplsd.model.labels import describe_label
from gmplsd.model.switching import Switching
from gmplsd.store.xmltext import Element

_KINDS = {"fa": "FA", "soft-fa": "soft FA", "virtual": "virtual link"}


def rate(parent: Element, path: str) -> str:
    value = parent.findtext(path)
    return "" if value is None else format_rate(int(value))


def free(parent: Element, by_priority: str) -> str:
    """What the lowest priority can have is what no LSP holds."""
    return rate(parent, f"{by_priority}[priority='7']/bandwidth")


def label(layer: str, value: str) -> str:
    try:
        return describe_label(Switching.from_keyword(layer), int(value))
    except ValueError:  # a layer that has only a number
        return value and f"label {value}"


def on_link(layer: str, value: str, link: str) -> str:
    return " on ".join(filter(None, (label(layer, value), link)))


def error(state: Element, names: Names) -> str:
    found = state.find("error")
    if found is None:
        return ""
    code = f"error {number(found, 'code')}/{number(found, 'value')}" if text(found, "code") else ""
    node = text(found, "node") and f"at {names.name(text(found, 'node'))}"
    detail = " ".join(filter(None, (code, node)))
    cause = names.within(text(found, "text")).removesuffix(f" {node}")
    return f"{cause} ({detail})" if detail else cause


def route(ingress: str, hops: list[Element], names: Names) -> str:
    """Such as `e1 > r1 [lsc > x1 > r2] > e2`, in which brackets hold what a lower layer carries."""
    words = [ingress]
    for below, run in groupby(hops, lambda hop: texts(hop, "layer")[1:]):
        nodes = " ".join(f"> {names.name(text(hop, 'node'))}" for hop in run)
        words.append(f"[{' in '.join(below)} {nodes}]" if below else nodes)
    return " ".join(words)


def ends(layer: str, cross_connect: Element) -> tuple[str, str]:
    """Its input and its output. Where it has no label, traffic is added or dropped."""

    def end(side: str, client: str) -> str:
        value, link = text(cross_connect, f"{side}-label"), text(cross_connect, f"{side}-link")
        return on_link(layer, value, link) or client

    return end("in", "add"), end("out", "drop")


def event(body: Element, names: Names) -> str:
    """A notification as a sentence."""
    name, status = text(body, "name"), text(body, "status")
    match body.tag:
        case "tunnel-state-change" | "call-state-change":
            verb, why = "has" if status == "failed" else "is", error(body, names)
            return f"{body.tag.partition('-')[0]} {name} {verb} {status}{why and ': '}{why}"
        case "link-state-change":
            far = names.name(text(body, "remote-node"))
            verb = "has" if status == "failed" else "is"
            return f"{_KINDS.get(text(body, 'kind'), 'link')} {name} to {far} {verb} {status}"
        case "adjustment-change":
            return f"pool {text(body, 'pool')} has {free(body, 'available')} left"
        case "cross-connect-change":
            layer = text(body, "fabric")  # a lab names each fabric after its layer
            verb = "connects" if text(body, "operation") == "added" else "disconnects"
            return f"fabric {layer} {verb} {' > '.join(ends(layer, body))}"
        case "neighbor-state-change":
            neighbor = names.name(text(body, "router-id"))
            return f"{text(body, 'protocol').upper()} neighbour {neighbor} is {text(body, 'state')}"
        case "alarm-notification":
            kind = text(body, "alarm-type-id").rpartition(":")[2]
            return f"alarm {kind} is {text(body, 'perceived-severity')}: {text(body, 'alarm-text')}"
        case "netconf-config-change":
            edits = (
                f"{text(each, 'operation')} {short_path(text(each, 'target'))}"
                for each in body.iterfind("edit")
            )
            return f"{text(body, 'changed-by/username') or 'the agent'} edits: {', '.join(edits)}"
    leaves = (f"{each.tag} {each.text}" for each in body.iterdescendants() if each.text)
    return f"{body.tag}: {', '.join(leaves)}".removesuffix(": ")

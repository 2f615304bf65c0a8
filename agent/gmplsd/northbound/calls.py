"""gmpls-calls."""

from gmplsd.engine.node import Node
from gmplsd.layers.calls.call import Call, CallStatus
from gmplsd.model.settings import CallSettings
from gmplsd.model.switching import Switching
from gmplsd.model.telink import RouterId
from gmplsd.northbound import values
from gmplsd.northbound.values import keyword
from gmplsd.store.api import Data

PATH = "/gmpls-calls:calls/call"


def settings(data: Data | None) -> CallSettings | None:
    if data is None or not data["enabled"]:
        return None
    layer = Switching.from_keyword(data["switching"])
    return CallSettings(
        data["name"],
        data["destination"],
        layer,
        data["bandwidth"],
        data.get("metric"),
        data["inheritance"],
    )


def state(node: Node, name: str) -> Data:
    call = node.hub.calls.configured.get(name)
    if call is None:
        return {"status": "down", "in-progress": False}
    data = {
        "status": keyword(call.status),
        "in-progress": call.is_edited or call.status is CallStatus.SIGNALING,
        "error": values.error(call.fault, node.router_id),
    }
    return data | _established(call) if call.status is CallStatus.UP else data


def accepted(node: Node) -> list[Data]:
    return [
        _established(call)
        | {
            "source": call.remote,
            "name": call.name,
            "switching": (offer := call.offer).switching and offer.switching.keyword,
            "bandwidth": offer.bandwidth or 0,
            "inheritance": call.theirs.inheritance,
        }
        for call in node.hub.calls.by_key.values()
        if not call.is_initiator and call.status is CallStatus.UP
    ]


def state_change(node: RouterId, call: Call) -> Data:
    return {
        "name": call.name,
        "peer": call.peer,
        "status": keyword(call.status),
        "error": values.error(call.fault, node),
    }


def _established(call: Call) -> dict[str, object]:
    return {
        "call-id": call.short_id,
        "link": call.link and call.link.name,
        "connections": len(call.connections()),
    }

"""What is the same whatever the modules: parameters, errors, YANG Patch, discovery and streams."""

from gmplsd.management.encodings import Encoding
from gmplsd.restconf.discovery import HOST_META
from gmplsd.restconf.edit import PLACES
from gmplsd.restconf.messages import DATA, ROOT
from gmplsd.restconf.openapi.schemas import EMPTY, STRING, Json, array, choice, holder, ref
from gmplsd.restconf.streams import EVENTS, LOCATIONS
from gmplsd.restconf.yang_patch import OPERATIONS
from gmplsd.store.read.cursor import Defaults

TAG = "ietf-restconf"

_OBJECT = {"type": "object"}
_TIME = STRING | {"format": "date-time"}


def content(schema: Json) -> Json:
    return {DATA[Encoding.JSON]: {"schema": schema}}


def response(description: str, schema: Json) -> Json:
    return {"description": description, "content": content(schema)}


def operation(name: str, summary: str, tag: str, responses: Json, *parameters: str) -> Json:
    named = {"parameters": [ref("parameters", each) for each in parameters]} if parameters else {}
    responses = responses | {"default": responses.get("default", ref("responses", "refused"))}
    return {"operationId": name, "summary": summary, "tags": [tag], **named, "responses": responses}


def path_parameter(name: str, schema: Json) -> Json:
    return {"name": name, "in": "path", "required": True, "schema": schema}


def _parameter(name: str, schema: Json, description: str, place: str = "query") -> Json:
    return {name: {"name": name, "in": place, "description": description, "schema": schema}}


PARAMETERS: Json = {
    **_parameter("content", choice("all", "config", "nonconfig"), "Configuration, state or both."),
    **_parameter(
        "depth",
        STRING | {"pattern": "^([0-9]{1,5}|unbounded)$"},
        "How many levels to give, from 1 to 65535. The target is the first.",
    ),
    **_parameter("fields", STRING, "The descendants to give, as in `name;state(status;metric)`."),
    **_parameter(
        "with-defaults",
        choice(*(each.value for each in Defaults)),
        "How to report defaults (RFC 6243). The operational datastore does not take it.",
    ),
    **_parameter("insert", choice(*PLACES), "Where the entry goes in a list ordered by the user."),
    **_parameter("point", STRING, "The path of the entry that it goes before or after."),
    **_parameter("filter", STRING, "An XPath. Only events for which it is true are sent."),
    **_parameter("start-time", _TIME, "First replay the logged events from this time on."),
    **_parameter("stop-time", _TIME, "End the stream at this time. It needs start-time."),
    **_parameter("If-Match", STRING, "Edit only if the ETag is still this one.", "header"),
    **_parameter(
        "If-None-Match",
        STRING,
        "Read only if the ETag is another. With `*`, a PUT only creates.",
        "header",
    ),
}

_ERROR = {
    "error-type": choice("transport", "rpc", "protocol", "application"),
    **dict.fromkeys(("error-tag", "error-app-tag", "error-path", "error-message"), STRING),
    "error-info": _OBJECT,
}
_EDIT = {
    "edit-id": STRING,
    "operation": choice(*OPERATIONS),
    "target": STRING,
    "point": STRING,
    "where": choice(*PLACES),
    "value": _OBJECT,
}
_PATCH = {
    "patch-id": STRING,
    "comment": STRING,
    "edit": array(holder(_EDIT, "edit-id", "operation", "target")),
}
_OUTCOME = {"ok": EMPTY, "errors": ref("schemas", "errors")}
_STATUS = {
    "patch-id": STRING,
    **_OUTCOME,
    "edit-status": holder({"edit": array(holder({"edit-id": STRING, **_OUTCOME}, "edit-id"))}),
}
SCHEMAS: Json = {
    "errors": holder({"error": array(holder(_ERROR, "error-type", "error-tag"))}),
    "refusal": holder({"ietf-restconf:errors": ref("schemas", "errors")}),
    "yang-patch": holder({"ietf-yang-patch:yang-patch": holder(_PATCH, "patch-id")}),
    "yang-patch-status": holder({"ietf-yang-patch:yang-patch-status": holder(_STATUS, "patch-id")}),
}

RESPONSES: Json = {
    "created": {
        "description": "It is created. After a POST, Location has its URL.",
        "headers": {"ETag": {"schema": STRING}, "Location": {"schema": STRING}},
    },
    "done": {"description": "It is done."},
    "unchanged": {"description": "Its configuration has not changed."},
    "patched": response("The YANG Patch is applied.", ref("schemas", "yang-patch-status")),
    "refused": response("It is refused, and nothing has changed.", ref("schemas", "refusal")),
    "patch-refused": response(
        "It is refused, and nothing has changed.",
        {"oneOf": [ref("schemas", "refusal"), ref("schemas", "yang-patch-status")]},
    ),
}


def fixed_paths() -> Json:
    def get(name: str, summary: str, reply: Json, *parameters: str) -> Json:
        return {"get": operation(name, summary, TAG, {"200": reply}, *parameters)}

    def text(media_type: str, description: str) -> Json:
        return {"description": description, "content": {media_type: {"schema": STRING}}}

    def member(name: str, schema: Json) -> Json:
        return response("The resource.", holder({f"{TAG}:{name}": schema}))

    api = {"data": _OBJECT, "operations": _OBJECT, "yang-library-version": STRING}
    rpcs = _OBJECT | {"additionalProperties": EMPTY}
    events = text(EVENTS, "Server-sent events. In JSON, each has the schema `notification`.")
    paths = {
        HOST_META: get("get_host-meta", "Find RESTCONF", text("application/xrd+xml", "Its link.")),
        ROOT: get("get_restconf", "Read the root resource", member("restconf", holder(api))),
        f"{ROOT}/operations": get("get_operations", "List the RPCs", member("operations", rpcs)),
        f"{ROOT}/yang-library-version": get(
            "get_yang-library-version",
            "Read the revision of ietf-yang-library",
            member("yang-library-version", STRING),
        ),
        f"{ROOT}/yang/{{module}}.yang": {
            "parameters": [path_parameter("module", STRING)],
            **get("get_module", "Download a module", text("application/yang", "Its text.")),
        },
        f"{ROOT}/subscriptions/{{token}}": {
            "parameters": [path_parameter("token", STRING)],
            **get("get_subscription", "Receive at the uri of establish-subscription", events),
        },
    }
    paths[HOST_META]["get"]["security"] = []
    for path, encoding in LOCATIONS.items():
        name, summary = f"get_stream_{encoding.value}", f"Receive events in {encoding.name}"
        paths[path] = get(name, summary, events, "filter", "start-time", "stop-time")
    return paths

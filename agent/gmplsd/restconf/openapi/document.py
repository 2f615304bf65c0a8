"""The whole description. It is OpenAPI 3.0, which more tools read than 3.1."""

from collections.abc import Collection

from gmplsd.restconf.messages import ROOT
from gmplsd.restconf.openapi import protocol
from gmplsd.restconf.openapi.resources import Paths
from gmplsd.restconf.openapi.schemas import STRING, Json, Schemas, holder
from gmplsd.restconf.rpcs import OF_SESSIONS
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.nodes import Node

_ABOUT = f"""\
RESTCONF (RFC 8040), in the JSON of RFC 7951. The agent takes and gives XML too, and a client \
certificate may stand in for the password.

Each path below {ROOT}/data is also below {ROOT}/ds/{{datastore}} (RFC 8527). The intended and \
operational datastores are read-only.

The YANG modules have the last word. Their must, when, choice and leafref rules, and their \
mandatory leaves in data, are checked by the agent and are not stated here."""


def modules_of(schema: Schema) -> list[str]:
    """Those that have something to describe."""
    roots = (schema.root, schema.inputs, schema.notifications)
    return sorted({node.module for root in roots for node in root.children.values()})


def describe(schema: Schema, modules: Collection[str], origin: str, version: str) -> Json:
    """The data, RPCs and notifications of `modules`, as an agent at `origin` serves them."""

    def chosen(root: Node) -> list[Node]:
        return [node for node in root.children.values() if node.module in modules]

    schemas = Schemas()
    resources = Paths(schemas)
    paths = protocol.fixed_paths() | dict(resources.datastores(chosen(schema.root)))
    for node in chosen(schema.root):
        paths.update(resources.data(node, f"{ROOT}/data", []))
    rpcs = (rpc for rpc in chosen(schema.inputs) if rpc.member not in OF_SESSIONS)
    paths.update(resources.rpc(rpc, schema.outputs.children[rpc.member]) for rpc in rpcs)

    events = {each.member: schemas.instance(each, "event") for each in chosen(schema.notifications)}
    envelope = holder({"eventTime": STRING | {"format": "date-time"}, **events}, "eventTime")
    notification = {"notification": holder({"ietf-restconf:notification": envelope})}
    tags = {tag for item in paths.values() for tag in _tags(item)}
    return {
        "openapi": "3.0.3",
        "info": {"title": "gmplsd", "version": version, "description": _ABOUT},
        "servers": [{"url": origin}],
        "security": [{"password": []}],
        "tags": [{"name": name} for name in sorted(tags)],
        "paths": paths,
        "components": {
            "securitySchemes": {"password": {"type": "http", "scheme": "basic"}},
            "parameters": protocol.PARAMETERS,
            "responses": protocol.RESPONSES,
            "schemas": protocol.SCHEMAS | notification | schemas.components,
        },
    }


def _tags(item: Json) -> list[str]:
    return [tag for name, each in item.items() if name != "parameters" for tag in each["tags"]]

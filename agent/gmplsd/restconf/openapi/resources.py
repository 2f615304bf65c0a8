"""The paths of datastores, data resources and RPCs, with the methods that each allows."""

from collections.abc import Iterator

from gmplsd.management.encodings import Encoding
from gmplsd.management.parameters import ALL_DATASTORES
from gmplsd.restconf.messages import PATCH, ROOT
from gmplsd.restconf.openapi.protocol import TAG, content, operation, path_parameter, response
from gmplsd.restconf.openapi.schemas import (
    Json,
    Schemas,
    array,
    choice,
    description,
    holder,
    identifier,
    ref,
    value,
)
from gmplsd.restconf.rpcs import success_status
from gmplsd.store.schema.nodes import Kind, Node

_DONE = {"204": ref("responses", "done")}
_CREATED = {"201": ref("responses", "created")}
_PLACE = ("insert", "point")


class Paths:
    def __init__(self, schemas: Schemas) -> None:
        self._schemas = schemas

    def datastores(self, top: list[Node]) -> Iterator[tuple[str, Json]]:
        members = {node.member: self._schemas.member(node) for node in top}
        self._schemas.components["datastore"] = {"type": "object", "properties": members}
        body = holder({"ietf-restconf:data": ref("schemas", "datastore")})
        names = choice(*(f"ietf-datastores:{name}" for name in ALL_DATASTORES))
        for path, name, what, parameters in (
            ("data", "data", "all data", []),
            ("ds/{datastore}", "ds", "a datastore", [path_parameter("datastore", names)]),
        ):
            methods = _Methods(name, what, TAG, body)
            item = methods.get() | methods.put() | methods.patch() | self._post(methods, top)
            yield f"{ROOT}/{path}", _item(parameters, item)

    def data(self, node: Node, above: str, keys: list[Json]) -> Iterator[tuple[str, Json]]:
        """The node and all below it. `above` is its parent's path, which has `keys` in it."""
        path, name, tag = f"{above}/{node.member}", identifier(node), node.lineage[0].module
        body = holder({_qualified(node): self._schemas.member(node)})
        what = node.name
        if node.kind in (Kind.LIST, Kind.LEAF_LIST):
            every = _Methods(f"{name}_all", f"all entries of {node.name}", tag, body)
            yield path, _item(keys, every.get(node))
            if not (own := _key_parameters(node, keys)):
                return
            path += "=" + ",".join(f"{{{each['name']}}}" for each in own)
            keys, what = [*keys, *own], f"one entry of {node.name}"
            body = holder({_qualified(node): self._one(node)})
        methods = _Methods(name, what, tag, body)
        item = methods.get(node)
        if node.config:
            item |= methods.put(node) | methods.delete()
            if node.is_inner:  # a patch of a leaf does nothing that a PUT does not
                item |= methods.patch() | self._post(methods, _below(node))
        yield path, _item(keys, item)
        for child in _below(node):
            yield from self.data(child, path, keys)

    def rpc(self, given: Node, result: Node) -> tuple[str, Json]:
        responses = {str(success_status(given)): ref("responses", "done")}
        if (output := self._part(result, "output")) is not None:
            responses["200"] = response("Its output.", output)
        post = operation(f"post_{identifier(given)}", f"Call {given.name}", given.module, responses)
        post["description"] = description(given)
        if (body := self._part(given, "input")) is not None:
            post["requestBody"] = {"content": content(body)}
        return f"{ROOT}/operations/{given.member}", {"post": post}

    def _part(self, rpc: Node, part: str) -> Json | None:
        if not self._schemas.members(rpc, part):
            return None
        return holder({f"{rpc.module}:{part}": self._schemas.instance(rpc, part)})

    def _one(self, node: Node) -> Json:
        """An entry by itself is an array of one (RFC 8040 section 4.3)."""
        member = self._schemas.member(node)
        is_array = node.kind in (Kind.LIST, Kind.LEAF_LIST)
        return array(member["items"]) | {"minItems": 1, "maxItems": 1} if is_array else member

    def _post(self, methods: "_Methods", children: list[Node]) -> Json:
        members = {_qualified(each): self._one(each) for each in children if each.config}
        one = {"type": "object", "properties": members, "minProperties": 1, "maxProperties": 1}
        is_placed = any(each.user_ordered for each in children)
        return methods.post(one, is_placed) if members else {}


class _Methods:
    """The operations on one resource, whose representation is `body`. No node is a datastore."""

    def __init__(self, name: str, what: str, tag: str, body: Json) -> None:
        self._name = name
        self._what = what
        self._tag = tag
        self._body = body

    def get(self, node: Node | None = None) -> Json:
        responses = {"200": response("The resource.", self._body)}
        parameters = []
        if node is None or node.is_inner:
            parameters += ["content", "depth", "fields", "with-defaults"]
        if node is None or node.config:
            parameters.append("If-None-Match")
            responses["304"] = ref("responses", "unchanged")
        return self._operation("get", "Read", responses, *parameters)

    def put(self, node: Node | None = None) -> Json:
        place = _PLACE if node and node.user_ordered else ()
        verb, responses = ("Create or replace", _CREATED | _DONE) if node else ("Replace", _DONE)
        put = self._operation("put", verb, responses, *place, "If-Match", "If-None-Match")
        return _with_body(put, content(self._body))

    def patch(self) -> Json:
        responses = {"200": ref("responses", "patched"), **_DONE}
        responses["default"] = ref("responses", "patch-refused")
        patch = self._operation("patch", "Merge into, or YANG Patch,", responses, "If-Match")
        yang_patch = {PATCH[Encoding.JSON]: {"schema": ref("schemas", "yang-patch")}}
        return _with_body(patch, content(self._body) | yang_patch)

    def post(self, child: Json, is_placed: bool) -> Json:
        place = _PLACE if is_placed else ()
        post = self._operation("post", "Create a child of", _CREATED, *place, "If-Match")
        return _with_body(post, content(child))

    def delete(self) -> Json:
        return self._operation("delete", "Delete", _DONE, "If-Match")

    def _operation(self, method: str, verb: str, responses: Json, *parameters: str) -> Json:
        name, summary = f"{method}_{self._name}", f"{verb} {self._what}"
        return {method: operation(name, summary, self._tag, responses, *parameters)}


def _with_body(item: Json, media_types: Json) -> Json:
    body = {"requestBody": {"required": True, "content": media_types}}
    return {method: each | body for method, each in item.items()}


def _item(parameters: list[Json], methods: Json) -> Json:
    return ({"parameters": parameters} if parameters else {}) | methods


def _below(node: Node) -> list[Node]:
    """A key is in its entry's path already."""
    return [child for child in node.children.values() if child not in node.keys]


def _qualified(node: Node) -> str:
    return f"{node.module}:{node.name}"


def _key_parameters(node: Node, above: list[Json]) -> list[Json]:
    taken, parameters = {each["name"] for each in above}, []
    for leaf in (node,) if node.kind is Kind.LEAF_LIST else node.keys:
        name = node.name if leaf is node else f"{node.name}-{leaf.name}"
        while name in taken:
            name = f"inner-{name}"
        parameters.append(path_parameter(name, value(leaf)))
    return parameters

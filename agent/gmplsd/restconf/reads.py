"""GET and HEAD of a datastore or a data resource (RFC 8040 section 4.3, RFC 8527)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from gmplsd.management.encodings import Encoding
from gmplsd.management.parameters import OPERATIONAL
from gmplsd.management.pieces import gathered
from gmplsd.management.retrieval import DEFAULT_MARK, ORIGIN_NAMESPACE, origin_of
from gmplsd.management.server import ManagementServer
from gmplsd.management.session import Session
from gmplsd.restconf.errors import RESTCONF, invalid, not_found
from gmplsd.restconf.messages import DATA, Reply, Request
from gmplsd.restconf.paths import node_at
from gmplsd.restconf.query import Query
from gmplsd.restconf.selection import instances, keys_of, select
from gmplsd.restconf.versions import Versions
from gmplsd.store.api import StateProvider
from gmplsd.store.data import json_encoding, xml_encoding
from gmplsd.store.data.flow import Flow
from gmplsd.store.data.transform import mapped, sifted
from gmplsd.store.data.tree import Branch, Entries
from gmplsd.store.data.xml_to_json import ORIGIN, WITH_DEFAULTS
from gmplsd.store.read.cursor import Defaults, View
from gmplsd.store.schema.instance_identifiers import format_path
from gmplsd.store.schema.nodes import Kind, Node, Path
from gmplsd.store.store import DATASTORES, RUNNING
from gmplsd.store.xmltext import BASE


@dataclass(frozen=True)
class Target:
    datastore: str | None  # None for /restconf/data, which is running with all state
    path: Path

    @property
    def configuration(self) -> str:
        """The datastore that its configuration comes from."""
        return self.datastore if self.datastore in DATASTORES else RUNNING


class Reads:
    def __init__(self, server: ManagementServer, versions: Versions) -> None:
        self._server = server
        self._schema = server.store.schema
        self._versions = versions

    def get(
        self,
        session: Session,
        request: Request,
        target: Target,
        state: Mapping[Node, StateProvider],
    ) -> Reply:
        retrieval = self._server.operations.retrieval
        return retrieval.in_turn(session, lambda: self._get(session, request, target, state))

    def _get(
        self,
        session: Session,
        request: Request,
        target: Target,
        state: Mapping[Node, StateProvider],
    ) -> Reply:
        is_operational, path = target.datastore == OPERATIONAL, target.path
        own = "with-origin" if is_operational else "with-defaults"
        query, node = Query(request, "content", "depth", "fields", own), node_at(self._schema, path)
        content = query.option("content", "all", "config", "nonconfig")
        mode = query.option("with-defaults", *(each.value for each in Defaults))
        # RFC 8342 section 5.3: operational has the values in use, so the defaults too.
        defaults = Defaults.ALL if is_operational else Defaults(mode or "explicit")
        fields, depth, encoding = query.fields(node), query.depth(), request.reply_encoding()
        has_state = target.datastore in (None, OPERATIONAL) and content != "config"
        self._server.operations.authorise(session, BASE, "get" if has_state else "get-config")
        if not has_state:
            state = {n: provider for n, provider in state.items() if is_operational and n.origin}

        root, access = self._server.store.tree(target.configuration), session.access
        version = self._versions.of(target.configuration, path, access)
        view = View(self._schema, root, state, defaults, access, flows=True)
        value = select(view, path, fields, depth)
        if value is None and node.is_typed and target.datastore is None:  # section 3.5.4
            is_filled = defaults in (Defaults.ALL, Defaults.TAGGED)
            value = None if is_filled else select(replace(view, defaults=Defaults.ALL), path)
        if value is None:
            raise not_found(f"{format_path(path)} does not exist")
        if content == "nonconfig" or (content == "config" and is_operational):
            value = _of_content(node, value, content == "config", is_operational)

        headers = version.headers(encoding) if node.config else {}
        if node.config and not version.check(request, encoding):
            return Reply(304, headers)
        write = _xml if encoding is Encoding.XML else _json
        pieces = write(node, value, defaults is Defaults.TAGGED, query.is_set("with-origin"))
        return Reply(200, headers | {"Content-Type": DATA[encoding]}, gathered(pieces))


def _of_content(node: Node, value: Any, config: bool, is_operational: bool) -> Any:
    """Section 4.8.1: `content` chooses among the descendants, so the target itself stays."""

    def is_wanted(each: Node, _: Any) -> bool:
        return config == bool(each.config or (is_operational and each.origin))

    def kept(branch: Branch) -> Branch:
        return sifted(node, branch, is_wanted) or keys_of(node, branch)

    if isinstance(value, Entries | Flow):
        return mapped(value, kept)
    return kept(value) if node.is_inner else value


def _xml(node: Node, value: Any, is_tagged: bool, with_origin: bool) -> Iterator[str | bytes]:
    if node.parent is None:
        yield f'<data xmlns="{RESTCONF}">'
        for name, child in node.children.items():
            if name in value.members:
                yield from _elements(child, value.members[name], is_tagged, with_origin)
        yield "</data>"
    elif isinstance(value, Flow) or (node.kind in (Kind.LIST, Kind.LEAF_LIST) and len(value) > 1):
        raise invalid(f"XML can carry only one entry of {node.name}: name one, or ask for JSON")
    else:
        yield from _elements(node, value, is_tagged, with_origin)


def _elements(node: Node, value: Any, is_tagged: bool, with_origin: bool) -> Iterator[str | bytes]:
    """An origin is inherited, so only the outermost nodes and the defaults state theirs."""
    own, mark = "", DEFAULT_MARK if is_tagged else ""
    if with_origin and (origin := origin_of(node, value)):
        own = f' xmlns:or="{ORIGIN_NAMESPACE}" or:origin="or:{origin}"'
        mark = ' or:origin="or:default"' if node.is_inner else ""
    for each in instances(node, value):
        yield from xml_encoding.standalone_pieces(node, each, own, mark)


def _json(node: Node, value: Any, is_tagged: bool, with_origin: bool) -> Iterator[str | bytes]:
    if node.parent is None:
        members = [
            (n, value.members[name]) for name, n in node.children.items() if name in value.members
        ]
        start, end = '{"ietf-restconf:data":{', "}}\n"
    else:
        members, start, end = [(node, value)], "{", "}\n"
    yield start
    for number, (each, held) in enumerate(members):
        own, mark = "", f'{{"{WITH_DEFAULTS}":true}}' if is_tagged else ""
        if with_origin and (origin := origin_of(each, held)):
            own, mark = (f'{{"{ORIGIN}":"ietf-origin:{name}"}}' for name in (origin, "default"))
        yield "," if number else ""
        yield from json_encoding.standalone_pieces(each, held, mark, own)
    yield end

"""The operations that read (RFC 6241 sections 7.1 and 7.7, RFC 6243, RFC 8526)."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from gmplsd.management.long_reads import LongReads
from gmplsd.management.memory import Memory
from gmplsd.management.parameters import (
    ALL_DATASTORES,
    NMDA,
    OPERATIONAL,
    WITH_DEFAULTS,
    Parameters,
    identity_in,
)
from gmplsd.management.pieces import gathered
from gmplsd.management.replies import Body, ProtocolError
from gmplsd.management.session import Session
from gmplsd.store.api import StateProvider
from gmplsd.store.data.transform import sifted
from gmplsd.store.data.tree import EMPTY, Branch, Default
from gmplsd.store.data.xml_encoding import pieces, standalone_pieces
from gmplsd.store.nacm.access import Access
from gmplsd.store.read.cursor import Cursor, Defaults, View
from gmplsd.store.schema.nodes import Kind, Node
from gmplsd.store.store import DATASTORES, RUNNING, Store
from gmplsd.store.xmltext import DEFAULT, Element

T = TypeVar("T")

ORIGIN_NAMESPACE = "urn:ietf:params:xml:ns:yang:ietf-origin"
_ORIGINS = ("intended", "default", "dynamic", "system", "learned", "unknown")
DEFAULT_MARK = f' xmlns:wd="{DEFAULT}" wd:default="true"'


class Retrieval:
    def __init__(self, store: Store, state: dict[Node, StateProvider], memory: Memory) -> None:
        self.memory = memory
        self.long_reads = LongReads(memory)
        self._store = store
        self._schema = store.schema
        self.state = state

    def in_turn(self, session: Session, read: Callable[[], T]) -> T:
        return self.long_reads.run(read, is_urgent=session.is_administrator)

    def get(self, session: Session, operation: Element) -> Body:
        given = Parameters(operation, "filter", WITH_DEFAULTS)
        return self.in_turn(session, lambda: self._read(session, RUNNING, given, self.state))

    def get_config(self, session: Session, operation: Element) -> Body:
        given = Parameters(operation, "source", "filter", WITH_DEFAULTS)
        source = given.datastore("source", *DATASTORES)
        return self.in_turn(session, lambda: self._read(session, source, given, {}))

    def get_data(self, session: Session, operation: Element) -> Body:
        return self.in_turn(session, lambda: self._get_data(session, operation))

    def _get_data(self, session: Session, operation: Element) -> Body:
        given = Parameters(
            operation,
            *("datastore", "subtree-filter", "xpath-filter", "config-filter", "max-depth"),
            *("with-origin", WITH_DEFAULTS),
            repeatable=("origin-filter", "negated-origin-filter"),
        )
        source = given.datastore_identity(*ALL_DATASTORES)
        misplaced = ("with-origin", "origin-filter", "negated-origin-filter")
        for name in ("with-defaults",) if source == OPERATIONAL else misplaced:
            if name in given:
                raise ProtocolError("invalid-value", f"<{name}> does not apply to {source}")
        schema, with_origin = self._schema, given.is_set("with-origin")
        selector = given.either_filter(schema, schema.root, "subtree-filter", "xpath-filter")
        depth = None
        if given.text("max-depth") not in (None, "unbounded"):
            depth = given.integer("max-depth", least=1, most=65535)
        config, origins, defaults = given.flag("config-filter"), _origins(given), _defaults(given)

        top = self.cursor(
            source, session.access, defaults, with_state=config is not True, flows=True
        )
        tree = selector.select(top, depth)
        if config is False or origins is not None:
            shown = () if config is False else origins or ()
            tree = sifted(top.node, tree, lambda n, v: origin_of(n, v) in (None, *shown)) or EMPTY
        if config and source == OPERATIONAL:
            tree = sifted(top.node, tree, lambda n, v: origin_of(n, v) is not None) or EMPTY
        xml = self._with_origin(tree) if with_origin else self._xml(tree, defaults)
        return [f'<data xmlns="{NMDA}">'.encode(), *gathered(xml), b"</data>"]

    def cursor(
        self,
        datastore: str,
        access: Access,
        defaults: Defaults = Defaults.EXPLICIT,
        *,
        with_state: bool = True,
        flows: bool = False,
    ) -> Cursor:
        """The top of any NMDA datastore. Intended is running, and all of that is in use."""
        root = self._store.tree(datastore if datastore in DATASTORES else RUNNING)
        if datastore != OPERATIONAL:
            return View(self._schema, root, {}, defaults, access, flows).cursor()
        # RFC 8342 section 5.3: operational has the values in use, so the defaults too.
        state = {node: p for node, p in self.state.items() if with_state or node.origin}
        return View(self._schema, root, state, Defaults.ALL, access, flows).cursor()

    def _read(
        self, session: Session, source: str, given: Parameters, state: Mapping[Node, StateProvider]
    ) -> Body:
        selector, defaults = given.filter(self._schema, self._schema.root), _defaults(given)
        root = self._store.tree(source)
        top = View(self._schema, root, state, defaults, session.access, flows=True).cursor()
        return [b"<data>", *gathered(self._xml(selector.select(top), defaults)), b"</data>"]

    def _xml(self, tree: Branch, defaults: Defaults) -> Iterator[str | bytes]:
        return pieces(self._schema.root, tree, DEFAULT_MARK if defaults is Defaults.TAGGED else "")

    def _with_origin(self, tree: Branch) -> Iterator[str | bytes]:
        """An origin is inherited, so only top-level nodes and defaults state theirs."""
        for name, node in self._schema.root.children.items():
            if (value := tree.members.get(name)) is None:
                continue
            instances = value if node.kind is Kind.LEAF_LIST else [value]
            for each in value.values() if node.kind is Kind.LIST else instances:
                origin = origin_of(node, each)
                own = f' xmlns:or="{ORIGIN_NAMESPACE}" or:origin="or:{origin}"' if origin else ""
                mark = ' or:origin="or:default"' if node.is_inner and node.config else ""
                yield from standalone_pieces(node, each, own, mark)


def _defaults(given: Parameters) -> Defaults:
    return Defaults(given.option("with-defaults", *(mode.value for mode in Defaults)))


def _origins(given: Parameters) -> set[str] | None:
    """The origins that pass the request's origin filter, if it has one."""
    given.at_most_one("origin-filter", "negated-origin-filter")
    for name in ("origin-filter", "negated-origin-filter"):
        if named := {identity_in(each, ORIGIN_NAMESPACE, *_ORIGINS) for each in given.all(name)}:
            return named if name == "origin-filter" else set(_ORIGINS) - named
    return None


def origin_of(node: Node, value: Any) -> str | None:
    """None for state."""
    if not node.config:
        return node.origin
    first = value[0] if isinstance(value, tuple) else value
    return "default" if isinstance(first, Default) else "intended"

"""The questions that the store asks libyang: is this value right, and is this document?"""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from gmplsd.store.api import DataError
from gmplsd.store.schema import libyang_modules
from gmplsd.store.schema.instance_identifiers import with_module_names
from gmplsd.store.schema.libyang_binding import Context
from gmplsd.store.schema.modules import ModuleSource, prefixes_at
from gmplsd.store.schema.nodes import Node
from gmplsd.store.scratch import ScratchError
from gmplsd.store.xmltext import escape, quote

_MOST_KEPT = 1024  # values of one leaf
_LONGEST_KEPT = 400


class Checker:
    """Every method raises YangError for what libyang refuses."""

    def __init__(self, sources: Sequence[ModuleSource], data: Node, *operations: Node) -> None:
        leaves = [node for root in (data, *operations) for node in root.walk() if node.is_typed]
        self._index = {leaf: index for index, leaf in enumerate(leaves)}
        # An RPC's input is validated as state, in a document that has no other state.
        state = [n for n in data.walk() if not n.config and n.parent and n.parent.config]
        self._sources = sources
        self._context = libyang_modules.open_rewritten(sources, "input", leaves, state)
        self._defaults: dict[Node, tuple[str, ...]] = {}

    def canonical(self, leaf: Node, text: str, prefixes: Mapping[Any, str] | None = None) -> str:
        """The canonical form of a value. `prefixes` are those in scope, if its type uses any."""
        if leaf.type.is_surely_canonical(text):
            if len(leaf.known) < _MOST_KEPT and len(text) <= _LONGEST_KEPT and not leaf.guard:
                leaf.known[text] = text
            return text
        if leaf.type.kinds == ("xpath",):
            return with_module_names(text, prefixes or {}, leaf.namespaces)
        declarations = ""
        if prefixes and leaf.type.has_prefixes:
            declarations = "".join(
                f" xmlns:{prefix}={quote(uri)}" if prefix else f" xmlns={quote(uri)}"
                for prefix, uri in prefixes.items()
                if uri and prefix != libyang_modules.MODULE
            )
        question = f"{declarations}>{text}" if declarations else text
        value = leaf.known.get(question)
        if value is None:
            value = self._ask(leaf, text, declarations)
            if len(question) <= _LONGEST_KEPT and not leaf.guard:
                if len(leaf.known) >= _MOST_KEPT:
                    leaf.known.clear()
                leaf.known[question] = value
        return value

    def defaults(self, leaf: Node) -> tuple[str, ...]:
        """The default of a leaf, or those of a leaf-list, in canonical form."""
        if leaf not in self._defaults:
            has_none = not leaf.is_typed or (leaf.parent and leaf in leaf.parent.keys)
            stated = () if has_none or leaf.argument("mandatory") == "true" else leaf.type.defaults
            self._defaults[leaf] = tuple(
                self.canonical(leaf, s.arg, prefixes_at(s, leaf.namespaces)) for s in stated
            )
        return self._defaults[leaf]

    def validate(self, xml: str) -> None:
        """Check a whole configuration."""
        self._context.parse(xml, validate=True, state=False, show=False)

    def complete(self, xml: str, *, operation: bool = False) -> dict[str, Any]:
        """A configuration, perhaps with an RPC's input, validated and as JSON with its defaults."""
        text = self._context.parse(xml, validate=True, state=operation, show=True)
        document: dict[str, Any] = json.loads(text)
        return document

    def complete_anyway(self, xml: str) -> dict[str, Any]:
        """`complete`, for a configuration that may break constraints."""
        text = self._lenient.parse(xml, validate=True, state=False, show=True)
        document: dict[str, Any] = json.loads(text)
        return document

    @cached_property
    def _lenient(self) -> Context:
        try:
            return libyang_modules.open_rewritten(self._sources, "input", (), (), lenient=True)
        except ScratchError as error:
            raise DataError("resource-denied", str(error)) from error

    def _ask(self, leaf: Node, text: str, declarations: str) -> str:
        own = libyang_modules.MODULE
        name = f"v{self._index[leaf]}"
        xml = (
            f'<{own}:values xmlns:{own}="{libyang_modules.NAMESPACE}">'
            f"<{own}:{name}{declarations}>{escape(text)}</{own}:{name}></{own}:values>"
        )
        printed = self._context.parse(xml, validate=False, state=True, show=True)
        value = json.loads(printed)[f"{own}:values"][name]
        if isinstance(value, str):
            return value
        return "" if value == [None] else json.dumps(value)

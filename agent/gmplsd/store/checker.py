"""The questions that the store asks libyang: is this value right, and is this document?"""

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from gmplsd.store import shadow
from gmplsd.store.nodes import Node
from gmplsd.store.sources import Source
from gmplsd.store.xmltext import escape, quote


class Checker:
    """Every method raises YangError for what libyang refuses."""

    def __init__(self, sources: Sequence[Source], data: Node, *operations: Node) -> None:
        leaves = [node for root in (data, *operations) for node in root.walk() if not node.is_inner]
        self._index = {leaf: index for index, leaf in enumerate(leaves)}
        # An RPC's input is validated as state, in a document that has no other state.
        state = [n for n in data.walk() if not n.config and n.parent and n.parent.config]
        self._context = shadow.open_shadow(sources, "input", leaves, state)
        self._ask = lru_cache(maxsize=8192)(self._canonical)

    def canonical(self, leaf: Node, text: str, prefixes: Mapping[Any, str] | None = None) -> str:
        """The canonical form of a value. `prefixes` are those in scope, if its type uses any."""
        declarations = ""
        if prefixes:
            declarations = "".join(
                f" xmlns:{prefix}={quote(uri)}" if prefix else f" xmlns={quote(uri)}"
                for prefix, uri in prefixes.items()
                if uri and prefix != shadow.MODULE
            )
        return self._ask(leaf, text, declarations)

    def validate(self, xml: str) -> None:
        """Check a whole configuration."""
        self._context.parse(xml, validate=True, state=False, show=False)

    def complete(self, xml: str, *, operation: bool = False) -> dict[str, Any]:
        """A configuration, perhaps with an RPC's input, validated and as JSON with its defaults."""
        text = self._context.parse(xml, validate=True, state=operation, show=True)
        document: dict[str, Any] = json.loads(text)
        return document

    def _canonical(self, leaf: Node, text: str, declarations: str) -> str:
        own = shadow.MODULE
        name = f"v{self._index[leaf]}"
        xml = (
            f'<{own}:values xmlns:{own}="{shadow.NAMESPACE}">'
            f"<{own}:{name}{declarations}>{escape(text)}</{own}:{name}></{own}:values>"
        )
        printed = self._context.parse(xml, validate=False, state=True, show=True)
        value = json.loads(printed)[f"{own}:values"][name]
        if isinstance(value, str):
            return value
        return "" if value == [None] else json.dumps(value)

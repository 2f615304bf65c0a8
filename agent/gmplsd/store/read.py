"""Every read passes here: a tree and its state, through a selection, into XML."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gmplsd.store.api import Keys, StateProvider
from gmplsd.store.convert import keys_from, value_from
from gmplsd.store.nodes import Kind, Node
from gmplsd.store.render import content, element, render
from gmplsd.store.subtree import EVERYTHING, Selection
from gmplsd.store.tree import EMPTY, Branch, Entries, Key

_ALL = (EVERYTHING,)


def read(
    node: Node,
    root: Branch,
    selection: Selection = EVERYTHING,
    state: Mapping[Node, StateProvider] | None = None,
) -> str:
    """The selected top-level elements. A provider runs only if the reply can hold its node."""
    return _Reader(state or {}).inside(node, root, [selection], ()) or ""


class _Reader:
    def __init__(self, state: Mapping[Node, StateProvider]) -> None:
        self._state = state

    def inside(
        self, node: Node, branch: Branch, selections: Sequence[Selection], keys: Keys
    ) -> str | None:
        """The content of a container or entry, or None if nothing in it is selected."""
        fetched: dict[Node, Any] = {}

        def value_of(child: Node) -> Any:
            if child.config or not node.config:
                return branch.members.get(child.member)
            if child not in fetched:
                provider = self._state.get(child)
                fetched[child] = provider and value_from(child, provider(*keys))
            return fetched[child]

        passed = [
            selection
            for selection in selections
            if all(_holds(value_of(leaf), text) for leaf, text in selection.matches)
        ]
        if any(selection.everything for selection in passed):
            if not (self._state and node.has_state):
                return content(node, branch)
            children = node.children.values()
            if not any(child.has_state for child in children):
                state = (self._member(c, value_of(c), _ALL, keys) for c in children if not c.config)
                return content(node, branch) + "".join(state)
            return "".join([self._member(child, value_of(child), _ALL, keys) for child in children])

        parts, selected = [], False
        for child in node.children.values():
            xml = ""
            if inner := [s for selection in passed for s in selection.children.get(child, ())]:
                xml = self._member(child, value_of(child), inner, keys)
            elif texts := [t for s in passed for leaf, t in s.matches if leaf is child]:
                is_leaf = child.kind is Kind.LEAF
                xml = render(child, texts[0] if is_leaf else tuple(dict.fromkeys(texts)))
            selected = selected or bool(xml)
            # An entry cannot be told from the others without its keys (section 6.2.5 allows them).
            parts.append(render(child, value_of(child)) if child in node.keys else xml)
        return "".join(parts) if selected else None

    def _member(self, node: Node, value: Any, selections: Sequence[Selection], keys: Keys) -> str:
        with_state = bool(self._state) and node.has_state
        if value is None:
            if not with_state or node.kind is Kind.LIST or node.presence or node.rivals:
                return ""
            value = EMPTY  # a non-presence container that may hold state alone
        if not node.is_inner or (not with_state and any(s is EVERYTHING for s in selections)):
            return render(node, value)
        if node.kind is Kind.CONTAINER:
            inside = self.inside(node, value, selections, keys)
            return element(node, inside) if inside or (inside == "" and node.presence) else ""
        parts = []
        for key, entry, relevant in _candidates(node, value, selections):
            below = keys + keys_from(node, key) if with_state else keys
            if (inside := self.inside(node, entry, relevant, below)) is not None:
                parts.append(element(node, inside))
        return "".join(parts)


def _candidates(
    node: Node, entries: Entries, selections: Sequence[Selection]
) -> Iterable[tuple[Key, Branch, list[Selection]]]:
    """The entries that may match, each with its selections. A full key is looked up."""
    by_key: dict[Key | None, list[Selection]] = {}
    for selection in selections:
        by_key.setdefault(selection.key_of(node), []).append(selection)
    general = by_key.get(None, [])
    found = entries.items() if general else entries.pick(key for key in by_key if key)
    return ((key, entry, general + by_key.get(key, [])) for key, entry in found)


def _holds(value: Any, text: str) -> bool:
    return text in value if isinstance(value, tuple) else bool(value == text)

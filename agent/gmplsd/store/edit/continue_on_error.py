"""An edit with `continue-on-error` (RFC 6241 section 7.2): as much of it as can be accepted.

The edit falls into pieces: each entry of an outer list, and each other node below the non-presence
containers that only lead down. A piece is taken whole or not at all.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

from gmplsd.store.api import DataError
from gmplsd.store.edit.editor import Part
from gmplsd.store.schema.nodes import Node
from gmplsd.store.xmltext import Element

MAX_ERRORS = 100

_Piece = tuple[Element, ...]  # from <config> down


def edit_continuing_on_error(
    top: Node, config: Element, attempt: Callable[[Part], None]
) -> list[DataError]:
    """`attempt` adds a part of the edit to those before it, or raises DataError."""

    def take(pieces: list[_Piece], refused: list[tuple[_Piece, DataError]]) -> None:
        if not pieces or len(refused) >= MAX_ERRORS:
            return
        try:
            attempt(_part(pieces))
        except DataError as error:
            if len(pieces) == 1:
                refused.append((pieces[0], error))
            else:
                take(pieces[: len(pieces) // 2], refused)
                take(pieces[len(pieces) // 2 :], refused)

    refused: list[tuple[_Piece, DataError]] = []
    pending = list(_pieces(top, (config,))) or [(config,)]
    while True:
        take(pending, refused)
        errors = [error for _, error in refused]
        if len(refused) >= MAX_ERRORS:
            message = f"after {MAX_ERRORS} errors the rest of the edit was not tried"
            return [*errors, DataError("operation-failed", message)]
        if len(refused) in (0, len(pending)):
            return errors
        # A piece may have been refused for want of one that came after it.
        pending, refused = [piece for piece, _ in refused], []


def _pieces(node: Node, above: _Piece) -> Iterator[_Piece]:
    for element in above[-1]:
        child = node.by_tag.get(element.tag)
        if child and child.is_implicit and child.config and len(element) and not element.keys():
            yield from _pieces(child, (*above, element))
        else:
            yield (*above, element)


def _part(pieces: list[_Piece]) -> Part:
    part: dict[Element, list[Element]] = {}
    for piece in pieces:
        for parent, child in pairwise(piece):
            children = part.setdefault(parent, [])
            if not children or children[-1] is not child:
                children.append(child)
    return part

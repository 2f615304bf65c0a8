"""What subtree and XPath filters have in common."""

from typing import Protocol

from gmplsd.store.data.tree import Branch
from gmplsd.store.read.cursor import Cursor
from gmplsd.store.schema.nodes import Node


class Filter(Protocol):
    @property
    def signature(self) -> str:
        """Filters that have the same one select the same."""

    def select(self, top: Cursor, depth: int | None = None) -> Branch:
        """The selected part of a datastore, with `depth` levels of each selected node."""

    def admits_by_name(self, notification: Node) -> bool | None:
        """Whether such notifications are to be sent. None if that depends on what they hold."""

    def admits(self, event: Cursor) -> bool:
        """Whether a notification is to be sent. It is sent whole or not at all."""

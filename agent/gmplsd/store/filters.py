"""What subtree and XPath filters have in common."""

from typing import Protocol

from gmplsd.store.cursor import Cursor
from gmplsd.store.nodes import Node
from gmplsd.store.tree import Branch


class Filter(Protocol):
    @property
    def signature(self) -> str:
        """Filters that have the same one select the same."""

    def select(self, top: Cursor, depth: int | None = None) -> Branch:
        """The selected part of a datastore, with `depth` levels of each selected node."""

    def may_admit(self, notification: Node) -> bool:
        """False if no notification of this name is to be sent, whatever it holds."""

    def admits(self, event: Cursor) -> bool:
        """Whether a notification is to be sent. It is sent whole or not at all."""

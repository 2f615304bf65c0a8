"""What an operation answers: its output as XML, or errors (RFC 6241 section 4)."""

from collections.abc import Sequence

from gmplsd.management.pieces import Piece
from gmplsd.store.api import DataError

OK = "<ok/>"

# What an rpc-reply holds. One that may be long comes in pieces, the first with its start tag.
Body = str | list[Piece]


class ProtocolError(DataError):
    """The operation is at fault, not the data in it."""


class MessageError(DataError):
    """The `rpc` element is at fault."""


class SeveralErrors(DataError):  # noqa: N818
    """Each becomes an `rpc-error` of the same reply."""

    def __init__(self, errors: Sequence[DataError]) -> None:
        super().__init__(errors[0].tag, errors[0].message)
        self.errors = errors

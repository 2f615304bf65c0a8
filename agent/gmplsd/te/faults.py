"""Why an LSP cannot have, or keep, what it asked for."""

from typing import NamedTuple

from gmplsd.model.telink import Address, Interface
from gmplsd.wire.rsvp.errors import ErrorPair, describe


class Fault(NamedTuple):
    error: ErrorPair
    detail: str = ""  # only the node that finds a fault knows this: RSVP carries no text
    interface: Interface | None = None
    node: Address | None = None  # None is this node
    acceptable: tuple[int, ...] = ()  # labels that would have done (RFC 3473 section 4.1)

    @property
    def text(self) -> str:
        if self.detail:
            return f"{describe(*self.error)}: {self.detail}"
        place = self.interface or self.node
        return describe(*self.error) + (f" at {place}" if place else "")


class RefusedError(Exception):
    def __init__(self, fault: Fault) -> None:
        super().__init__(fault)
        self.fault = fault


def refusal(error: ErrorPair, detail: str = "", interface: Interface | None = None) -> RefusedError:
    return RefusedError(Fault(error, detail, interface))

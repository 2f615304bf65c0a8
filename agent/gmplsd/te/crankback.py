"""Going round the places that have refused an LSP (RFC 4920 section 6.3)."""

from collections.abc import Callable

from gmplsd.model.request import Exclusion, Scope
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address, Interface, LinkKind
from gmplsd.te.faults import Fault
from gmplsd.te.route import Route
from gmplsd.wire.rsvp import Error, ErrorCode
from gmplsd.wire.rsvp.errors import ErrorPair

_MAX_PLACES = 8
_MAX_ROUTES = 64  # computed in one round, and signalled if they exist

_NO_LABEL = (Error.LABEL_SET, Error.UNACCEPTABLE_LABEL, Error.LABEL_ALLOCATION_FAILURE)
NO_ROOM = (*_NO_LABEL, Error.BANDWIDTH_UNAVAILABLE, Error.FLOW_PREEMPTED)

_Avoided = tuple[Exclusion, ...]


class Crankback:
    """One round of attempts.

    A wavelength that runs out at one link may have been lost at any link of the route, so each is
    left out in turn. Any other refusal has one place.
    """

    __slots__ = (
        *("_acceptable", "_again", "_tried", "_untried", "_wrong_guess"),
        *("avoid", "ends", "last", "route"),
    )

    def __init__(
        self, ends: tuple[Address, ...] = (), wrong_guess: Callable[[Address], None] | None = None
    ) -> None:
        self._wrong_guess = wrong_guess  # told of an edge node that terminates no lower layer
        self.ends = ends  # the nodes that no route can do without
        self.avoid: _Avoided = ()  # in the present attempt
        self.route: Route | None = None  # of the present attempt
        self.last: Fault | None = None  # the latest refusal
        self._acceptable: dict[ErrorPair, set[int]] = {}  # on the present route, by direction
        self._untried: tuple[_Avoided, ...] = ()
        self._tried: tuple[frozenset[Exclusion], ...] = ()
        self._again: tuple[_Avoided, ...] | None = ()  # what `resume` is to try; None once it has

    def narrowed(self, fault: Fault) -> Fault | None:
        """The labels that may yet do on the present route, for the node upstream to choose from."""
        labels, before = set(fault.acceptable), self._acceptable.get(fault.error)
        labels &= before or labels
        if not labels or labels == before:
            return None
        self._acceptable[fault.error] = labels
        return fault._replace(acceptable=tuple(each for each in fault.acceptable if each in labels))

    def refused(self, fault: Fault) -> bool:
        """The present attempt has failed. Returns whether there is another to make."""
        is_hierarchy = fault.error[0] == ErrorCode.LSP_HIERARCHY
        if is_hierarchy and self._wrong_guess and self.route and self.route.is_guess:
            self._wrong_guess(self.route.destination)
        places = [each for each in self._places(fault) if each not in self.avoid]
        if len(self.avoid) < _MAX_PLACES:
            self._untried = (*((*self.avoid, each) for each in places), *self._untried)
        is_full = fault.error == Error.BANDWIDTH_UNAVAILABLE
        if is_full and places and self._again == () and self.route and self.route.needs_links:
            self._again = tuple((*self.avoid, each) for each in places)
        if self.route or places or self.last is None:
            self.last = fault._replace(acceptable=())
        return self.advance()

    def advance(self) -> bool:
        """There is no route that avoids what is avoided now. Returns as `refused` does."""
        self.route, self._acceptable = None, {}
        while self._untried and len(self._tried) < _MAX_ROUTES:
            avoid, self._untried = self._untried[0], self._untried[1:]
            if frozenset(avoid) not in self._tried:
                self.avoid, self._tried = avoid, (*self._tried, frozenset(avoid))
                return True
        return False

    def resume(self) -> bool:
        """A refused attempt leaves its FAs for a moment, and they may have hidden the other ways.

        Returns whether to look again once they are gone. It does so once.
        """
        again, self._again = self._again, None
        self.avoid, self._untried, self._tried = (), again or (), ()
        return self.advance()

    def _places(self, fault: Fault) -> list[Exclusion]:
        if not fault.interface or fault.error == Error.NODE_MAINTENANCE:
            if fault.node in (None, *self.ends) or fault.error == Error.LINK_MAINTENANCE:
                return []
            return [Exclusion(Scope.NODE, Interface(fault.node or ""))]
        links = [fault.interface]
        if self.route and fault.error in _NO_LABEL:
            optical = [e.edge for e in self.route.steps if e.stack[-1].switching is Switching.LSC]
            links += [e.near for e in reversed(optical) if fault.interface not in (e.near, e.far)]
        if self.route and fault.error == Error.BANDWIDTH_UNAVAILABLE:
            links += _new_way_in(self.route, fault.node)
        is_full = fault.error in NO_ROOM
        return [Exclusion(Scope.INTERFACE, each, spares_adjacencies=is_full) for each in links]


def _new_way_in(route: Route, node: Address | None) -> list[Interface]:
    """The start of a new LSP that ends at `node`. It may have emptied the pool of the way on."""
    first = None
    for step in route.steps:
        first = first or step
        if step.kept == 1:
            is_new = len(first.stack) > 1 or first.edge.link.kind is LinkKind.VIRTUAL
            if is_new and step.edge.target == node:
                return [first.edge.near]
            first = None
    return []

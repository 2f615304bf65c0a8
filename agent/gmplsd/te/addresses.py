"""The routers whose TE address is not their router ID (RFC 3630 section 2.4.1)."""

from collections import Counter
from collections.abc import Mapping

from gmplsd.model.telink import Address, RouterId

_Lsa = tuple[int, RouterId, int]  # the instance, the router and the opaque ID
_UNSET = "0.0.0.0"


class RouterAddresses:
    """The graph knows a node by its router ID, so no other router can take that as its address."""

    def __init__(self, router_id: RouterId) -> None:
        self._advertisers = Counter({router_id: 1})
        self._own = router_id
        self._lsas: set[_Lsa] = set()
        self._claims: dict[_Lsa, Address] = {}
        self.by_router: Mapping[RouterId, Address] = {}
        self.by_address: Mapping[Address, RouterId] = {}

    def address_of(self, node: RouterId) -> Address:
        return self.by_router.get(node, node)

    def router_of(self, address: Address) -> RouterId:
        return self.by_address.get(address, address)

    def update(self, lsa: _Lsa, address: Address | None) -> set[RouterId]:
        """Returns the routers whose address has changed."""
        router = lsa[1]
        if address is None and lsa not in self._lsas:
            return set()
        self._advertisers[router] += (address is not None) - (lsa in self._lsas)
        if not self._advertisers[router]:
            del self._advertisers[router]
        (self._lsas.add if address else self._lsas.discard)(lsa)
        self._claims.pop(lsa, None)
        if address and address not in (router, _UNSET) and router != self._own:
            self._claims[lsa] = address
        return self._settle()

    def _settle(self) -> set[RouterId]:
        """Of claims that conflict the lowest stands, whatever the order in which they came."""
        by_router: dict[RouterId, Address] = {}
        by_address: dict[Address, RouterId] = {}
        for (_, router, _), address in sorted(self._claims.items()):
            if not (router in by_router or address in by_address or address in self._advertisers):
                by_router[router], by_address[address] = address, router
        changed = {router for router, _ in by_router.items() ^ self.by_router.items()}
        self.by_router, self.by_address = by_router, by_address
        return changed

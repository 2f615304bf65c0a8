"""The node's fabrics, and which LSP each cross-connect is for."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol

from gmplsd.fabric.driver import CrossConnect, Endpoint, FabricDriver
from gmplsd.model.multimap import Multimap
from gmplsd.model.settings import FabricSettings
from gmplsd.model.switching import Switching


class Owner(Protocol):
    def connected(self) -> None:
        """A fabric has accepted an entry, after the call that asked for it returned."""

    def not_connected(self, reason: str) -> None:
        """A fabric has refused an entry, after that call returned, or has dropped it."""


@dataclass(eq=False, slots=True)
class Fabric:
    settings: FabricSettings
    driver: FabricDriver
    dark: set[str] = field(default_factory=set)  # the links that have no carrier


@dataclass(eq=False, slots=True)
class Claim:
    owner: Owner
    fabric: Fabric
    entry: CrossConnect
    is_made: bool = False
    refusal: str | None = None
    is_awaited: bool = False


# Told of a fabric, an entry, and whether it was added rather than removed.
Observer = Callable[[Fabric, CrossConnect, bool], None]


@dataclass(frozen=True, slots=True)
class _Listener:
    carrier: Callable[[str, bool], None]
    lost: Callable[[CrossConnect, str], None]


class Switchboard:
    """While a tunnel moves, two of its LSPs may claim one input. The newer one has it."""

    def __init__(
        self,
        open_: Callable[[FabricSettings], FabricDriver],
        observe: Observer,
        entry: AbstractContextManager[None],
    ) -> None:
        """A driver that answers later does so within `entry`, as any input to the node does."""
        self._entry = entry
        self._open = open_
        self._observe = observe
        self.carrier_observers: list[Callable[[], None]] = []
        self.fabrics: dict[Switching, Fabric] = {}
        self._claims: Multimap[Endpoint, Claim] = Multimap()
        # What the fabrics kept while no agent ran, and no LSP has claimed since.
        self.retained: dict[Endpoint, tuple[Fabric, CrossConnect]] = {}

    def configure(self, wanted: Iterable[FabricSettings]) -> None:
        by_layer = {each.switching: each for each in wanted}
        for layer, fabric in list(self.fabrics.items()):
            settings, old = by_layer.get(layer), fabric.settings
            is_same = settings and (settings.driver, settings.device) == (old.driver, old.device)
            if settings and is_same and settings.converts >= old.converts:
                fabric.settings = settings
                fabric.driver.configure(settings)
            else:
                self._close(fabric)
        for layer, settings in by_layer.items():
            if layer not in self.fabrics:
                fabric = self.fabrics[layer] = Fabric(settings, self._open(settings))
                listener = _Listener(partial(self._carrier, fabric), partial(self._lost, fabric))
                fabric.driver.start(listener)
                self.retained.update({e.input: (fabric, e) for e in fabric.driver.entries()})

    def stop(self) -> None:
        """The fabrics go on switching."""
        for fabric in self.fabrics.values():
            fabric.driver.close()

    def is_dark(self, link: str) -> bool:
        return any(link in fabric.dark for fabric in self.fabrics.values())

    def lookup(self, source: Endpoint) -> CrossConnect | None:
        """What the fabrics themselves would do with traffic from `source`."""
        found = (fabric.driver.lookup(source) for fabric in self.fabrics.values())
        return next(filter(None, found), None)

    def entries(self) -> Iterator[CrossConnect]:
        return (entry for fabric in self.fabrics.values() for entry in fabric.driver.entries())

    def claim(self, owner: Owner, fabric: Fabric, entry: CrossConnect) -> Claim:
        """If the claim is neither made nor refused on return, the owner is told later."""
        claim = Claim(owner, fabric, entry)
        earlier = self._claims[entry.input]
        self._claims.add(entry.input, claim)
        kept = self.retained.pop(entry.input, None)
        if kept and kept[1].trail != entry.trail:
            kept[0].driver.disconnect(kept[1])
        is_shared = earlier and earlier[-1].entry == entry and earlier[-1].is_made
        if is_shared or kept == (fabric, entry):
            claim.is_made = True
        else:
            fabric.driver.connect(entry, partial(self._answered, claim))
            if kept and kept[1].trail == entry.trail:  # in case its successor is refused
                kept[0].driver.disconnect(kept[1])
        claim.is_awaited = True
        return claim

    def release(self, claim: Claim) -> None:
        claim.is_awaited = False
        source, driver = claim.entry.input, claim.fabric.driver
        claims = self._claims[source]
        self._claims.remove(source, claim)
        rest = self._claims[source]
        heir = rest[-1] if rest else None
        if claim is not claims[-1] and all(each.entry != claim.entry for each in rest):
            driver.disconnect(claim.entry)  # in case its successor is refused
        if claim is not claims[-1] or claim.refusal or (heir and heir.entry == claim.entry):
            return
        if heir:
            driver.connect(heir.entry, partial(self._answered, heir))
        else:
            driver.disconnect(claim.entry)
        if claim.is_made:
            self._observe(claim.fabric, claim.entry, False)

    def remove_orphans(self) -> None:
        retained, self.retained = self.retained, {}
        for fabric, entry in retained.values():
            fabric.driver.disconnect(entry)
            self._observe(fabric, entry, False)

    def _carrier(self, fabric: Fabric, link: str, present: bool) -> None:
        (fabric.dark.discard if present else fabric.dark.add)(link)
        with self._entry:
            for observe in self.carrier_observers:
                observe()

    def _lost(self, fabric: Fabric, entry: CrossConnect, reason: str) -> None:
        with self._entry:
            self.retained.pop(entry.input, None)
            self._observe(fabric, entry, False)
            for claim in self._claims[entry.input]:
                if claim.entry == entry and claim.is_made:
                    claim.is_made = False
                    self._settle(claim, reason)

    def _answered(self, claim: Claim, refusal: str | None) -> None:
        if claim in self._claims[claim.entry.input]:
            with self._entry:
                self._settle(claim, refusal)

    def _settle(self, claim: Claim, refusal: str | None) -> None:
        if refusal is None:
            claim.is_made = True
            self._observe(claim.fabric, claim.entry, True)
            if claim.is_awaited:
                claim.owner.connected()
        else:
            claim.refusal = f"fabric {claim.fabric.settings.name} refused: {refusal}"
            if claim.is_awaited:
                claim.owner.not_connected(claim.refusal)

    def _close(self, fabric: Fabric) -> None:
        del self.fabrics[fabric.settings.switching]
        for claim in [each for each in self._claims.values() if each.fabric is fabric]:
            if claim.is_awaited:
                claim.owner.not_connected(f"fabric {fabric.settings.name} was replaced")
        for entry in list(fabric.driver.entries()):
            fabric.driver.disconnect(entry)
            self.retained.pop(entry.input, None)
        # What a driver keeps for these must outlast an agent, but not the fabric.
        bare = replace(fabric.settings, ip_clients={}, addresses={}, host_ports={})
        if bare != fabric.settings:
            fabric.driver.configure(bare)
        fabric.driver.close()

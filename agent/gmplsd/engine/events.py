"""What a node tells whoever manages it."""

from typing import Protocol

from gmplsd.fabric.driver import CrossConnect
from gmplsd.fabric.switchboard import Fabric
from gmplsd.layers.hub import LayerEvents
from gmplsd.ospf.api import Mismatch, NeighborStatus
from gmplsd.rsvp.hello import Hellos
from gmplsd.te.link import LocalLink, Pool


class Events(LayerEvents, Protocol):
    def link_changed(self, link: LocalLink) -> None:
        """It has appeared, or its status or kind has changed."""

    def pool_changed(self, pool: Pool) -> None: ...

    def cross_connect_changed(self, fabric: Fabric, entry: CrossConnect, added: bool) -> None: ...

    def ospf_neighbor_changed(self, instance: int, neighbor: NeighborStatus) -> None: ...

    def ospf_mismatches_changed(
        self, instance: int, interface: str, mismatches: tuple[Mismatch, ...]
    ) -> None:
        """These are now all that stand on the interface."""

    def rsvp_neighbor_changed(self, hello: Hellos) -> None: ...

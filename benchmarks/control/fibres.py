"""A TE database of fibres with no agent, in which lightpaths are booked by hand."""

from collections.abc import Iterable
from dataclasses import replace

from gmplsd.model.spectrum import FLEXI, Spectrum
from gmplsd.model.switching import Encoding, Switching
from gmplsd.model.telink import Iscd, TeLink
from gmplsd.te.graph import Graph

_RATE = 10**10
_Way = tuple[int, int]


def router_id(node: int) -> str:
    return f"10.0.{(node + 1) // 256}.{(node + 1) % 256}"


class Fibres:
    def __init__(self, fibres: Iterable[tuple[int, int, int]], size: int, *, flexi: bool) -> None:
        """Each fibre has two ends and a length in km, which is also its metric."""
        self.graph = Graph(router_id(0))
        self.links: dict[_Way, TeLink] = {}
        self._band = band = Spectrum(FLEXI, 0, 2 * size, ()) if flexi else Spectrum(2, 0, size, ())
        iscd = Iscd(Switching.LSC, Encoding.LAMBDA, (0 if flexi else _RATE,) * 8)
        self.free: dict[_Way, int] = {}
        for one, other, km in fibres:
            for near, far in ((one, other), (other, one)):
                ends = router_id(near), router_id(far), False, far + 1, near + 1
                self.links[near, far] = TeLink(*ends, metric=km, iscds=(iscd,), length=1000 * km)
                self.set_free((near, far), band.whole)

    def set_free(self, way: _Way, units: int) -> None:
        self.free[way] = units
        self.graph.set(
            way, replace(self.links[way], spectrum=self._band._replace(free=(units,) * 8))
        )

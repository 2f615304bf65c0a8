import re

import pytest

from gmplsd.fabric.driver import CrossConnect, Port, Termination
from gmplsd.fabric.software import SoftwareFabric
from gmplsd.model.settings import FabricSettings
from gmplsd.model.switching import Switching
from gmplsd.testing.contract import Bench, DriverContract
from gmplsd.testing.rig import Rig


class TestSoftwareFabric(DriverContract):
    @pytest.fixture(params=[Switching.PSC_1, Switching.LSC], ids=str)
    def bench(self, request):
        return Bench(SoftwareFabric, FabricSettings("fabric", request.param))


@pytest.mark.parametrize("is_output", [False, True])
def test_slots_may_touch_but_not_overlap(is_output):
    """RFC 8363 figure 1: n = 0 with m = 2 ends where n = 6 with m = 4 begins."""

    def entry(trail, n, m, link="east", is_output=is_output):
        port = Port(link, Switching.LSC, 0x6A000000 | m << 16 | n & 0xFFFF)
        ends = (Termination(trail), port) if is_output else (port, Termination(trail))
        return CrossConnect(*ends, trail, f"tunnel {trail}")

    rig = Rig(Bench(SoftwareFabric, FabricSettings("fabric", Switching.LSC)))
    assert [rig.connect(each) for each in (entry("a", 0, 2), entry("b", 6, 4))] == [None, None]
    rig.restart()
    for n, m, other in ((-2, 1, "a"), (10, 1, "b"), (6, 1, "b"), (0, 20, "a")):
        assert re.search(f"overlaps .* of 'tunnel {other}'", rig.connect(entry("c", n, m)))
    assert rig.connect(entry("c", 0, 2, "west")) is None
    assert rig.connect(entry("d", 0, 2, is_output=not is_output)) is None
    rig.disconnect(entry("a", 0, 2))
    assert rig.connect(entry("e", -2, 1)) is None
    rig.close()

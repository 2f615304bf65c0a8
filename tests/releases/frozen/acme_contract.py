"""The tests that come with acme_fabric.py. Never edit them either."""

import pytest
from acme_fabric import AcmeFabric

from gmplsd.model.labels import Grid
from gmplsd.model.settings import FabricSettings
from gmplsd.model.switching import Switching
from gmplsd.testing.contract import Bench, DriverContract


class TestAcme(DriverContract):
    @pytest.fixture
    def bench(self, tmp_path):
        ports, device = {"west": "1/1", "east": "1/2"}, str(tmp_path / "switch.json")
        settings = FabricSettings("roadm", Switching.LSC, "acme", device=device, ports=ports)
        return Bench(AcmeFabric, settings, labels=tuple(map(Grid().label, range(3))))

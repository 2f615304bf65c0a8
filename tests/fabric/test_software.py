import pytest

from gmplsd.fabric.software import SoftwareFabric
from gmplsd.model.settings import FabricSettings
from gmplsd.model.switching import Switching
from gmplsd.testing.contract import Bench, DriverContract


class TestSoftwareFabric(DriverContract):
    @pytest.fixture(params=[Switching.PSC_1, Switching.LSC], ids=str)
    def bench(self, request):
        return Bench(SoftwareFabric, FabricSettings("fabric", request.param))

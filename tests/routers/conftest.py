import pytest

from tests.network.conftest import no_errors_logged  # noqa: F401
from tests.routers.network import Network


@pytest.fixture
def build():
    """Makes a network. No router of it may be left with a complaint."""
    made = []

    def make(*arguments, **options):
        made.append(Network(*arguments, **options))
        return made[-1]

    yield make
    routers = [each for net in made for each in net.routers.values()]
    assert not {each.name: each.complaints for each in routers if each.complaints}

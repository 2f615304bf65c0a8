from contextlib import closing

import pytest

pytest.register_assert_rewrite("tests.releases.agents", "tests.releases.services")

from tests.releases.agents import Agents  # noqa: E402
from tests.releases.network import CHAIN  # noqa: E402
from tests.releases.trees import RELEASES, extract  # noqa: E402


@pytest.fixture(scope="session", params=RELEASES, ids=lambda commit: commit[:7])
def release(request, tmp_path_factory):
    return extract(request.param, tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def chain(release, tmp_path_factory):
    """The directory of frozen/chain.yaml, as the release's `lab up` leaves it."""
    with closing(Agents(tmp_path_factory.mktemp("chain"))) as agents:
        lab, _ = agents.lab(release, CHAIN, agents.folder / "lab")
        assert lab.end() == 0
    return agents.folder / "lab"


@pytest.fixture
def agents(tmp_path):
    with closing(Agents(tmp_path)) as agents:
        yield agents

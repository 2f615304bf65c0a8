"""A quick set of the seeds that `make soak` runs."""

import pytest

from tests.network.soak import Soak


@pytest.mark.parametrize("seed", range(16))
def test_a_random_network_keeps_its_invariants(seed):
    soak = Soak(seed)
    soak.play()
    assert soak.count > 0

"""A quick set of the seeds that `make soak` runs."""

from collections import Counter

from tests.soak.labs import LAYERS
from tests.soak.run import attempt

SEEDS = range(10)


def test_random_networks_pass_every_check_and_every_layer_comes_up():
    tally = Counter()
    for seed in SEEDS:
        result = attempt(seed)
        assert not isinstance(result, str), f"seed {seed}: {result}"
        tally += result
    assert {kind.split()[0] for kind in tally} >= set(LAYERS)

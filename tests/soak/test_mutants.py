"""A few of the faults that `make mutants` plants."""

import pytest

from tests.soak.mutants import MUTANTS, hunt_apart


@pytest.mark.parametrize("name", MUTANTS)
def test_each_mutant_still_fits_the_source(name):
    _, text = MUTANTS[name].source()
    assert compile(text, name, "exec").co_consts


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("every egress refuses every LSP", "there is a way"),
        ("alarms never clear", "has alarms for"),
        ("a pool advertises its whole capacity", "advertises"),
    ],
)
def test_the_soak_catches_a_planted_fault(name, verdict):
    ((_, found),) = hunt_apart([name], 1)
    assert found, "it survived"
    assert verdict in found[1]

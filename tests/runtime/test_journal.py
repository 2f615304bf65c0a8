import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmplsd.fabric.driver import CrossConnect, Port, Termination
from gmplsd.fabric.software import SoftwareFabric
from gmplsd.model.settings import FabricSettings
from gmplsd.model.switching import Switching
from gmplsd.runtime.journal import FabricTables
from gmplsd.store.persistence.state_directory import StateDirectory, StateError

LAYERS = (Switching.PSC_1, Switching.LSC)


def entry(label, tunnel="gold"):
    return CrossConnect(Port("to-x1", Switching.PSC_1, label), Termination(f"{label}"), "t", tunnel)


def fabric(tables, layer=Switching.PSC_1):
    return SoftwareFabric(FabricSettings("f", layer, converts=True), tables.journal(layer))


def connect(fabric, *entries):
    for each in entries:
        fabric.connect(each, lambda refusal: None)


def kept(directory, layer=Switching.PSC_1):
    """What the next agent finds. Nothing is closed first, as after kill -9."""
    return set(fabric(FabricTables(directory), layer).entries())


@pytest.fixture
def directory(tmp_path):
    return StateDirectory(tmp_path)


endpoints = st.one_of(
    st.builds(Port, st.sampled_from("aü\n"), st.sampled_from(LAYERS), st.sampled_from([None, 16])),
    st.builds(Termination, st.sampled_from("ab")),
)
entries = st.builds(CrossConnect, endpoints, endpoints, st.just("t"), st.text(), st.booleans())


@given(st.lists(st.tuples(st.sampled_from(LAYERS), entries | st.integers(0, 9)), max_size=30))
def test_the_next_agent_finds_the_tables_of_the_last(tmp_path_factory, steps):
    directory = StateDirectory(tmp_path_factory.mktemp("state"))
    tables = FabricTables(directory)
    fabrics = {layer: fabric(tables, layer) for layer in LAYERS}
    for layer, step in steps:
        if isinstance(step, CrossConnect):
            connect(fabrics[layer], step)
        elif present := list(fabrics[layer].entries()):
            fabrics[layer].disconnect(present[step % len(present)])
    for layer in LAYERS:
        assert kept(directory, layer) == set(fabrics[layer].entries())
    tables.close()


def test_the_file_follows_the_tables_and_not_their_history(directory, tmp_path):
    psc = fabric(FabricTables(directory))
    connect(psc, entry(1))
    for _ in range(5000):
        connect(psc, entry(2))
        psc.disconnect(entry(2))
    assert len((tmp_path / "fabrics.journal").read_bytes().splitlines()) < 1100
    assert kept(directory) == {entry(1)}


def test_a_record_that_a_crash_cut_short_is_dropped_and_the_journal_goes_on(directory, tmp_path):
    connect(fabric(FabricTables(directory)), entry(1), entry(2))
    file = tmp_path / "fabrics.journal"
    os.truncate(file, file.stat().st_size - 5)
    connect(fabric(FabricTables(directory)), entry(3), entry(4))
    assert kept(directory) == {entry(1), entry(3), entry(4)}


def test_damage_costs_the_changes_after_it_and_is_logged(directory, tmp_path, caplog):
    connect(fabric(FabricTables(directory)), entry(1), entry(2, "lost"), entry(3))
    file = tmp_path / "fabrics.journal"
    file.write_bytes(file.read_bytes().replace(b'"lost"', b"\0" * 6))
    assert kept(directory) == {entry(1)}
    assert "from line 3 on are lost" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"), [(b'{"format":2}\n', "has format 2"), (b"\xff\n", "delete it")]
)
def test_a_file_that_cannot_be_read_is_refused_and_left(directory, tmp_path, content, cause):
    (tmp_path / "fabrics.journal").write_bytes(content)
    with pytest.raises(StateError, match=cause):
        FabricTables(directory)
    assert (tmp_path / "fabrics.journal").read_bytes() == content


def test_a_full_disk_stops_no_switching_and_is_made_up_for(directory, monkeypatch, caplog):
    psc = fabric(FabricTables(directory))
    connect(psc, entry(1))

    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "write", full)
        connect(psc, entry(2))
    assert "No space left" in caplog.text
    connect(psc, entry(3))
    assert kept(directory) == {entry(1), entry(2), entry(3)}

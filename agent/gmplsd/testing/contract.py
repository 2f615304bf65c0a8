"""What an agent relies on in a fabric driver, as pytest tests. docs/drivers.md is the guide.

class TestAcme(DriverContract):
    @pytest.fixture
    def bench(self):
        return Bench(AcmeFabric, FabricSettings("f", Switching.LSC, "acme", ...))
"""

from collections.abc import Iterator
from typing import Protocol

import pytest

from gmplsd.fabric.driver import CrossConnect, Termination
from gmplsd.model import trails
from gmplsd.testing.rig import Bench, Rig

__all__ = ["Bench", "Device", "DeviceContract", "DriverContract"]

_GOLD, _SILVER = "192.0.2.1:1", "192.0.2.2:7"


def _through(rig: Rig, label: int, trail: str = _GOLD, *, out: str = "east") -> CrossConnect:
    """It keeps its label, as it must in a fabric that converts no wavelengths."""
    return CrossConnect(rig.port("west", label), rig.port(out, label), trail, f"tunnel {trail}")


def _added(rig: Rig, label: int, link: str = "east") -> CrossConnect:
    return CrossConnect(Termination(_GOLD), rig.port(link, label), _GOLD, "gold")


class DriverContract:
    """For every driver. A subclass gives the fixture `bench`."""

    @pytest.fixture
    def rig(self, bench: Bench) -> Iterator[Rig]:
        rig = Rig(bench)
        yield rig
        rig.close()

    def test_an_accepted_entry_is_in_the_table_until_it_is_removed(self, rig: Rig) -> None:
        entry = _through(rig, 0)
        assert rig.driver.lookup(entry.input) is None
        assert rig.connect(entry) is None
        assert list(rig.driver.entries()) == [entry]
        assert rig.driver.lookup(entry.input) == entry
        assert rig.driver.lookup(entry.output) is None
        rig.disconnect(entry)
        rig.expect()
        assert rig.driver.counters(entry.input) is None

    def test_it_adds_and_drops_both_directions_of_a_trail(self, rig: Rig) -> None:
        dropped = CrossConnect(rig.port("east", 0), Termination(_GOLD), _GOLD, "gold")
        assert [rig.connect(each) for each in (_added(rig, 0), dropped)] == [None, None]
        rig.expect(_added(rig, 0), dropped)

    def test_an_entry_may_use_the_link_that_a_trail_forms(self, rig: Rig) -> None:
        nested = _through(rig, 1, _SILVER, out=trails.link_of(_GOLD))
        assert [rig.connect(each) for each in (_added(rig, 0), nested)] == [None, None]
        rig.expect(_added(rig, 0), nested)

    def test_an_entry_may_be_asked_for_twice(self, rig: Rig) -> None:
        assert [rig.connect(_through(rig, 0)) for _ in range(2)] == [None, None]
        assert list(rig.driver.entries()) == [_through(rig, 0)]

    def test_an_entry_replaces_that_of_its_trail_on_the_same_input(self, rig: Rig) -> None:
        old, new = _added(rig, 0), _added(rig, 1, "west")
        assert [rig.connect(each) for each in (old, new)] == [None, None]
        rig.disconnect(old)  # it is gone already, and must not take its successor along
        assert rig.connect(_through(rig, 2)) is None
        assert set(rig.driver.entries()) == {new, _through(rig, 2)}

    def test_the_lsps_of_one_trail_may_meet_at_an_output(self, rig: Rig) -> None:
        both = [CrossConnect(rig.port("west", n), Termination(_GOLD), _GOLD, "g") for n in (0, 1)]
        assert [rig.connect(each) for each in both] == [None, None]
        rig.expect(*both)

    def test_another_trail_gets_neither_an_input_nor_an_output_in_use(self, rig: Rig) -> None:
        held = _through(rig, 0, _SILVER)
        assert rig.connect(held) is None
        assert rig.connect(CrossConnect(held.input, Termination(_GOLD), _GOLD, "gold"))
        assert rig.connect(_added(rig, 0))
        assert list(rig.driver.entries()) == [held]

    def test_changes_take_effect_in_order_and_each_is_answered_once(self, rig: Rig) -> None:
        first, second, answers = _through(rig, 0), _through(rig, 0, _SILVER), list[str | None]()

        def burst() -> None:
            for entry in (first, second) * 3:
                rig.driver.connect(entry, answers.append)
                rig.driver.disconnect(entry)
            rig.driver.connect(second, answers.append)

        rig.call(burst)
        assert rig.connect(_through(rig, 1)) is None
        assert answers == [None] * 7
        assert set(rig.driver.entries()) == {second, _through(rig, 1)}

    def test_an_answer_may_ask_for_the_next_change(self, rig: Rig) -> None:
        def swap(refusal: str | None) -> None:
            rig.driver.disconnect(_through(rig, 0))
            rig.driver.connect(_through(rig, 1), lambda _: None)

        rig.call(rig.driver.connect, _through(rig, 0), swap)
        rig.expect(_through(rig, 1))

    def test_a_full_table_refuses_until_there_is_room(self, rig: Rig) -> None:
        rig.configure(max_cross_connects=1)
        assert rig.connect(_added(rig, 0)) is None
        assert rig.connect(_through(rig, 1))
        assert rig.connect(_added(rig, 2)) is None
        rig.disconnect(_added(rig, 2))
        assert rig.connect(_through(rig, 1)) is None

    def test_a_restart_finds_whole_entries_at_once(self, rig: Rig) -> None:
        kept = _through(rig, 0)._replace(tunnel="Zürich <\"1'>\n", ends_trail=True), _added(rig, 1)
        refused, removed = _through(rig, 0, _SILVER), _through(rig, 2)
        assert [rig.connect(each) for each in (*kept, removed)] == [None] * 3
        assert rig.connect(refused)
        rig.disconnect(removed)
        rig.restart()
        assert set(rig.driver.entries()) == set(kept)
        assert rig.connect(refused)
        rig.disconnect(kept[0])
        assert rig.connect(refused) is None
        assert not rig.losses


class Device(Protocol):
    """The switch, reached by other means than the driver."""

    def is_empty(self) -> bool: ...

    def erase(self) -> None:
        """Make it forget its cross-connects, as a restart would."""

    def set_carrier(self, link: str, present: bool) -> None: ...


class DeviceContract(DriverContract):
    """For a driver of a real switch. A subclass gives the fixture `device` as well."""

    def test_the_switch_has_an_entry_when_it_is_accepted(self, rig: Rig, device: Device) -> None:
        assert device.is_empty()
        assert rig.connect(_through(rig, 0)) is None
        assert not device.is_empty()
        rig.disconnect(_through(rig, 0))
        rig.wait(device.is_empty, "the switch to be empty")

    def test_closing_leaves_the_switch_as_it_is(self, rig: Rig, device: Device) -> None:
        assert rig.connect(_through(rig, 0)) is None
        rig.restart()
        assert not device.is_empty()
        rig.disconnect(_through(rig, 0))
        rig.wait(device.is_empty, "the switch to be empty")

    def test_what_the_switch_forgets_is_restored_or_reported(
        self, rig: Rig, device: Device
    ) -> None:
        entry = _through(rig, 0)
        assert rig.connect(entry) is None
        device.erase()
        rig.wait(lambda: bool(rig.losses) or not device.is_empty(), "the driver to notice")
        assert list(rig.driver.entries()) == ([] if rig.losses else [entry])

    def test_the_carrier_is_reported_also_at_start(self, rig: Rig, device: Device) -> None:
        assert rig.connect(_through(rig, 0)) is None
        device.set_carrier("east", False)
        rig.wait(lambda: rig.dark == {"east"}, "the loss of carrier")
        rig.restart()
        rig.wait(lambda: rig.dark == {"east"}, "the loss of carrier, after a restart")
        device.set_carrier("east", True)
        rig.wait(lambda: not rig.dark, "the carrier")

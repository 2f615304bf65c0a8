"""What an application reads through `api.Config`."""

from decimal import Decimal

import pytest

from gmplsd.store.api import DataError
from tests.store.zoo import ANIMAL, ZOO, Zoo, animal, animals, connect, entry, pens, staff, zoo
from tests.support.netconf import find

OTTER = {"species": "zoo:otter", "pool": {"litres": 50}, "generation": 1}


@pytest.fixture
def application():
    return Zoo()


def changes(application, path=ANIMAL):
    before, after = application.applied[-1]
    return list(after.changed_entries(before, path))


def test_an_absent_container_has_its_defaults(application):
    connect(None, application)
    [(before, after)] = application.applied
    assert before is None
    assert after.container("/zoo:zoo") == {"capacity": 100, "gate": {"lanes": 2}}


def test_values_have_python_types(application):
    connect(
        zoo("<fee>2.5</fee><logo>AAE=</logo><motto>x</motto>")
        + animals(
            animal("1", "<weight>18446744073709551615</weight><tame/><price>3</price>"),
            animal("b", "<weight>unknown</weight><species>lion</species>"),
        )
        + pens("<pen><row>a</row><number>1</number></pen>")
        + staff(entry("keeper", "k", f'<favourite xmlns="{ZOO}">cat</favourite>')),
        application,
    )
    data = application.applied[0][1].container("/zoo:zoo")
    assert (data["fee"], data["logo"], data["motto"]) == (Decimal("2.5"), b"\0\1", ["x"])
    first, second = (data for _, data in changes(application))
    assert first == {"name": "1", "weight": 2**64 - 1, "tame": True, "price": 3} | {
        "species": "zoo:otter",
        "pool": {"litres": 50},
    }
    assert second == {"name": "b", "weight": "unknown", "species": "zoo:lion"} | {
        "mane": 10,
        "generation": 1,
    }
    assert changes(application, "/zoo:pens/pen")[0][0] == ("a", 1)
    assert changes(application, "/zoo-staff:staff/keeper")[0][1]["zoo:favourite"] == "zoo:cat"


def test_only_changed_entries_are_reported(application):
    client = connect(animals(*(animal(f"a{n}") for n in range(200))), application)
    client.edit(animals(animal("a1", "<age>1</age>"), animal("a2", "", "delete"), animal("a3")))
    assert changes(application) == [(("a2",), None), (("a1",), {"name": "a1", "age": 1} | OTTER)]
    before, after = application.applied[-1]
    assert after.changed(before, "/zoo:animals")
    assert not after.changed(before, "/zoo:zoo")


def test_an_entry_changes_when_a_default_starts_to_apply(application):
    client = connect(animals(animal("a")), application)
    client.edit(staff("<season>winter</season>"))
    assert changes(application) == [(("a",), {"name": "a", "heating": {"degrees": 18}} | OTTER)]


@pytest.mark.parametrize(
    "first",
    [
        {"zoo:zoo": {"name": "P", "fee": None, "capacity": 5}},
        zoo("<name>P</name><capacity>5</capacity>"),
        f'<?xml version="1.0"?>\n<config>{zoo("<name>P</name><capacity>5</capacity>")}</config>',
    ],
)
def test_a_first_configuration_is_data_or_xml(first):
    assert find(connect(first).get_config(), "zoo/*") == ["P", "5"]


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        ({"zoo:zoo": {"nmae": "P"}}, "nmae"),
        ({"zoo:zoo": {"capacity": 0}}, "capacity"),
        ({"zoo:zoo": {"shop": {}}}, "till"),
        ("\n\n<zoo>", "line 3"),
    ],
)
def test_a_wrong_first_configuration_names_the_cause(first, cause):
    with pytest.raises(DataError, match=cause):
        connect(first)

"""get and get-config with subtree filters: RFC 6241 section 6."""

import pytest

from tests.store.zoo import ANIMAL, ZOO, Zoo, animal, animals, connect, pens, refused, zoo
from tests.support.netconf import find

MEALS = "".join(f"<meal><time>{t}</time><bowl>1</bowl><fish>2</fish></meal>" for t in (8, 18))
FIRST = (
    zoo("<name>Park</name><motto>a</motto><motto>b</motto>")
    + pens("<pen><row>a</row><number>1</number></pen><pen><row>a</row><number>2</number></pen>")
    + animals(
        animal("ann", "<note>shy</note><age>3</age>"),
        animal("bob", "<species>lion</species><age>5</age>"),
        animal("cy", "<age>3</age>"),
    )
)
LEAVES = "*//*[not(*)]"


@pytest.fixture
def application():
    return Zoo()


@pytest.fixture
def client(application):
    return connect(FIRST, application)


def of_animal(*insides):
    return animals(*(f"<animal>{inside}</animal>" for inside in insides))


FILTERS = {
    "empty": ("", ""),
    "selection": (zoo(""), "Park a b"),
    "blank selection": (zoo("<name> </name>"), "Park"),
    "selection in every entry": (of_animal("<age/>"), "ann 3 bob 5 cy 3"),
    "absent leaf": (of_animal("<note/>"), "ann shy"),
    "content match alone": (of_animal("<name> ann </name>"), "ann shy 3"),
    "content match and selection": (of_animal("<age>3</age><note/>"), "ann shy 3 cy 3"),
    "all matches must hold": (of_animal("<name>ann</name><age>5</age>"), ""),
    "canonical value": (of_animal("<age>05</age><name/>"), "bob 5"),
    "impossible value": (of_animal("<age>old</age>"), ""),
    "identity": (of_animal(f'<species xmlns:q="{ZOO}">q:lion</species><name/>'), "bob zoo:lion"),
    "no duplicates": (
        of_animal("<name>cy</name>", "<name>ann</name><note/>", "<name>ann</name><age/>"),
        "ann shy 3 cy 3",
    ),
    "part of a key": (pens("<pen><number>2</number></pen>"), "a 2"),
    "leaf-list": (zoo("<motto>b</motto><name/>"), "Park b"),
    "no namespace": ('<zoo xmlns=""><name/></zoo>', "Park"),
    "inherited namespace": ("<zoo><name/></zoo>", "Park"),
    "other namespace": ('<zoo xmlns="urn:other"/>', ""),
    "unknown child": (zoo("<nothing/>"), ""),
    "attribute": (zoo("", 'colour="red"'), ""),
}


@pytest.mark.parametrize(("subtree", "expected"), FILTERS.values(), ids=FILTERS)
def test_filter(client, subtree, expected):
    data = client.get_config(subtree)
    assert find(data, LEAVES) == expected.split()
    assert bool(len(data)) == bool(expected)


def test_get_joins_state_to_configuration_and_get_config_does_not(client):
    assert sorted(find(client.get(zoo("")), LEAVES)) == ["42", "7", "Park", "a", "b", "owl", "owl"]
    assert find(client.get(), "//mood") == ["ann is calm", "bob is calm", "cy is calm"]
    assert find(client.get_config(), "//mood | //visitors") == []


def test_state_appears_in_a_container_with_no_configuration():
    assert find(connect().get(zoo("<gate/>")), "zoo/gate/queue") == ["7"]


def test_a_provider_gets_the_typed_keys_of_every_list_above(client):
    client.edit(animals(animal("ann", MEALS)))
    assert find(client.get(animals()), "//meal/eaten") == ["true", "false"]


def test_a_provider_runs_only_if_the_reply_can_hold_its_node(client, application):
    client.get(zoo(""))
    client.get(of_animal("<age/>"))
    client.get(of_animal("<name>bob</name><state><mood/></state>"))
    assert application.asked == ["bob"]


def test_a_filter_matches_state(client):
    data = client.get(of_animal("<state><mood>cy is calm</mood></state>"))
    assert find(data, "animals/animal/name") == ["cy"]


def test_state_text_that_xml_cannot_carry_is_marked(application):
    application.state[f"{ANIMAL}/state"] = lambda name: {"mood": "a\0<b>"}
    assert find(connect(animals(animal("x")), application).get(), "//mood") == ["a\ufffd<b>"]


@pytest.mark.parametrize("provider", [lambda name: 1 / 0, lambda name: {"mod": "calm"}])
def test_a_broken_provider_fails_one_request(application, provider, caplog):
    application.state[f"{ANIMAL}/state"] = provider
    client = connect(FIRST, application)
    assert refused(client.get).tag == "operation-failed"
    assert caplog.records[-1].exc_info
    assert find(client.get(zoo("<name/>")), "zoo/name") == ["Park"]


def test_a_long_list_read_again_shows_each_change():
    notes = {f"a{n}": "old" for n in range(600)}
    client = connect(animals(*(animal(name, "<note>old</note>") for name in notes)))
    for name, note in (("a0", "first"), ("a300", None), ("new", "last"), ("a599", "x")):
        before = [text for pair in notes.items() for text in pair]
        client.edit(
            animals(animal(name, f"<note>{note}</note>", None if note else "delete")), "candidate"
        )
        assert find(client.get_config(), "animals/animal/*") == before
        client.ok("<commit/>")
        notes = {each: text for each, text in (notes | {name: note}).items() if text}
        assert find(client.get_config(), "animals/animal/note") == list(notes.values())

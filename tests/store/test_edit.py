"""edit-config on running: RFC 6241 section 7.2, RFC 7950 sections 7, 8 and 15."""

import pytest

from tests.store.zoo import (
    ZOO,
    Zoo,
    animal,
    animals,
    connect,
    entry,
    inside,
    pens,
    refused,
    staff,
    zoo,
)
from tests.support.netconf import find

BOB = "/zoo:animals/zoo:animal[zoo:name='bob']"
MEAL = "<meal><time>{}</time><bowl>1</bowl><fish>1</fish></meal>"
FIRST = (
    zoo("<name>Park</name><motto>b</motto><motto>a</motto>")
    + staff(entry("keeper", "kim", "<badge>1</badge>"))
    + animals(animal("ann", "<age>3</age><keeper>kim</keeper>"), animal("bob", "<age>5</age>"))
)


@pytest.fixture
def application():
    return Zoo()


@pytest.fixture
def client(application):
    return connect(FIRST, application)


def config(client, xpath):
    return find(client.get_config(), xpath)


def test_merge_keeps_what_it_does_not_name(client):
    client.edit(animals(animal("ann", "<note>shy</note>"), animal("cy")))
    assert config(client, "animals/animal/name") == ["ann", "bob", "cy"]
    assert config(client, "animals/animal[1]/*") == ["ann", "shy", "kim", "3"]


def test_replace_drops_what_it_does_not_name(client):
    client.edit(animals(animal("ann", "<note>shy</note>", "replace")))
    assert config(client, "animals/animal/*") == ["ann", "shy", "bob", "5"]


def test_default_operation_replace_replaces_the_whole_datastore(client):
    client.edit(animals(animal("cy")), default_operation="replace")
    assert config(client, "//*[not(*)]") == ["cy"]


def test_default_operation_none_does_only_what_is_marked(client):
    client.edit(
        animals(animal("ann", "<age>9</age>"), animal("bob", "", "delete")),
        default_operation="none",
    )
    assert config(client, "animals/animal/age") == ["3"]
    error = refused(client.edit, animals(animal("cy")), default_operation="none")
    assert error.tag == "data-missing"


def test_a_leaf_is_deleted_without_a_value_and_remove_forgives_absence(client):
    client.edit(animals(animal("ann", '<age nc:operation="delete"/>'), animal("x", "", "remove")))
    assert config(client, "animals/animal/age") == ["5"]


def test_a_default_is_neither_shown_nor_there_until_it_is_set(client):
    assert config(client, "zoo/capacity") == []
    assert refused(client.edit, zoo('<capacity nc:operation="delete"/>')).tag == "data-missing"
    client.edit(zoo('<capacity nc:operation="create">100</capacity>'))
    assert config(client, "zoo/capacity") == ["100"]


def test_user_order_is_kept_by_merge_and_set_by_replace(client):
    client.edit(zoo("<motto>c</motto><motto>b</motto>"))
    assert config(client, "zoo/motto") == ["b", "a", "c"]
    client.edit(zoo('<motto nc:operation="delete">b</motto>'))
    assert config(client, "zoo/motto") == ["a", "c"]
    client.edit(animals(animal("bob", MEAL.format(9) + MEAL.format(7))))
    client.edit(animals(animal("bob", MEAL.format(8) + MEAL.format(9))))
    assert config(client, "//meal/time") == ["9", "7", "8"]
    client.edit(animals(animal("bob", MEAL.format(8) + MEAL.format(9), "replace")))
    assert config(client, "//meal/time") == ["8", "9"]


def test_values_and_keys_become_canonical(client):
    client.edit(zoo("<capacity> +007 </capacity><fee>1.50</fee><webcam>2001:DB8:0::1</webcam>"))
    assert config(client, "zoo/capacity | zoo/fee | zoo/webcam") == ["7", "1.5", "2001:db8::1"]
    client.edit(pens("<pen><number>01</number><row>a</row></pen>"))
    client.edit(pens("<pen><row>a</row><number>1</number><dangerous>true</dangerous></pen>"))
    assert config(client, "pens/pen/*") == ["a", "1", "true"]


@pytest.mark.parametrize("text", ["", " ", " a\n\tb ", "<&>\"'", "]]>]]>", "ü☃𝄞", "a\rb"])
def test_text_stays_text(client, text):
    xml = "".join(f"&#{ord(character)};" for character in text)
    client.edit(animals(animal(xml, f"<note>{xml}</note>")))
    assert config(client, "animals/animal[note]/*") == [text, text]


def test_an_instance_identifier_comes_back_with_its_prefixes(client):
    client.edit(zoo(f'<star xmlns:q="{ZOO}">/q:animals/q:animal[q:name="ann"]/q:age</star>'))
    data = client.get_config()
    star = data.find(".//{*}star")
    prefixes = {prefix: uri for prefix, uri in star.nsmap.items() if prefix}
    assert [age.text for age in data.xpath("." + star.text, namespaces=prefixes)] == ["3"]


def test_a_presence_container_exists_empty_and_another_does_not(client):
    client.edit(zoo("<gate/><shop><till>1</till></shop>"))
    assert config(client, "zoo/gate") == []
    error = refused(client.edit, zoo('<shop><till nc:operation="delete"/></shop>'))
    assert error.path == "/zoo:zoo/zoo:shop/zoo:till"


def test_a_new_case_removes_the_old(client):
    client.edit(animals(animal("bob", "<seller>Sam</seller><price>5</price>")))
    client.edit(animals(animal("bob", "<generation>2</generation>")))
    assert config(client, "animals/animal[2]/*") == ["bob", "5", "2"]


def test_a_node_goes_when_its_when_turns_false(client):
    cubs = [animal(f"cub{n}", "<heating><degrees>20</degrees></heating>") for n in range(9)]
    odd = animal("o'dd \"]/", "<heating><degrees>20</degrees></heating>")
    client.edit(staff("<season>winter</season>") + animals(*cubs, odd))
    client.edit(staff("<season>summer</season>"))
    assert config(client, "//heating") == []
    assert len(config(client, "animals/animal")) == 12


def bob(xml):
    return animals(animal("bob", xml))


REFUSALS = {
    "range": (zoo("<capacity>0</capacity>"), "invalid-value", None, "/zoo:zoo/zoo:capacity"),
    "union": (bob("<weight>0</weight>"), "invalid-value", None, f"{BOB}/zoo:weight"),
    "identity": (bob("<species>dog</species>"), "invalid-value", None, f"{BOB}/zoo:species"),
    "create": (animals(animal("bob", "", "create")), "data-exists", None, BOB),
    "delete": (bob('<note nc:operation="delete"/>'), "data-missing", None, f"{BOB}/zoo:note"),
    "operation": (bob('<age nc:operation="x"/>'), "bad-attribute", None, f"{BOB}/zoo:age"),
    "bare operation": (
        bob('<age operation="delete"/>'),
        "unknown-attribute",
        None,
        f"{BOB}/zoo:age",
    ),
    "key removed": (
        animals('<animal><name nc:operation="delete">bob</name></animal>'),
        *("bad-attribute", None, f"{BOB}/zoo:name"),
    ),
    "no key": (animals("<animal/>"), "missing-element", None, "/zoo:animals/zoo:animal"),
    "twice": (bob("<age>1</age><age>2</age>"), "bad-element", None, f"{BOB}/zoo:age"),
    "text": (bob("oops"), "bad-element", None, BOB),
    "state": (bob("<state/>"), "unknown-element", None, f"{BOB}/zoo:state"),
    "feature": (zoo("<jeeps>1</jeeps>"), "unknown-element", None, "/zoo:zoo"),
    "an RPC as data": (f'<feed xmlns="{ZOO}"/>', "unknown-element", None, None),
    "two cases": (
        bob("<generation>1</generation><price>1</price>"),
        *("bad-element", None, f"{BOB}/zoo:price"),
    ),
    "when": (bob("<mane>1</mane>"), "unknown-element", None, f"{BOB}/zoo:mane"),
    "must": (bob("<age>100</age>"), "operation-failed", "must-violation", f"{BOB}/zoo:age"),
    "mandatory": (bob("<seller>Sam</seller>"), "missing-element", None, f"{BOB}/zoo:price"),
    "leafref": (
        bob("<mother>x</mother>"),
        "data-missing",
        "instance-required",
        f"{BOB}/zoo:mother",
    ),
    "leafref's target": (
        staff(entry("keeper", "kim", "", "delete")),
        *(
            "data-missing",
            "instance-required",
            "/zoo:animals/zoo:animal[zoo:name='ann']/zoo:keeper",
        ),
    ),
    "choice": (
        bob(MEAL.format(1) + "<meal><time>2</time><bowl>1</bowl></meal>"),
        *("data-missing", "missing-choice", f"{BOB}/zoo:meal[zoo:time='2']"),
    ),
    "max-elements": (
        bob("".join(map(MEAL.format, range(5)))),
        *("operation-failed", "too-many-elements", f"{BOB}/zoo:meal"),
    ),
    "min-elements": (
        bob(MEAL.format(1) + "<meal><time>2</time><fish>1</fish></meal>"),
        *("operation-failed", "too-few-elements", f"{BOB}/zoo:meal[zoo:time='2']/zoo:bowl"),
    ),
    "own app tag": (
        pens(
            "<pen><row>a</row><number>1</number><dangerous>true</dangerous><guard>kim</guard></pen>"
        ),
        *(
            "operation-failed",
            "unlicensed",
            "/zoo:pens/zoo:pen[zoo:row='a'][zoo:number='1']/zoo:guard",
        ),
    ),
    "application": (zoo("<name>Forbidden</name>"), "invalid-value", None, "/zoo:zoo/zoo:name"),
    "insert": (
        zoo('<motto xmlns:y="urn:ietf:params:xml:ns:yang:1" y:insert="top">c</motto>'),
        *("bad-attribute", None, "/zoo:zoo/zoo:motto[.='c']"),
    ),
}


@pytest.mark.parametrize(("edit", "tag", "app_tag", "path"), REFUSALS.values(), ids=REFUSALS)
def test_a_refused_edit_says_why_and_changes_nothing(client, application, edit, tag, app_tag, path):
    before = inside(client.get_config())
    good = animals(animal("new1"), animal("new2"))
    error = refused(client.edit, good + edit, error_option="rollback-on-error")
    assert (error.tag, error.app_tag, error.path) == (tag, app_tag, path)
    assert inside(client.get_config()) == before
    assert len(application.applied) == 1


def test_unique_names_the_leaf(client):
    error = refused(client.edit, staff(entry("keeper", "lee", "<badge>1</badge>")))
    assert (error.tag, error.app_tag) == ("operation-failed", "data-not-unique")
    leaf = error.element.find(".//{urn:ietf:params:xml:ns:yang:1}non-unique")
    assert leaf.text.endswith("']/zoo-staff:badge")


def test_the_error_path_finds_an_entry_whose_key_has_both_quotes(client):
    name = "a'b\"c"
    client.edit(animals(animal(name, "<age>1</age>")))
    error = refused(client.edit, animals(animal(name, "<age>100</age>")))
    found = client.get_config().xpath("." + error.path, namespaces={"zoo": ZOO})
    assert [age.text for age in found] == ["1"]


def test_test_only_judges_and_changes_nothing(client):
    client.edit(animals(animal("cy")), test_option="test-only")
    assert refused(client.edit, bob("<age>100</age>"), test_option="test-only").app_tag
    assert config(client, "animals/animal/name") == ["ann", "bob"]


def test_set_cannot_make_running_invalid(client):
    assert refused(client.edit, bob("<age>100</age>"), test_option="set").app_tag


# RFC 7950 section 14, yang-char: the ends of each range that XML can carry and YANG cannot.
@pytest.mark.parametrize("code", [0xFDD0, 0xFDEF, 0x1FFFE, 0x1FFFF, 0x8FFFE, 0x10FFFE, 0x10FFFF])
@pytest.mark.parametrize("target", ["running", "candidate"])
def test_a_noncharacter_is_refused_in_a_key_and_in_a_value(code, target):
    client = connect()
    for config in (animals(animal(f"a{chr(code)}")), zoo(f"<name>&#{code};</name>")):
        error = refused(client.edit, config, target=target)
        assert (error.tag, f"U+{code:04X}" in error.message) == ("invalid-value", True)
    assert len(client.get_config(source=target)) == 0


def test_the_neighbours_of_noncharacters_are_stored():
    client, name = connect(), "\ufdcf\ufdf0\ufffd\U0001fffd\U00020000\U0010fffd\u0085\u00a0"
    client.edit(zoo(f"<name>{name}</name>"))
    assert find(client.get_config(), "zoo/name") == [name]

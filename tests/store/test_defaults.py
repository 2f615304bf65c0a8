"""with-defaults (RFC 6243), for a server whose basic mode is `explicit`."""

import pytest

from tests.store.zoo import animal, animals, connect, inside, refused, staff, zoo
from tests.support.netconf import find, plain

WD = "urn:ietf:params:xml:ns:netconf:default:1.0"
FIRST = zoo("<capacity>100</capacity><name>P</name>") + animals(
    animal("ann", "<species>otter</species>"),
    animal("leo", "<species>lion</species><price>4</price>"),
)


def read(client, mode, subtree=None, source="running"):
    mode = f'<with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">{mode}'
    subtree = f"<filter>{subtree or zoo('') + animals()}</filter>"
    request = (
        f"<get-config><source><{source}/></source>{subtree}{mode}</with-defaults></get-config>"
    )
    return client.rpc(request)[0]


def leaves(data, xpath="*//*[not(*)]"):
    return " ".join(
        f"{each.tag}={each.text}" for each in plain(data).xpath(xpath, namespaces={"w": WD})
    )


ALL = (
    "name=P capacity=100 lanes=2 name=ann species=zoo:otter litres=50 generation=1"
    " name=leo species=zoo:lion mane=10 price=4"
)


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        (
            "explicit",
            "name=P capacity=100 name=ann species=zoo:otter name=leo species=zoo:lion price=4",
        ),
        ("trim", "name=P name=ann name=leo species=zoo:lion price=4"),
        ("report-all", ALL),
        ("report-all-tagged", ALL),
    ],
)
def test_each_mode(mode, expected):
    data = read(connect(FIRST), mode)
    assert leaves(data) == expected
    tagged = "lanes=2 litres=50 generation=1 mane=10" if mode == "report-all-tagged" else ""
    assert leaves(data, "//*[@w:default='true']") == tagged


def test_defaults_come_before_the_filter():
    client = connect(FIRST)
    subtree = animals("<animal><mane>10</mane><name/></animal>")
    assert find(read(client, "report-all", subtree), "//name") == ["leo"]
    assert find(read(client, "explicit", subtree), "//name") == []
    assert len(read(client, "trim", zoo("<capacity>100</capacity>"))) == 0


def test_an_invalid_candidate_has_its_defaults_too():
    client = connect()
    orphan = animal("x", "<mother>none</mother><age>200</age><seller>s</seller>")
    client.edit(staff("<season>winter</season>") + animals(orphan), "candidate")
    data = read(client, "report-all", animals(), "candidate")
    assert leaves(data, "//litres | //degrees | //generation") == "litres=50 degrees=18"


def test_a_tagged_reply_sent_back_sets_no_default():
    client = connect(FIRST)
    before = inside(client.get_config())
    client.edit(inside(read(client, "report-all-tagged")))
    assert inside(client.get_config()) == before


def test_the_attribute_returns_a_leaf_to_its_default():
    client = connect(zoo("<capacity>7</capacity>"))
    mark = f'xmlns:wd="{WD}" wd:default="1"'
    assert refused(client.edit, zoo(f"<capacity {mark}>7</capacity>")).tag == "invalid-value"
    deletion = zoo(f'<capacity {mark} nc:operation="delete">100</capacity>')
    assert refused(client.edit, deletion).tag == "invalid-value"
    client.edit(zoo(f"<capacity {mark}>100</capacity>"))
    assert len(client.get_config()) == 0


def test_an_unknown_mode():
    assert refused(read, connect(), "some").tag == "invalid-value"

"""The `insert` attribute: RFC 7950 sections 7.7.9, 7.8.6 and 15.7."""

import random
from contextlib import closing

import pytest

from tests.store.zoo import ZOO, animal, animals, connect, entry, refused, staff, start, zoo
from tests.support.netconf import MemoryClient, find

Y = 'xmlns:y="urn:ietf:params:xml:ns:yang:1"'
ROUNDS = staff(entry("round", "a") + entry("round", "b"))


def a_round(name, attributes):
    return staff(f"<round {Y} {attributes}><name>{name}</name></round>")


def test_any_sequence_of_inserts_gives_what_a_python_list_gives():
    rng, client, model = random.Random(7), connect(), []
    for _ in range(150):
        edit = ""
        for text in rng.sample("abcdefg", rng.randint(1, 4)):
            where = rng.choice(["first", "last", "before", "after", "plain", "remove"])
            others = [each for each in model if each != text]
            if where == "plain" or (where in ("before", "after") and not others):
                edit += f"<motto>{text}</motto>"
                model += [] if text in model else [text]
            elif where == "remove":
                edit += f'<motto nc:operation="remove">{text}</motto>'
                model = others
            elif where in ("first", "last"):
                edit += f'<motto y:insert="{where}">{text}</motto>'
                model = [text, *others] if where == "first" else [*others, text]
            else:
                anchor = rng.choice(others)
                edit += f'<motto y:insert="{where}" y:value="{anchor}">{text}</motto>'
                others.insert(others.index(anchor) + (where == "after"), text)
                model = others
        client.edit(zoo(edit, Y))
        assert find(client.get_config(), "zoo/motto") == model


def test_the_order_of_a_list_survives_a_restart(tmp_path):
    with closing(start(tmp_path, ROUNDS)) as server:
        client = MemoryClient(server)
        client.edit(a_round("c", """y:insert="before" y:key="[name='b']" """))
        client.edit(a_round("b", 'y:insert="first"'))
    with closing(start(tmp_path)) as server:
        assert find(MemoryClient(server).get_config(), "staff/round/name") == ["b", "a", "c"]


def test_a_key_may_have_a_prefix_and_need_not_be_canonical():
    def meal(time, attributes=""):
        return f"<meal {attributes}><time>{time}</time><bowl>1</bowl><fish>1</fish></meal>"

    client = connect(animals(animal("ann", meal(8) + meal(18))))
    after = f"""{Y} xmlns:q="{ZOO}" y:insert="after" y:key='[q:time = "08"]'"""
    client.edit(animals(animal("ann", meal(12, after))))
    assert find(client.get_config(), "//meal/time") == ["8", "12", "18"]


@pytest.mark.parametrize(
    ("edit", "tag", "app_tag"),
    [
        (
            a_round("c", """y:insert="after" y:key="[name='x']" """),
            "bad-attribute",
            "missing-instance",
        ),
        (a_round("c", 'y:insert="after"'), "missing-attribute", None),
        (a_round("c", 'y:insert="after" y:key="a"'), "bad-attribute", None),
        (a_round("a", 'y:insert="last" nc:operation="delete"'), "bad-attribute", None),
        (a_round("c", """y:key="[name='a']" """), "unknown-attribute", None),
        (
            animals(f'<animal {Y} y:insert="first"><name>x</name></animal>'),
            "unknown-attribute",
            None,
        ),
    ],
)
def test_a_wrong_insert_changes_nothing(edit, tag, app_tag):
    client = connect(ROUNDS)
    error = refused(client.edit, edit)
    assert (error.tag, error.app_tag) == (tag, app_tag)
    assert find(client.get_config(), "//name") == ["a", "b"]

"""Validating only what an edit touches gives the verdict of validating everything."""

import random

import pytest
from lxml import etree

from gmplsd.management.library import library_for
from gmplsd.store.api import DataError
from gmplsd.store.data.python_encoding import data_from
from gmplsd.store.data.xml_encoding import content
from gmplsd.store.edit.editor import Editor
from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.store import RUNNING, Store
from gmplsd.store.validation.incremental import validate_change
from tests.store.zoo import ANIMAL, MODULES, Zoo, animal, animals, connect, entry, pens, staff, zoo
from tests.support.netconf import BASE

LISTS = (
    "/zoo:garden/plant",
    "/zoo:animals/animal",
    "/zoo:pens/pen",
    "/zoo-staff:staff/keeper",
    "/zoo-staff:staff/round",
)
CONTAINERS = ("/zoo:zoo", "/zoo:animals", "/zoo:pens", "/zoo-staff:staff")


def random_edit(rng):
    def leaves(**choices):
        xml = ""
        for name in rng.sample(sorted(choices), rng.randint(0, min(2, len(choices)))):
            if rng.random() < 0.25:
                xml += f'<{name} nc:operation="remove"/>'
            else:
                xml += f"<{name}>{rng.choice(choices[name])}</{name}>"
        return xml

    def operation():
        return rng.choice([None, None, None, None, "replace", "remove"])

    keepers, names, booleans = "klmno", "abcd", ("true", "false")

    def an_animal():
        xml = leaves(
            keeper=keepers,
            mother=names,
            age=(1, 2, 100),
            species=("lion", "otter"),
            mane=(1,),
            pool=("<litres>5</litres>",),
            heating=("<degrees>5</degrees>",),
            seller="s",
            price=(1,),
            generation=(2,),
        )
        return animals(animal(rng.choice(names), xml, operation()))

    def a_keeper():
        xml = leaves(badge=(1, 2, 3), licensed=booleans)
        return staff(entry("keeper", rng.choice(keepers), xml, operation()))

    def a_round():
        return staff(entry("round", rng.choice(names), leaves(lamp=booleans), operation()))

    def a_pen():
        xml = leaves(dangerous=booleans, guard=keepers)
        return pens(f"<pen><row>r</row><number>{rng.randint(1, 2)}</number>{xml}</pen>")

    def a_plant():
        xml = leaves(label="xy", climbs=booleans, stake="19", water="12")
        water = "" if "<water" in xml or rng.random() < 0.2 else "<water>1</water>"
        plant = entry("plant", rng.choice(names), xml + water, operation())
        return f'<garden xmlns="urn:test:zoo">{plant}</garden>'

    def settings():
        return staff(leaves(season=("summer", "winter"), director=keepers))

    def a_shop():
        return zoo(leaves(shop=("<till>1</till>", "<opens>1</opens>")))

    kinds = [
        an_animal,
        an_animal,
        a_keeper,
        a_keeper,
        a_round,
        a_pen,
        settings,
        a_shop,
        a_plant,
        a_plant,
    ]
    xml = "".join(rng.choice(kinds)() for _ in range(rng.randint(1, 2)))
    return etree.fromstring(f'<config xmlns:nc="{BASE}">{xml}</config>')


def whole(schema, root):
    """libyang's view of the whole tree with its defaults, or None if that is invalid."""
    try:
        return data_from(schema.root, schema.checker.complete(content(schema.root, root)))
    except YangError:
        return None


def entries(schema, data, path):
    node = schema.node(path)
    found = data[node.parent.member].get(node.member, [])
    return {tuple(each[key.name] for key in node.keys): each for each in found}


@pytest.mark.parametrize("seed", range(6))
def test_incremental_validation_equals_whole_validation(seed):
    rng, schema = random.Random(seed), library_for(MODULES).schema
    root, verdicts = Store(schema, None).running.root, []
    for _ in range(500):
        editor = Editor(schema.checker, None, operations=True)
        try:
            after = editor.apply(schema.root, root, random_edit(rng))
        except DataError:
            continue
        try:
            validate_change(schema, root, after, lambda path: False)
            valid = True
        except DataError:
            valid = False
        assert valid == (whole(schema, after) is not None), content(schema.root, after)
        verdicts.append(valid)
        root = after if valid else root
    assert min(verdicts.count(True), verdicts.count(False)) > 50


@pytest.mark.parametrize("seed", range(4))
def test_an_application_that_follows_the_changes_has_the_whole_configuration(seed):
    rng, schema = random.Random(seed), library_for(MODULES).schema
    store = Store(schema, None)
    mirror = {path: {} for path in LISTS}
    containers = {path: store.running.container(path) for path in CONTAINERS}
    for _ in range(300):
        before = store.running
        try:
            store.write(store.prepare_edit(RUNNING, random_edit(rng), "merge"))
        except DataError:
            continue
        expected = whole(schema, store.running.root)
        for path in LISTS:
            for keys, data in store.running.changed_entries(before, path):
                mirror[path][keys] = data
            assert {k: v for k, v in mirror[path].items() if v} == entries(schema, expected, path)
        for path in CONTAINERS:
            if store.running.changed(before, path):
                containers[path] = store.running.container(path)
            assert containers[path] == expected[path[1:]]


def test_libyang_sees_only_the_changed_entry_and_what_it_refers_to(monkeypatch):
    client = connect(animals(*(animal(f"a{n}") for n in range(500))), Zoo())
    checker, seen = library_for(MODULES).schema.checker, []
    validate = checker.validate
    monkeypatch.setattr(checker, "validate", lambda xml: (seen.append(xml), validate(xml)))
    client.edit(animals(animal("a7", "<mother>a9</mother>")))
    client.edit(animals(animal("a8", "", "delete")))
    assert [xml.count("<animal>") for xml in seen] == [2]


def test_entries_that_look_alike_are_judged_as_libyang_judges_each():
    rng, schema, verdicts = random.Random(5), library_for(MODULES).schema, []
    extras = (
        *(
            "<note>n{}</note>",
            "<weight>1{}</weight>",
            "<tame/>",
            "<age>9{}</age>",
            "<age>{}00</age>",
        ),
        *(
            "<species>lion</species>",
            "<mane>{}</mane>",
            "<price>{}</price>",
            "<mother>a{}</mother>",
        ),
    )
    for _ in range(150):
        kinds = ["".join(rng.sample(extras, rng.randint(0, 3))) for _ in range(2)]
        herd = [
            animal(f"a{n}", rng.choice(kinds).replace("{}", rng.choice("0001"))) for n in range(6)
        ]
        store = Store(schema, None)
        config = etree.fromstring(f"<config>{animals(*herd)}</config>")
        try:
            expected = whole(schema, store.parse(config))
        except DataError:
            continue
        verdicts.append(expected is not None)
        if expected is None:
            with pytest.raises(DataError):
                store.prepare_edit(RUNNING, config, "merge")
        else:
            after = store.prepare_edit(RUNNING, config, "merge").after
            assert dict(after.changed_entries(None, ANIMAL)) == entries(schema, expected, ANIMAL)
    assert min(verdicts.count(True), verdicts.count(False)) > 30


def test_a_value_that_skips_libyang_is_one_that_libyang_would_leave_as_it_is():
    schema, sure = library_for(MODULES).schema, 0
    numbers = (0, 1, 9, 10, 127, 128, 255, 256, 5000, 5001, 65536, 2**32 - 1, 2**32, 2**64)
    texts = (*map(str, numbers), "", " ", "01", " a ", "*", "<&>", "x" * 20, "x" * 21, "x" * 256)
    for leaf in (*schema.root.walk(), *schema.inputs.walk()):
        for text in texts:
            if leaf.is_typed and leaf.type.is_surely_canonical(text):
                sure += 1
                assert schema.checker._ask(leaf, text, "") == text
    assert sure > 500

"""YANG-Push: RFC 8641."""

import random

import pytest

from gmplsd.management.limits import Limits
from tests.netconf.harness import YP, World, kinds, push, sn
from tests.store.zoo import animal, animals, refused, zoo
from tests.support.netconf import find, plain

FIRST = zoo("<name>P</name>") + animals(animal("ann", "<age>3</age>"))
ANN = "/zoo:animals/animal=ann"
NO_SYNC = "<yp:sync-on-start>false</yp:sync-on-start>"


def periodic(period, more=""):
    return f"<yp:periodic><yp:period>{period}</yp:period>{more}</yp:periodic>"


def on_change(more=NO_SYNC):
    return f"<yp:on-change>{more}</yp:on-change>"


def dampened(centiseconds):
    return on_change(f"{NO_SYNC}<yp:dampening-period>{centiseconds}</yp:dampening-period>")


@pytest.fixture
def world():
    return World(FIRST)


def patches(world, client, seconds=0):
    """For each update, its edits as text."""
    world.advance(seconds)
    return [
        [
            " ".join(find(edit, "operation | target | where | point | value//*[not(*)]"))
            for edit in plain(each).iter("edit")
        ]
        for each in client.take_notifications()
    ]


def seconds(notifications):
    return [float(find(each, "eventTime")[0][17:-1]) for each in notifications]


def test_periodic_updates_show_what_a_get_would(world):
    client = world.client()
    number = push(client, "operational", "/zoo/name | /zoo/visitors", periodic(500))
    world.advance(7)
    client.edit(zoo("<name>Q</name>"))
    world.advance(7)
    updates = client.take_notifications()
    assert seconds(updates) == [0, 5, 10]
    assert [find(each, "*/id | */datastore-contents/zoo/*") for each in updates] == [
        [number, name, "42"] for name in "PPQ"
    ]


def test_an_anchor_sets_the_phase_and_an_empty_update_is_still_sent(world):
    client = world.client()
    anchor = "<yp:anchor-time>1969-12-31T23:59:59Z</yp:anchor-time>"
    number = push(client, "running", "/pens", periodic(400, anchor))
    world.advance(8)
    client.ok(sn("modify-subscription", f"<id>{number}</id>{periodic(100)}"))
    world.advance(2)
    client.ok(sn("delete-subscription", f"<id>{number}</id>"))
    world.advance(9)
    assert seconds(client.take_notifications()) == [3, 7, 8, 9, 10]


def test_an_update_that_cannot_be_made_in_time_is_not_left_out_in_silence(world):
    def slow():
        world.now += 2.5
        return 1

    world.zoo.count_visitors = slow
    client = world.client()
    push(client, "operational", "/zoo/visitors", periodic(100))
    world.advance(3)
    assert kinds(client.take_notifications())[:4] == [
        *("push-update", "subscription-suspended", "subscription-resumed", "push-update")
    ]


def test_on_change_begins_with_the_whole_and_can_do_so_again(world):
    client = world.client()
    number = push(client, "running", "/animals", on_change(""))
    world.advance()
    for age in (4, 5):
        client.edit(animals(animal("ann", f"<age>{age}</age>")))
        world.advance()
    client.ok(f'<resync-subscription xmlns="{YP}"><id>{number}</id></resync-subscription>')
    world.advance()
    client.edit(animals(animal("ann", "<age>6</age>")))
    world.advance()
    updates = client.take_notifications()
    assert [find(each, "//patch-id | //age") for each in updates] == [
        ["3"], ["0", "4"], ["1", "5"], ["5"], ["0", "6"]
    ]  # fmt: skip


def test_each_kind_of_change_and_none_outside_the_filter(world):
    client = world.client()
    push(client, "running", "/animals", on_change())
    client.edit(zoo("<name>Q</name>"))
    assert patches(world, client) == []
    client.edit(animals(animal("ann", "<age>4</age><note>n</note>"), animal("a/b, c")))
    assert patches(world, client) == [
        [
            f"replace {ANN}/age 4",
            f"create {ANN}/note n",
            "create /zoo:animals/animal=a%2Fb%2C%20c a/b, c",
        ]
    ]
    client.edit(animals(animal("ann", "", "delete")))
    assert patches(world, client) == [[f"delete {ANN}"]]


def test_dampening_gathers_changes_and_shows_churn(world):
    client = world.client()
    push(client, "running", "/animals", dampened(1000))
    client.edit(animals(animal("ann", "<age>4</age>")))
    assert patches(world, client) == [[f"replace {ANN}/age 4"]]
    for edit in (
        *(animal("ann", "<age>9</age>"), animal("ann", "<age>4</age>")),
        *(animal("bob"), animal("bob", "", "delete"), animal("cy"), animal("cy", "<age>1</age>")),
    ):
        client.edit(animals(edit))
        assert patches(world, client, 1) == []
    assert patches(world, client, 4) == [
        [
            f"replace {ANN}/age 4",
            "delete /zoo:animals/animal=bob",
            "create /zoo:animals/animal=cy cy 1",
        ]
    ]


def test_excluded_changes(world):
    client = world.client()
    push(
        client,
        "running",
        "/animals",
        on_change(f"{NO_SYNC}<yp:excluded-change>replace</yp:excluded-change>"),
    )
    client.edit(animals(animal("ann", "<age>4</age>")))
    assert patches(world, client) == []
    client.edit(animals(animal("ann", "<age>5</age><note>n</note>")))
    assert patches(world, client) == [[f"create {ANN}/note n"]]


def test_a_receiver_that_applies_the_patches_has_the_users_order(world):
    rng, client, mirror = random.Random(3), world.client(), []
    push(client, "running", "/zoo/motto", dampened(250))
    for _ in range(40):
        for _ in range(rng.randint(1, 4)):
            wanted = rng.sample("abcdef", rng.randint(0, 6))
            mottos = "".join(f"<motto>{each}</motto>" for each in wanted)
            client.edit(zoo(mottos, 'nc:operation="replace"'))
            world.advance(1)
        for edit in (edit for patch in patches(world, client, 3) for edit in patch):
            operation, target, *rest = edit.split()
            mirror = [each for each in mirror if each != target[-1]]
            if operation != "delete":
                at = 0 if rest[0] == "first" else mirror.index(rest[0][-1]) + 1
                mirror.insert(at, target[-1])
        assert mirror == wanted


def test_a_new_order_is_reached_by_the_fewest_moves(world):
    def order(letters):
        mottos = "".join(f"<motto>{each}</motto>" for each in letters)
        client.edit(zoo(mottos, 'nc:operation="replace"'))
        world.advance()

    client = world.client()
    order("abcdefgh")
    push(client, "running", "/zoo/motto", on_change())
    order("ghacbdfe")  # four stay, such as a, b, d and e
    assert find(client.take_notifications()[-1], "//operation") == ["move"] * 4
    order("hafedgcb")  # h, a, f and e stay
    assert find(client.take_notifications()[-1], "//operation") == ["move"] * 4


def test_state_is_pushed_at_once_after_an_event_and_within_a_second_without(world):
    visitors = [1]
    world.zoo.count_visitors = lambda: visitors[-1]
    client = world.client()
    push(client, "operational", "/zoo/visitors", on_change())
    world.advance(0.5)
    visitors.append(2)
    world.server.notify("zoo:birth", {})
    assert patches(world, client) == [["replace /zoo:zoo/visitors 2"]]
    visitors.append(3)
    assert patches(world, client, 1) == [["replace /zoo:zoo/visitors 3"]]


def test_after_a_suspension_one_patch_covers_what_was_missed():
    world = World(FIRST, limits=Limits(backlog=1000))
    client, editor = world.client(), world.client()
    push(client, "running", "/animals", on_change())
    client.session.pause()
    for age in range(10, 30):
        editor.edit(animals(animal("ann", f"<age>{age}</age>")))
        world.advance(1)
    client.session.resume()
    world.advance()
    *_, suspended, resumed, last = client.take_notifications()
    assert kinds([suspended, resumed]) == ["subscription-suspended", "subscription-resumed"]
    assert find(last, "//age") == ["29"]


@pytest.mark.parametrize(
    ("datastore", "trigger", "tag", "reason"),
    [
        ("running", periodic(1), "invalid-value", "ietf-yang-push:period-unsupported"),
        ("dynamic", periodic(100), "invalid-value", "ietf-yang-push:datastore-not-subscribable"),
        ("running", "", "missing-element", None),
        ("running", periodic(100) + on_change(), "bad-element", None),
    ],
)
def test_a_wrong_request(world, datastore, trigger, tag, reason):
    error = refused(push, world.client(), datastore, "/zoo", trigger)
    assert (error.tag, error.app_tag) == (tag, reason)


def test_the_list_of_subscriptions_shows_the_terms(world):
    client = world.client()
    push(client, "running", "/zoo:zoo", dampened(70))
    shown = "//subscription/*[self::datastore or self::datastore-xpath-filter] | //on-change/*"
    assert find(client.get(), shown) == ["ietf-datastores:running", "/zoo:zoo", "70", "false"]

"""Access control: RFC 8341. The user `guest` is in the group `visitors`."""

import pytest

from tests.netconf.harness import IETF, World, copy, establish, get_data, kinds, names, on, push, sn
from tests.store.test_xpath import select
from tests.store.zoo import ZOO, animal, animals, entry, inside, refused, staff, zoo
from tests.support.netconf import find

FIRST = (
    zoo("<name>Park</name><safe>1234</safe>")
    + staff(entry("keeper", "kim"))
    + animals(animal("ann", "<note>shy</note>"), animal("rex", "<keeper>kim</keeper>"))
)
REX = "/z:animals/z:animal[z:name='rex']"


def rule(action, rights="*", **what):
    leaves = "".join(f"<{k.replace('_', '-')}>{v}</{k.replace('_', '-')}>" for k, v in what.items())
    return f"{leaves}<access-operations>{rights}</access-operations><action>{action}</action>"


def nacm(*rules, settings="", group="visitors"):
    listed = "".join(entry("rule", f"r{n}", each) for n, each in enumerate(rules))
    return (
        f'<nacm xmlns="{IETF}-netconf-acm" xmlns:z="{ZOO}" nc:operation="replace">{settings}'
        f"<groups>{entry('group', 'visitors', '<user-name>guest</user-name>')}</groups>"
        f"{entry('rule-list', 'all', f'<group>{group}</group>{listed}')}</nacm>"
    )


WRITABLE = "<write-default>permit</write-default>"


@pytest.fixture
def world():
    return World(FIRST)


@pytest.fixture
def admin(world):
    return world.client()


@pytest.fixture
def guest(world):
    return world.restricted("guest")


def test_with_no_rules_a_user_reads_all_but_secrets_and_writes_nothing(admin, guest):
    admin.edit(nacm())
    data = guest.get()
    assert find(data, "zoo/name") == ["Park"]
    assert find(data, "//safe | nacm | users") == []
    assert find(admin.get(), "//safe") == ["1234"]
    error = refused(guest.edit, zoo("<name>Mine</name>"))
    assert (error.tag, error.path) == ("access-denied", "/zoo:zoo/zoo:name")
    guest.edit(zoo("<name>Park</name>"))  # section 3.2.5: what alters nothing needs no right
    for request in (
        on("delete-config", "startup"),
        "<kill-session><session-id>1</session-id></kill-session>",
        sn("kill-subscription", "<id>1</id>"),
    ):
        assert refused(guest.rpc, request).tag == "access-denied"
    assert find(admin.get(), "nacm/denied-operations | nacm/denied-data-writes") == ["3", "1"]


def test_switched_off_it_permits_everything(admin, guest):
    admin.edit(nacm(rule("deny"), settings="<enable-nacm>false</enable-nacm>"))
    guest.edit(zoo("<safe>1</safe>"))
    assert find(guest.get_config(), "//safe") == ["1"]


def test_external_groups_cannot_be_asked_for(admin):
    asked = nacm(settings="<enable-external-groups>true</enable-external-groups>")
    assert refused(admin.edit, asked).tag == "unknown-element"


def test_the_first_matching_rule_decides_and_only_for_its_group(world, admin, guest):
    admin.edit(
        nacm(
            rule("permit", path=f"{REX}/z:keeper"),
            rule("deny", "read", path="/z:animals/z:animal/z:note"),
            rule("deny", module_name="zoo-staff"),
            group="*",
        )
    )
    assert find(guest.get_config(), "//note | //keeper") == ["kim"]
    # Section 3.4.5, step 4: a user in no group meets no rule, not even one for "*".
    assert find(world.restricted("other").get_config(), "//note") == ["shy"]


def test_a_path_may_name_the_user(admin, guest):
    admin.edit(nacm(rule("permit", path="/z:animals/z:animal[z:name=$USER]")))
    guest.edit(animals(animal("guest", "<age>1</age>")))
    assert refused(guest.edit, animals(animal("bob"))).tag == "access-denied"


@pytest.mark.parametrize(
    "path", ["/z:animal", "/z:animals/z:animal[z:age='1']", "//z:note", "", "/q:zoo"]
)
def test_a_path_that_names_nothing_is_refused(admin, path):
    error = refused(admin.edit, nacm(rule("deny", path=path)))
    assert (error.tag, error.path.rpartition(":")[2]) == ("invalid-value", "path")


def test_rules_sent_back_mean_the_same(admin, guest):
    admin.edit(nacm(rule("deny", path=REX)))
    admin.edit(inside(admin.get_config()), default_operation="replace")
    assert names(guest) == ["ann"]


@pytest.mark.parametrize("right", ["create", "update", "delete"])
def test_each_right_allows_its_own_kind_of_change(admin, guest, right):
    admin.edit(nacm(rule("permit", right, path="/z:animals")))
    edits = {
        "create": animal("bob", "<age>1</age>"),
        "update": animal("ann", "<note>bold</note>"),
        "delete": animal("rex", "", "delete"),
    }
    guest.edit(animals(edits.pop(right)))
    assert {refused(guest.edit, animals(each)).tag for each in edits.values()} == {"access-denied"}


def test_what_lies_inside_a_created_or_deleted_entry_counts(admin, guest):
    admin.edit(
        nacm(rule("deny", "create delete", path="/z:animals/z:animal/z:note"), settings=WRITABLE)
    )
    for edit in (
        animal("bob", "<note>x</note>"),
        animal("ann", "", "delete"),
        animal("ann", "", "replace"),
    ):
        assert refused(guest.edit, animals(edit)).tag == "access-denied"
    assert refused(guest.edit, zoo("", 'nc:operation="delete"')).tag == "access-denied"  # the safe
    guest.edit(animals(animal("bob")))


def test_side_effects_need_no_right(admin, guest):
    admin.edit(animals(animal("ann", "<generation>2</generation><pool><litres>1</litres></pool>")))
    paths = (f"/z:animals/z:animal/z:{leaf}" for leaf in ("species", "price"))
    admin.edit(nacm(*(rule("permit", path=path) for path in paths)))
    guest.edit(animals(animal("ann", "<species>lion</species><price>1</price>")))
    assert find(admin.get_config(), "//generation | //pool") == []


def test_commit_and_copy_need_the_rights_for_what_they_change(admin, guest):
    admin.edit(nacm(rule("permit", path="/z:animals")))
    guest.edit(animals(animal("bob")), "candidate")
    guest.ok("<commit/>")
    admin.edit(zoo("<name>Q</name>"), "candidate")
    assert refused(guest.rpc, "<commit/>").tag == "access-denied"
    assert refused(guest.rpc, copy("<config/>", "running")).tag == "access-denied"
    guest.ok(copy("<running/>", "startup"))  # section 3.2.6
    assert find(admin.get_config(source="startup"), "//safe") == ["1234"]


def test_operations(admin, guest):
    feed = f'<feed xmlns="{ZOO}"><animal>ann</animal></feed>'
    permit = rule("permit", "exec", module_name="zoo", rpc_name="feed")
    admin.edit(nacm(permit, settings="<exec-default>deny</exec-default>"))
    guest.rpc(feed)
    error = refused(guest.get)
    assert (error.tag, error.path) == ("access-denied", "/ietf-netconf:rpc/ietf-netconf:get")
    assert refused(guest.subscribe).tag == "access-denied"
    guest.ok("<close-session/>")


def test_no_filter_can_test_hidden_data(admin, guest):
    admin.edit(nacm(rule("deny", path=REX), rule("deny", path="/z:animals/z:animal/z:note")))
    assert len(guest.get(animals("<animal><note>shy</note><name/></animal>"))) == 0
    assert len(guest.get(zoo("<safe>1234</safe><name/>"))) == 0
    for test in (
        "safe = '1234'",
        "contains(., '1234')",
        "count(//animal) = 2",
        "//animal[name='rex']",
    ):
        assert len(select(guest, f"/zoo[{test}]/name", "get")) == 0
        assert len(select(admin, f"/zoo[{test}]/name", "get")) == 1
    assert "rex" not in inside(get_data(guest, "operational"))


def test_an_entry_whose_key_is_hidden_is_hidden(admin, guest):
    admin.edit(nacm(rule("deny", path="/z:animals/z:animal/z:name")))
    assert find(guest.get(), "animals") == []


def test_no_edit_can_test_hidden_data(admin, guest):
    admin.edit(
        nacm(
            rule("deny", path=REX), rule("deny", path=REX.replace("rex", "sam")), settings=WRITABLE
        )
    )

    def answer(config, **options):
        error = refused(guest.edit, config, **options)
        return error.tag, error.message.replace("sam", "rex")

    assert answer(zoo("<safe>1234</safe>")) == answer(zoo("<safe>9999</safe>"))
    for operation in ("create", "delete", "remove", "merge"):
        there, absent = (answer(animals(animal(n, "", operation))) for n in ("rex", "sam"))
        assert there == absent
    there, absent = (answer(animals(animal(n)), default_operation="none") for n in ("rex", "sam"))
    assert there == absent


def test_no_error_names_hidden_data(admin, guest):
    admin.edit(nacm(rule("deny", path=REX), settings=WRITABLE))
    for edit in (
        staff(entry("keeper", "kim", "", "delete")),
        animals(attributes='nc:operation="delete"'),
    ):
        assert "rex" not in inside(refused(guest.edit, edit).element)


def test_a_clash_with_a_hidden_entry_does_not_name_it(admin, guest):
    admin.edit(staff(entry("keeper", "kim", "<badge>1</badge>")))
    hidden = rule("deny", path="/zoo-staff:staff/keeper[name='kim']")
    admin.edit(nacm(hidden, settings=WRITABLE))
    error = refused(guest.edit, staff(entry("keeper", "lee", "<badge>1</badge>")))
    assert "kim" not in inside(error.element)


def test_notifications_live_and_replayed(world, admin, guest):
    admin.edit(nacm(rule("deny", "read", notification_name="escape"), rule("deny", path=REX)))
    establish(guest)
    world.server.notify("zoo:escape", {"animal": "ann"})
    world.server.notify("zoo:birth", {})
    admin.edit(animals(animal("rex", "<age>1</age>"), animal("ann", "<age>1</age>")))
    admin.edit(zoo("<safe>1</safe>"))
    live = guest.take_notifications()
    assert kinds(live) == ["birth", "netconf-config-change"]
    assert find(live[1], "//target") == ["/zoo:animals/zoo:animal[zoo:name='ann']/zoo:age"]
    assert find(admin.get(), "nacm/denied-notifications") == ["1"]
    establish(
        guest, "<stream>NETCONF</stream><replay-start-time>1970-01-01T00:00:00Z</replay-start-time>"
    )
    replayed = "".join(map(inside, guest.take_notifications()))
    assert "birth" in replayed
    assert not any(word in replayed for word in ("escape", "rex", "safe", "nacm"))


def test_a_push_follows_the_rules_of_the_moment(world, admin, guest):
    push(guest, "running", "/", "<yp:on-change/>")
    world.advance()
    admin.edit(zoo("<safe>1</safe>") + nacm(rule("deny", path=REX)))
    world.advance()
    admin.edit(animals(animal("rex", "<age>1</age>")))
    world.advance()
    whole, change = guest.take_notifications()
    assert find(whole, "//safe | //animal/name") == ["ann", "rex"]
    assert find(change, "//operation | //target") == ["delete", "/zoo:animals/animal=rex"]

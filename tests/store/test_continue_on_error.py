"""continue-on-error: RFC 6241 section 7.2."""

from tests.store.zoo import Zoo, animal, animals, connect, entry, refused, staff, zoo
from tests.support.netconf import find


def errors(client, config, **options):
    error = refused(client.edit, config, error_option="continue-on-error", **options)
    return find(error.element.getparent(), "rpc-error/error-tag")


def test_the_good_pieces_are_one_commit_and_each_bad_one_is_an_error():
    application = Zoo()
    client = connect(None, application)
    herd = animals(
        animal("a"),
        animal("b", "<note>kept?</note><age>x</age>"),
        animal("c", "<age>200</age>"),
        animal("d"),
        animal("e", "", "delete"),
    )
    tags = errors(client, herd + zoo("<name>Forbidden</name><capacity>5</capacity>"))
    assert tags == ["invalid-value", "operation-failed", "data-missing", "invalid-value"]
    assert find(client.get_config(), "*//*[not(*)]") == ["5", "a", "d"]
    assert len(application.applied) == 2


def test_a_piece_may_need_a_later_one():
    client = connect()
    herd = animals(animal("a", "<keeper>k</keeper>"), animal("b", "<keeper>nobody</keeper>"))
    assert errors(client, herd + staff(entry("keeper", "k"))) == ["data-missing"]
    assert find(client.get_config(), "//animal/name") == ["a"]


def test_with_no_error_the_reply_is_ok():
    client = connect()
    client.edit(animals(animal("a")), error_option="continue-on-error")
    client.edit("", error_option="continue-on-error")
    assert find(client.get_config(), "//name") == ["a"]


def test_test_only_reports_every_error_and_changes_nothing():
    client = connect()
    herd = animals(animal("a", "<age>x</age>"), animal("b"), animal("c", "<aeg/>"))
    assert errors(client, herd, test_option="test-only") == ["invalid-value", "unknown-element"]
    assert len(client.get_config()) == 0


def test_it_gives_up_after_a_hundred_errors_and_says_so():
    herd = animals(*(animal(f"a{n}", "<age>x</age>") for n in range(150)))
    assert errors(connect(), herd) == ["invalid-value"] * 100 + ["operation-failed"]

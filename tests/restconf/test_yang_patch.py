"""RFC 8072."""

import pytest

from tests.netconf.harness import names
from tests.store.zoo import ZOO, animal, animals, zoo
from tests.support.netconf import find

FIRST = animals(animal("leo", "<age>3</age>")) + zoo("<motto>a</motto><motto>b</motto>")


@pytest.fixture
def site(serve):
    return serve(FIRST)


def patch(site, path, *edits):
    """Each edit is an operation, a target and perhaps more members."""
    listed = [
        {"edit-id": f"e{n}", "operation": operation, "target": target, **(more[0] if more else {})}
        for n, (operation, target, *more) in enumerate(edits)
    ]
    body = {"ietf-yang-patch:yang-patch": {"patch-id": "p", "edit": listed}}
    return site.https()("PATCH", path, body, content_type="application/yang-patch+json")


def status(response):
    report = response.json["ietf-yang-patch:yang-patch-status"]
    assert report.pop("patch-id") == "p"
    return report


def new(name, **leaves):
    return {"value": {"animal": [{"name": name, **leaves}]}}


def test_edits_apply_in_order_as_one_commit_that_is_validated_at_its_end(site):
    response = patch(
        site,
        "data/zoo:animals",
        ("create", "/animal=cub", new("cub", mother="a/b")),
        ("merge", "/animal=a%2Fb", new("a/b", age=200)),
        ("replace", "/animal=a%2Fb/age", {"value": {"zoo:age": 9}}),
        ("delete", "/animal=leo"),
        ("remove", "/animal=leo"),
    )
    assert (response.status, status(response)) == (200, {"ok": [None]})
    assert names(site.client()) == ["cub", "a/b"]
    assert len(site.zoo.applied) == 2  # the start, and the patch


def test_insert_and_move(site):
    response = patch(
        site,
        "data/zoo:zoo",
        ("insert", "/motto=c", {"value": {"motto": ["c"]}, "where": "before", "point": "/motto=b"}),
        ("move", "/motto=a", {"where": "after", "point": "/zoo:zoo/motto=c"}),
        ("move", "/motto=b", {"where": "first"}),
        ("insert", "/motto=d", {"value": {"motto": ["d"]}}),
    )
    assert response.status == 200
    assert find(site.client().get_config(), "//motto") == list("bcad")


@pytest.mark.parametrize(
    ("edit", "code", "tag"),
    [
        (("create", "/zoo:animals/animal=oz", new("oz")), 409, "data-exists"),
        (("delete", "/zoo:animals/animal=bo"), 404, "data-missing"),
        (("move", "/zoo:zoo/motto=z"), 404, "data-missing"),
        (("insert", "/zoo:zoo/motto=a", {"value": {"motto": ["a"]}}), 409, "data-exists"),
        (("move", "/zoo:animals/animal=leo"), 400, "invalid-value"),
        (("merge", "/zoo:animals/animal=leo", new("bo")), 400, "invalid-value"),
        (("delete", "/zoo:animals/animal"), 400, "invalid-value"),
        (("delete", "/"), 400, "invalid-value"),
        (("delete", "/zoo:zoo/visitors"), 400, "unknown-element"),
    ],
)
def test_the_edit_that_fails_is_named_and_none_is_applied(site, edit, code, tag):
    response = patch(site, "data", ("create", "/zoo:animals/animal=oz", new("oz")), edit)
    (failed,) = status(response)["edit-status"]["edit"]
    assert (response.status, failed["edit-id"], failed["errors"]["error"][0]["error-tag"]) == (
        code,
        "e1",
        tag,
    )
    assert names(site.client()) == ["leo"]


def test_a_broken_constraint_is_a_global_error(site):
    response = patch(site, "data/zoo:animals/animal=leo", ("merge", "/", new("leo", age=100)))
    assert (response.status, status(response)["errors"]["error"][0]["error-app-tag"]) == (
        412,
        "must-violation",
    )


def test_what_is_no_patch_gets_a_plain_error(site):
    assert patch(site, "data/zoo:animals/animal=bo", ("remove", "/age")).refusal == (
        404,
        "invalid-value",
    )
    assert patch(site, "data", ("erase", "/zoo:zoo")).refusal == (400, "invalid-value")
    assert patch(site, "data", ("merge", "/zoo:zoo")).refusal == (400, "missing-element")
    assert patch(site, "data", ("remove", "/zoo:zoo", {"wher": "x"})).refusal == (
        400,
        "unknown-element",
    )


def test_in_xml(site):
    value = f'<animal xmlns="{ZOO}"><name>oz</name><species>x:cat</species></animal>'
    body = f"""<yang-patch xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-patch" xmlns:x="{ZOO}">
      <patch-id>&lt;p</patch-id>
      <edit><edit-id>e</edit-id><operation>create</operation><target>/animal=oz</target>
        <value> {value} </value></edit></yang-patch>"""
    request = ("PATCH", "data/zoo:animals", body)
    done, again = (site.https()(*request, content_type="application/yang-patch+xml") for _ in "12")
    assert find(done.xml, "*") == ["<p", ""]
    assert find(site.client().get_config(), "//species") == ["zoo:cat"]
    assert find(again.xml, "edit-status/edit[edit-id='e']/errors/error/error-tag") == [
        "data-exists"
    ]

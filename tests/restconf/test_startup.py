"""What the edit of a restricted user saves to startup (RFC 8040 section 1.4)."""

import pytest

from tests.netconf.harness import copy, names, on
from tests.restconf.test_edits import ANIMALS, entry
from tests.restconf.test_security import DENIED, rules
from tests.store.zoo import animal, animals

WRITES = "<module-name>zoo</module-name><action>permit</action>"
NO_COPY = "<rpc-name>copy-config</rpc-name><action>deny</action>"
CREATE = {"edit-id": "1", "operation": "create", "target": "/animal=own", "value": entry("own")}
PATCH = {"ietf-yang-patch:yang-patch": {"patch-id": "p", "edit": [CREATE]}}
OWN = {"animal": [{"name": "own"}]}
EDITS = {
    "post": lambda https: https("POST", ANIMALS, entry("own")),
    "put": lambda https: https("PUT", f"{ANIMALS}/animal=own", entry("own")),
    "patch": lambda https: https("PATCH", "data", {"ietf-restconf:data": {"zoo:animals": OWN}}),
    "yang-patch": lambda https: https(
        "PATCH", ANIMALS, PATCH, content_type="application/yang-patch+json"
    ),
}


def with_an_unsaved_edit(serve, *granted):
    site = serve(animals(animal("leo")) + rules(*granted))
    netconf = site.client()
    netconf.edit(animals(animal("unsaved")))
    return site.guest(), netconf


def test_a_user_who_may_copy_saves_all_of_running(serve):
    guest, netconf = with_an_unsaved_edit(serve, WRITES)
    assert EDITS["post"](guest).status == 201
    assert names(netconf, "startup") == ["leo", "unsaved", "own"]


@pytest.mark.parametrize("edit", EDITS)
def test_a_user_who_may_not_copy_saves_that_edit_alone(serve, edit):
    guest, netconf = with_an_unsaved_edit(serve, NO_COPY, WRITES)
    assert EDITS[edit](guest).status < 300
    assert names(netconf, "running") == ["leo", "unsaved", "own"]
    assert names(netconf, "startup") == ["leo", "own"]


def test_such_an_edit_is_refused_while_it_depends_on_what_is_not_saved(serve):
    guest, netconf = with_an_unsaved_edit(serve, NO_COPY, WRITES)
    response = guest("DELETE", f"{ANIMALS}/animal=unsaved")
    assert (response.refusal, "copy-config" in response.error["error-message"]) == (DENIED, True)
    netconf.ok(on("delete-config", "startup"))
    assert EDITS["patch"](guest).refusal == DENIED
    assert (names(netconf), names(netconf, "startup")) == (["leo", "unsaved"], [])

    netconf.ok(copy("<running/>", "startup"))
    assert guest("DELETE", f"{ANIMALS}/animal=unsaved").status == 204
    assert names(netconf, "startup") == ["leo"]

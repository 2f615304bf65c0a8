"""Every operation, as a restricted user with no rules and as the manual's read-only role.

The expected outcomes are the table in docs/security.md, so the two cannot drift apart.
"""

import re

import pytest

from gmplsd.store.persistence.users import User
from tests.netconf.harness import DS, IETF, copy, establish, on, push, sn
from tests.netconf.test_nacm import nacm, rule
from tests.network.element import top
from tests.network.labs import LINE
from tests.network.simulator import Network
from tests.store.zoo import inside, refused
from tests.support.needs import ROOT
from tests.support.netconf import NOTIFICATION, MemoryClient, find
from tests.support.replies import NMDA, RpcError

PAGE = (ROOT / "docs" / "security.md").read_text()
TABLE = {
    name: (no_rules, read_only)
    for row in PAGE.partition("### What each operation")[2].partition("\n#")[0].splitlines()
    if row.startswith("| `")
    for names, _, no_rules, read_only in [map(str.strip, row.strip("|").split("|"))]
    for name in re.findall(r"`(.+?)`", names)
}
(READ_ONLY,) = re.findall(r"```xml\n(<nacm[^`]*read-only[^`]*)```", PAGE)
TUNNEL = top("tunnels", {"tunnel": {"name": "new", "destination": "192.0.2.2"}})
USERS = 'xmlns="urn:gmplsd:yang:gmplsd-users"'
FOR_EVER = "<commit><confirmed/><confirm-timeout>4294967295</confirm-timeout>{}</commit>"


class Scene:
    """A node with a tunnel that forms a link, an administrator, and the restricted user noc."""

    def __init__(self):
        self.net = Network(LINE)
        self.node, self.admin = self.net.a, self.net.a.client
        self.node.provision("gold", self.net.c, bandwidth=10**9, hierarchy={"igp-instance": 0})
        self.node.server.users.replace(User("noc", administrator=False))

    def user(self, name="noc"):
        return MemoryClient(self.node.server, name, wait=self.net.step)

    def shared_state(self):
        """All that an operation could have changed or be holding."""
        self.net.settle()
        stores = [self.admin.get_config(source=e) for e in ("running", "candidate", "startup")]
        held = self.admin.get("<netconf-state><datastores/></netconf-state><users/><links/><lsps/>")
        return [*map(inside, stores), inside(held), self.admin.closed]

    def edited_candidate(self, request):
        self.admin.edit(TUNNEL, "candidate")
        return request

    def on_trial(self, request):
        self.admin.ok(self.edited_candidate(FOR_EVER.format("<persist>token</persist>")))
        return request

    def locked(self, request):
        self.admin.ok(on("lock", "running"))
        return request

    def others_subscription(self, operation):
        number = push(self.user("other"), "running", "/tunnels", "<yp:on-change/>")
        return sn(operation, f"<id>{number}</id>")


# Each makes ready, and gives a request that would have an effect if it were allowed.
REQUESTS = {
    "edit-config": lambda s, u: (
        f"<edit-config><target><candidate/></target><config>{TUNNEL}</config></edit-config>"
    ),
    "edit-data": lambda s, u: (
        f'<edit-data xmlns="{NMDA}" {DS}><datastore>ds:running</datastore>'
        f"<config>{TUNNEL}</config></edit-data>"
    ),
    "copy-config": lambda s, u: copy("<startup/>", "running"),
    "copy-config running startup": lambda s, u: copy("<running/>", "startup"),
    "delete-config": lambda s, u: on("delete-config", "startup"),
    "commit": lambda s, u: s.edited_candidate("<commit/>"),
    "commit confirmed": lambda s, u: FOR_EVER.format("<persist>mine</persist>"),
    "cancel-commit": lambda s, u: s.on_trial("<cancel-commit/>"),
    "discard-changes": lambda s, u: s.edited_candidate("<discard-changes/>"),
    "lock": lambda s, u: on("lock", "running"),
    "unlock": lambda s, u: s.locked(on("unlock", "running")),
    "kill-session": lambda s, u: (
        f"<kill-session><session-id>{s.admin.session_id}</session-id></kill-session>"
    ),
    "kill-subscription": lambda s, u: s.others_subscription("kill-subscription"),
    "set-user": lambda s, u: f"<set-user {USERS}><name>x</name><password>y</password></set-user>",
    "delete-user": lambda s, u: f"<delete-user {USERS}><name>noc</name></delete-user>",
    "set-link-fault": lambda s, u: top("set-link-fault", {"link": "to-b", "failed": True}),
    "drain-dynamic-link": lambda s, u: top(
        "drain-dynamic-link", {"link": s.node.dynamic_links()[0]["name"], "drain": True}
    ),
    "reoptimize-tunnel": lambda s, u: top("reoptimize-tunnel", {"name": "gold"}),
    "probe-tunnel": lambda s, u: top("probe-tunnel", {"name": "gold"}),
    "validate": lambda s, u: "<validate><source><candidate/></source></validate>",
    "create-subscription": lambda s, u: f'<create-subscription xmlns="{NOTIFICATION}"/>',
    "establish-subscription": lambda s, u: sn("establish-subscription", "<stream>NETCONF</stream>"),
    "modify-subscription": lambda s, u: sn(
        "modify-subscription", f"<id>{establish(u)}</id><stop-time>2099-01-01T00:00:00Z</stop-time>"
    ),
    "delete-subscription": lambda s, u: sn("delete-subscription", f"<id>{establish(u)}</id>"),
    "resync-subscription": lambda s, u: (
        f'<resync-subscription xmlns="{IETF}-yang-push">'
        f"<id>{push(u, 'running', '/tunnels', '<yp:on-change/>')}</id></resync-subscription>"
    ),
    "get": lambda s, u: "<get><filter><tunnels/></filter></get>",
    "get-config": lambda s, u: "<get-config><source><running/></source></get-config>",
    "get-data": lambda s, u: (
        f'<get-data xmlns="{NMDA}" {DS}><datastore>ds:running</datastore></get-data>'
    ),
    "get-schema": lambda s, u: (
        f'<get-schema xmlns="{IETF}-netconf-monitoring"><identifier>notifications</identifier>'
        "</get-schema>"
    ),
    "compute-path": lambda s, u: top("compute-path", {"destination": "192.0.2.3"}),
    "close-session": lambda s, u: "<close-session/>",
}


@pytest.fixture
def scene():
    return Scene()


def test_the_manual_lists_every_operation_of_the_schema(scene):
    served = {each.name for each in scene.node.server.store.schema.inputs.children.values()}
    assert {name.split()[0] for name in TABLE} == served
    assert TABLE.keys() == REQUESTS.keys()


@pytest.mark.parametrize("name", REQUESTS)
@pytest.mark.parametrize("role", ["no rules", "read-only"])
def test_an_operation_has_the_outcome_that_the_manual_gives(scene, role, name):
    if role == "read-only":
        scene.admin.edit(READ_ONLY)
    expected, user = TABLE[name][role == "read-only"], scene.user()
    request = REQUESTS[name](scene, user)
    before = scene.shared_state()
    try:
        user.rpc(request)
        outcome = "allowed"
    except RpcError as error:
        outcome = f"`{error.tag}`"
    assert outcome == expected
    if outcome != "allowed" or role == "read-only":
        assert scene.shared_state() == before


def test_the_read_only_role_holds_where_the_defaults_permit_everything(scene):
    scene.admin.edit(READ_ONLY.replace("<groups>", "<write-default>permit</write-default><groups>"))
    assert refused(scene.user().edit, TUNNEL).tag == "access-denied"


@pytest.mark.parametrize("operation", ["modify-subscription", "delete-subscription"])
def test_the_subscription_of_another_session_is_out_of_reach(scene, operation):
    assert refused(scene.user().rpc, scene.others_subscription(operation)).tag == "invalid-value"


@pytest.mark.parametrize(
    ("rules", "settings", "is_allowed"),
    [
        ([rule("permit", "read exec")], "", False),
        ([rule("deny", "create update delete")], "<write-default>permit</write-default>", False),
        ([rule("permit", rpc_name="commit")], "", False),
        ([rule("deny", module_name="gmpls-node"), rule("permit", "update")], "", True),
        ([], "<write-default>permit</write-default>", True),
    ],
)
def test_a_confirmed_commit_needs_some_right_to_write(scene, rules, settings, is_allowed):
    scene.admin.edit(nacm(*rules, settings=settings))
    scene.node.server.users.replace(User("guest", administrator=False))
    guest = scene.user("guest")
    if is_allowed:
        guest.ok(FOR_EVER.format(""))
    else:
        assert refused(guest.rpc, FOR_EVER.format("")).tag == "access-denied"
        scene.admin.edit(TUNNEL)


@pytest.mark.parametrize(
    ("owner", "persist", "is_gone"),
    [
        ("guest", "", False),
        ("guest", "<persist>lost</persist>", False),
        ("guest", "<persist>lost</persist>", True),
        ("root", "<persist>lost</persist>", True),
    ],
)
def test_an_administrator_ends_a_confirmed_commit_with_no_token(scene, owner, persist, is_gone):
    scene.admin.edit(nacm(rule("permit", module_name="gmpls-tunnels")))
    scene.node.server.users.replace(User("guest", administrator=False))
    client = scene.user(owner)
    client.edit(TUNNEL, "candidate")
    client.ok(FOR_EVER.format(persist))
    if is_gone:
        client.drop()
    assert refused(scene.admin.edit, TUNNEL).tag == "in-use"
    scene.admin.ok("<cancel-commit/>")
    assert find(scene.admin.get_config(), "tunnels/tunnel/name") == ["gold"]
    scene.admin.edit(TUNNEL)


def test_an_administrator_takes_every_lock_from_a_user_who_keeps_asking_for_it(scene):
    targets = ("running", "candidate", "startup")
    holder, rival = scene.user(), scene.user()
    for target in targets:
        holder.ok(on("lock", target))
    number = refused(scene.admin.rpc, on("lock", "running")).info["session-id"]
    scene.admin.ok(f"<kill-session><session-id>{number}</session-id></kill-session>")
    rival.ok(on("lock", "running"))
    scene.admin.ok(f"<delete-user {USERS}><name>noc</name></delete-user>")
    for target in targets:
        scene.admin.ok(on("lock", target))
    assert (holder.closed, rival.closed) == (True, True)

"""A rule that hides an entry hides what tells of it, on whole agents and the virtual clock."""

from xml.sax.saxutils import escape

import pytest

from gmplsd.store.persistence.users import User
from tests.netconf.harness import establish, kinds, push
from tests.netconf.test_nacm import nacm, rule
from tests.network.element import top
from tests.network.labs import LINE, OPTICAL
from tests.network.simulator import Network
from tests.store.test_xpath import select
from tests.store.zoo import inside, refused
from tests.support.netconf import MemoryClient, find

TUNNEL = "/gmpls-tunnels:tunnels/tunnel"
REPLAY = "<stream>NETCONF</stream><replay-start-time>1970-01-01T00:00:00Z</replay-start-time>"


def deny(path):
    return rule("deny", "read", path=escape(path))


def guest_of(net, node, *rules, **options):
    node.client.edit(nacm(*rules, **options))
    node.server.users.replace(User("guest", administrator=False))
    return MemoryClient(node.server, "guest", wait=net.step)


def heard(client):
    return "".join(map(inside, client.take_notifications()))


def live_and_fail(net, *names):
    for name in names:
        assert net.a.provision(name, net.c)["status"] == "up"
    net.a.cut("to-b")
    net.settle()


@pytest.mark.parametrize(
    ("secret", "rules"),
    [
        ("secret", [deny(f"{TUNNEL}[name='secret']")]),
        ("secret 5'11\"", [rule("permit", path=f"{TUNNEL}[name='public']"), deny(TUNNEL)]),
    ],
)
def test_a_hidden_tunnel_is_in_no_event_replay_push_or_read(secret, rules):
    net = Network(LINE)
    guest = guest_of(net, net.a, *rules)
    establish(guest)
    pushed = MemoryClient(net.a.server, "guest", wait=net.step)
    push(pushed, "operational", "/alarms | /lsps | //cross-connect", "<yp:on-change/>")
    live_and_fail(net, secret, "public")
    live = guest.take_notifications()
    establish(guest, REPLAY)
    for events in (live, guest.take_notifications()):
        told = kinds(each for each in events if "public" in inside(each))
        assert {"tunnel-state-change", "cross-connect-change", "alarm-notification"} <= {*told}
        assert "secret" not in "".join(map(inside, events))
    for text in (heard(pushed), inside(guest.get("<alarms/><lsps/><node/><tunnels/>"))):
        assert "public" in text
        assert "secret" not in text
    assert len(find(net.a.client.get("<alarms/>"), "//resource[contains(., 'secret')]")) == 1
    assert int(find(net.a.client.get("<nacm/>"), "//denied-notifications")[0]) > 0


def test_an_alarm_leads_to_its_resource():
    net = Network(LINE)
    live_and_fail(net, "5'11\"")
    found = select(net.a.client, "deref(//resource[contains(., '11')])/name", "get")
    assert find(found, "tunnels/tunnel/name") == ["5'11\""]


def test_an_event_that_does_not_say_what_it_is_about_is_withheld(caplog):
    net = Network(LINE)
    guest = guest_of(net, net.a, deny(f"{TUNNEL}[name='secret']"))
    guest.subscribe()
    net.a.server.notify("gmpls-tunnels:tunnel-state-change", {"status": "up"})
    assert heard(guest) == ""
    assert "needs the leaf 'name'" in caplog.text


def test_an_rpc_does_not_tell_whether_a_hidden_tunnel_exists():
    net = Network(LINE)
    guest = guest_of(net, net.a, rule("permit", path=f"{TUNNEL}[name='public']"), deny(TUNNEL))
    for name in ("secret", "public"):
        net.a.provision(name, net.c)
    assert find(guest.rpc(top("probe-tunnel", {"name": "public"})), "delivered") == ["true"]
    errors = [
        refused(guest.rpc, top("probe-tunnel", {"name": name})) for name in ("secret", "absent")
    ]
    assert {(each.tag, each.message) for each in errors} == {("access-denied", errors[0].message)}


def test_a_hidden_link_raises_no_alarm_and_cannot_be_cut():
    net = Network(LINE)
    guest = guest_of(net, net.b, deny("/gmpls-links:links/link[name='to-a']"))
    guest.subscribe("<link-state-change/><alarm-notification/>")
    cut = top("set-link-fault", {"link": "to-a", "failed": True})
    assert refused(guest.rpc, cut).tag == "access-denied"
    for link in ("to-a", "to-c"):
        net.b.cut(link)
    net.settle()
    events = guest.take_notifications()
    assert kinds(events) == ["link-state-change", "alarm-notification"]
    assert all("to-c" in inside(each) for each in events)


def test_every_event_of_a_hidden_module_is_withheld():
    net = Network(OPTICAL)
    hidden = ("/gmpls-node:node", "/gmpls-links:links", "/gmpls-calls:calls", TUNNEL)
    guest = guest_of(net, net.r1, *map(deny, hidden))
    net.r1.set_call("c", net.r2)
    net.r1.provision("t", net.r2, bandwidth=10**9)
    net.r1.cut("to-x1")
    net.settle()
    admin = MemoryClient(net.r1.server)
    for client in (admin, guest):
        establish(client, REPLAY)
    withheld = {*kinds(admin.take_notifications())} - {*kinds(guest.take_notifications())}
    assert withheld >= {
        *(f"{each}-state-change" for each in ("tunnel", "call", "link", "neighbor")),
        *("adjustment-change", "cross-connect-change", "alarm-notification"),
    }


def test_a_dynamic_link_does_not_name_the_hidden_tunnel_that_forms_it():
    net = Network(LINE)
    guest = guest_of(net, net.a, deny(f"{TUNNEL}[name='secret']"))
    for name in ("secret", "public"):
        net.a.provision(name, net.c, bandwidth=10**9, hierarchy={"igp-instance": 0})
    links = guest.get("<links><dynamic-link/></links>")
    assert len(find(links, "links/dynamic-link")) == 2
    assert find(links, "links/dynamic-link/tunnel") == ["public"]


@pytest.mark.parametrize("last", [[], [rule("deny", "read")]])
def test_a_default_does_not_take_back_what_a_rule_grants(last):
    """RFC 8341 section 3.4.6: an alarm collector needs no right to the tunnels."""
    net = Network(LINE)
    rules = [rule("permit", "read", module_name="ietf-alarms"), *last]
    guest = guest_of(net, net.a, *rules, settings="<read-default>deny</read-default>")
    guest.subscribe()
    live_and_fail(net, "gold")
    assert "gold" in heard(guest)
    assert "gold" in inside(guest.get("<alarms/>"))


LONG = "\u00e9" * 130  # 260 bytes, where a session name has room for 255


@pytest.mark.parametrize("name", ["secret\u00a0one", "secret\tone", f"secret{LONG}"])
@pytest.mark.parametrize("at", ["a", "b", "c"])
def test_a_name_that_signalling_alters_is_hidden_all_along_the_route(name, at):
    net = Network(LINE)
    node = net.elements[at]
    guest = guest_of(net, node, deny(f"{TUNNEL}[name='{name}']"))
    guest.subscribe()
    for each in (name, "public"):
        net.a.provision(each, net.c, bandwidth=10**9, hierarchy={"igp-instance": 0})
    assert "secret" in inside(node.client.get("<lsps/>"))
    read = inside(guest.get("<lsps/><node/><links/>"))
    net.a.delete_tunnel(name)
    net.settle()
    for text in (read, heard(guest)):
        assert "public" in text
        assert "secret" not in text


@pytest.mark.parametrize("at", ["r1", "x1"])
def test_the_spectrum_of_a_link_does_not_name_a_hidden_tunnel(at):
    net, name = Network(OPTICAL), "secret\u00a0one"
    node = net.elements[at]
    guest = guest_of(net, node, deny(f"{TUNNEL}[name='{name}']"))
    for each in (name, "public"):
        net.r1.provision(each, net.r2, switching="lsc")
    assert "secret" in inside(node.client.get("<links/>"))
    read = inside(guest.get("<links/>"))
    assert ("public" in read, "secret" in read) == (True, False)


@pytest.mark.parametrize("shown", [LONG + "1", LONG[:127]])
def test_two_tunnels_with_one_session_name_are_told_apart_at_their_ingress(shown):
    net = Network(LINE)
    guest = guest_of(net, net.a, rule("permit", path=f"{TUNNEL}[name='{shown}']"), deny(TUNNEL))
    guest.subscribe("<cross-connect-change/>")
    for each in (shown, LONG + "2"):
        net.a.provision(each, net.c, bandwidth=1000 * len(each) + ord(each[-1]))
    assert len({each["name"] for each in net.b.lsps()}) == 1
    bandwidth = str(1000 * len(shown) + ord(shown[-1]))
    assert find(guest.get("<lsps/>"), "lsps/lsp/bandwidth") == [bandwidth]
    net.a.edit(tunnels={"op": "delete"})
    net.settle()
    told = [find(each, "*/operation")[0] for each in guest.take_notifications()]
    assert told == ["added", "removed"]


@pytest.mark.parametrize("at", ["a", "c"])
def test_a_call_with_such_a_name_is_hidden_at_both_ends(at):
    net = Network(LINE)
    name = "secret\u00a0call"
    guest = guest_of(net, net.elements[at], deny(f"/gmpls-calls:calls/call[name='{name}']"))
    guest.subscribe()
    for each in (name, "public"):
        net.a.set_call(each, net.c)
    net.settle()
    for text in (inside(guest.get("<calls/><links/>")), heard(guest)):
        assert "public" in text
        assert "secret" not in text

"""Who may log in, what they may do, and how much they can make the agent hold."""

import hashlib
import socket
import ssl

import pytest
from cryptography import x509

from gmplsd.management import throttle
from gmplsd.management.certificates import CertToName
from gmplsd.management.credentials import Credentials, CredentialsError
from gmplsd.management.limits import Limits
from gmplsd.management.self_signed import self_signed
from gmplsd.store.persistence.users import User
from tests.netconf.harness import names
from tests.restconf.harness import JSON, PASSWORD, basic, blocking
from tests.store.zoo import ZOO, animal, animals, zoo
from tests.support.certificates import Party
from tests.support.netconf import RpcError

FIRST = animals(animal("leo"), animal("oz")) + zoo("<safe>1234</safe>")
DENIED = (403, "access-denied")
UNKNOWN = (401, "access-denied")


def rules(*inside):
    listed = "".join(f"<rule><name>{n}</name>{rule}</rule>" for n, rule in enumerate(inside))
    return (
        f'<nacm xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-acm" xmlns:z="{ZOO}">'
        "<groups><group><name>g</name><user-name>guest</user-name></group></groups>"
        f"<rule-list><name>r</name><group>g</group>{listed}</rule-list></nacm>"
    )


def raw(site, request):
    """A connection that has sent `request`."""

    def send():
        plain = socket.create_connection(("127.0.0.1", site.listener.port), timeout=10)
        connection = site.context.wrap_socket(plain, server_hostname="127.0.0.1")
        connection.sendall(request)
        return connection

    return blocking(send)


def put_head(length, more=""):
    return (
        f"PUT /restconf/data HTTP/1.1\r\nHost: x\r\nAuthorization: {basic('admin', PASSWORD)}\r\n"
        f"Content-Type: {JSON}\r\nContent-Length: {length}\r\n{more}\r\n"
    ).encode()


def test_no_resource_is_served_without_the_right_password(serve, caplog):
    site = serve(FIRST)
    for path in ("/restconf", "data", "yang/zoo.yang", "streams/NETCONF/json", "nothing"):
        response = site.https(None)("GET", path)
        assert (response.refusal, response.headers["WWW-Authenticate"][:6]) == (UNKNOWN, "Basic ")
    https = site.https()
    assert https("GET", "data").status == 200
    for wrong in (basic("admin", "hunter2"), basic("hunter2", PASSWORD), "Basic ?", "Bearer x"):
        assert https("GET", "data", authorization=wrong).refusal == UNKNOWN
    assert "refused a password for 'admin' from 127.0.0.1" in caplog.text
    assert "hunter2" not in caplog.text
    site.server.users.replace(User.create("admin", "new"))
    assert https("GET", "data").refusal == UNKNOWN


def test_wrong_passwords_feed_the_throttle_of_ssh_and_the_sixth_ends_the_connection(
    serve, monkeypatch
):
    site = serve()
    https = site.https(password="wrong")
    with monkeypatch.context() as patched:
        patched.setattr(throttle, "_FREE_FOR_USER", 100)
        assert [https("GET", "data").headers["Connection"] for _ in range(6)] == [None] * 5 + [
            "close"
        ]
    assert 7 < site.server.throttle.delay("127.0.0.1", "admin") <= 8
    with raw(site, put_head(0)) as waiting:  # with the right password
        waiting.settimeout(0.2)
        with pytest.raises(TimeoutError):
            blocking(waiting.recv)


def test_a_right_password_is_hashed_once_and_lasts_only_until_it_is_changed(serve, monkeypatch):
    site, hashed, scrypt = serve(), [], hashlib.scrypt

    def counting(password, **cost):
        hashed.append(password.decode())
        return scrypt(password, **cost)

    monkeypatch.setattr(hashlib, "scrypt", counting)
    passwords = (PASSWORD, PASSWORD, "wrong", PASSWORD)
    statuses = [site.https(password=each)("GET", "data").status for each in passwords]
    assert (statuses, hashed) == ([200, 200, 401, 200], [PASSWORD, "wrong"])
    site.server.users.replace(User.create("admin", "new"))
    assert site.https()("GET", "data").refusal == UNKNOWN


def test_client_certificates(serve, made, tmp_path):
    root, stranger = Party(tmp_path, "root"), Party(tmp_path, "stranger")
    admin = Party(tmp_path, "a", root, x509.DNSName("admin"))
    visitor, nameless = (
        Party(tmp_path, "b", root, x509.DNSName("visitor")),
        Party(tmp_path, "c", root),
    )
    table = [CertToName.parse(f"{root.fingerprint}=san-dns-name")]
    site = serve(FIRST, Credentials(made.own, made.own, root.file, table, is_optional=True))

    def holding(party):
        context = ssl.create_default_context(cafile=made.authority)
        context.load_cert_chain(party.file, party.key_file)
        return site.https(None, context=context)

    assert holding(visitor)("DELETE", "data/zoo:zoo").refusal == DENIED
    assert holding(admin)("DELETE", "data/zoo:zoo").status == 204
    assert holding(nameless)("GET", "data").refusal == UNKNOWN
    with pytest.raises(OSError):  # noqa: PT011
        holding(stranger)("GET", "data")
    assert site.https()("GET", "data").status == 200


def test_the_certificate_that_it_makes_lasts_and_overwrites_no_one_else_s(tmp_path):
    first = self_signed(tmp_path, "127.0.0.1", ["localhost"])
    trusted = first.authority.read_bytes()
    assert (first.is_new, first.own.stat().st_mode & 0o777, b"KEY" in trusted) == (
        True,
        0o600,
        False,
    )
    assert not self_signed(tmp_path, "localhost").is_new
    assert first.authority.read_bytes() == trusted
    assert self_signed(tmp_path, "192.0.2.1").is_new
    first.own.unlink()
    with pytest.raises(CredentialsError, match="would be overwritten"):
        self_signed(tmp_path, "127.0.0.1")


def test_a_user_with_no_rules_gets_the_refusals_of_netconf_for_every_operation(serve):
    site = serve(FIRST)
    netconf, https = site.restricted("guest"), site.guest()
    running, config = "<target><running/></target>", f"<config>{animals(animal('bo'))}</config>"
    inputs = {
        "edit-config": running + config,
        "copy-config": f"{running}<source>{config}</source>",
        "delete-config": "<target><startup/></target>",
        "edit-data": f"<datastore>running</datastore>{config}",
        "commit": "<confirmed/><persist>p</persist>",
        "kill-session": "<session-id>1</session-id>",
    }
    outcomes = {}
    for name in https.get("operations")["ietf-restconf:operations"]:
        module, _, rpc = name.partition(":")
        xmlns, inside = (
            f'xmlns="{site.server.store.schema.namespaces[module]}"',
            inputs.get(rpc, ""),
        )
        try:
            netconf.rpc(f"<{rpc} {xmlns}>{inside}</{rpc}>")
            expected = None
        except RpcError as error:
            expected = error.tag
        response = https("POST", f"operations/{name}", f"<input {xmlns}>{inside}</input>")
        outcomes[rpc] = response.error["error-tag"] if response.status >= 400 else None
        assert outcomes[rpc] == expected, name
    denied = {rpc for rpc, tag in outcomes.items() if tag == "access-denied"}
    assert denied == {*inputs, "kill-subscription", "set-user", "delete-user"}


def test_a_user_with_no_rules_changes_nothing_and_reads_no_secret(serve):
    site = serve(FIRST)
    https, bo = site.guest(), {"zoo:animal": [{"name": "bo"}]}
    site.client().edit(animals(animal("unsaved")))
    for base in (
        "data",
        *(f"ds/ietf-datastores:{each}" for each in ("running", "candidate", "startup")),
    ):
        for method, path, body in (
            ("POST", "/zoo:animals", bo),
            ("PUT", "/zoo:animals/animal=bo", bo),
            ("PATCH", "/zoo:animals", {"zoo:animals": bo}),
            ("PATCH", "/zoo:zoo/safe", {"zoo:safe": "1234"}),  # a right guess
            ("PUT", "", {"ietf-restconf:data": {}}),
            ("DELETE", "/zoo:animals/animal=leo", None),
        ):
            assert https(method, base + path, body).refusal == DENIED, (method, base + path)
    assert https("PATCH", "data/zoo:animals", {"zoo:animals": {}}).status == 204
    assert names(site.client(), "startup") == ["leo", "oz"]
    assert https("GET", "data/zoo:zoo/safe").refusal == (404, "invalid-value")
    assert https("GET", "data/ietf-netconf-acm:nacm").refusal == (404, "invalid-value")
    before = https("GET", "data")
    assert b"1234<" not in before.body.replace(b'"', b"<")
    site.client().edit(zoo("<safe>5678</safe>"))
    assert https("HEAD", "data").headers["ETag"] == before.headers["ETag"]


def test_rules_apply_to_data_operations_and_events(serve):
    path = "<path>/z:animals/z:animal[z:name='{}']{}</path><action>{}</action>".format
    hidden = rules(
        path("oz", "", "deny"),
        path("leo", "/z:age", "permit"),
        "<rpc-name>get-schema</rpc-name><action>deny</action>",
        "<notification-name>birth</notification-name><action>deny</action>",
    )
    site = serve(FIRST + hidden)
    https = site.guest()
    assert https.get("data/zoo:animals?depth=2") == {"zoo:animals": {"animal": [{"name": "leo"}]}}
    assert https("GET", "data/zoo:animals/animal=oz/name").status == 404
    assert https("PUT", "data/zoo:animals/animal=leo/age", {"zoo:age": 1}).status == 201
    assert https("PUT", "data/zoo:animals/animal=leo/note", {"zoo:note": ""}).refusal == DENIED
    assert https("GET", "yang/zoo.yang").refusal == DENIED
    events = https.events("streams/NETCONF/json")
    site.server.notify("zoo:birth", {})
    site.server.notify("zoo:escape", {"animal": "leo"})
    assert events.next()[0] == "zoo:escape"


def test_streams_count_as_sessions_and_give_way_to_an_administrator(serve):
    site = serve(limits=Limits(sessions=2))
    streams = [site.guest().events("streams/NETCONF/json") for _ in range(2)]
    assert site.guest()("GET", "data").refusal == (409, "resource-denied")
    assert site.https()("GET", "data").status == 200
    site.server.notify("zoo:birth", {})
    assert sorted(each.text() is None for each in streams) == [False, True]


def test_an_idle_connection_gives_way_even_before_its_handshake(serve):
    site = serve(limits=Limits(connections=2))
    events = site.https().events("streams/NETCONF/json")
    with socket.create_connection(("127.0.0.1", site.listener.port), timeout=10) as silent:
        site.https().events("streams/NETCONF/json")
        assert blocking(silent.recv, 1) == b""
    with pytest.raises(OSError):  # noqa: PT011
        site.https()("GET", "data")
    site.server.notify("zoo:birth", {})
    assert events.next()[0] == "zoo:birth"


def test_a_request_that_stands_still_is_dropped(serve):
    site = serve(limits=Limits(hello_time=0.5))
    with raw(site, b"GET /restconf HT") as slow:
        assert blocking(slow.recv) == b""
    with raw(site, put_head(10) + b"{") as stuck:
        assert blocking(stuck.recv).startswith(b"HTTP/1.1 408 ")


def test_bodies_are_bounded_alone_and_together(serve):
    site = serve(limits=Limits(input=300_000))
    with raw(site, put_head(2**26 + 1, "Expect: 100-continue\r\n")) as huge:
        assert blocking(huge.recv).startswith(b"HTTP/1.1 413 ")
    with raw(site, put_head(10**6, "Expect: 100-continue\r\n")) as stalled:
        assert blocking(stalled.recv) == b"HTTP/1.1 100 Continue\r\n\r\n"
        blocking(stalled.sendall, b" " * 200_000)
        body = b'{"ietf-restconf:data": {}}'.ljust(200_000)
        assert site.https()("PUT", "data", body).refusal == (409, "resource-denied")
        site.tick(10)
        assert site.https()("PUT", "data", body).status == 204
    assert site.server.resources.input.used == 0
    assert serve().https()("PUT", "data", b"[" + b"0," * 1_400_000).refusal == (413, "too-big")


@pytest.mark.parametrize(
    "request_",
    [b"\x00\x01\r\n\r\n", b"GET /" + b"a" * 9000 + b" HTTP/1.1\r\n\r\n"],
    ids=["bytes", "long"],
)
def test_what_is_not_http_gets_an_error_of_restconf(serve, request_):
    with raw(serve(), request_) as connection:
        answer = b"".join(iter(lambda: blocking(connection.recv), b""))
    assert b" 400 " in answer
    assert b'"error-tag":"malformed-message"' in answer

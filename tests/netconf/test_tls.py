"""TLS with client certificates (RFC 7589), and Call Home (RFC 8071)."""

import asyncio
import socket
import ssl
from contextlib import closing, contextmanager
from ipaddress import ip_address

import asyncssh
import pytest
from cryptography import x509

from gmplsd.management.certificates import CertToName
from gmplsd.management.credentials import Credentials, CredentialsError
from gmplsd.netconf import callhome, ssh, tls
from tests.netconf.test_ssh import ADMIN, KEY
from tests.store.zoo import refused, start, zoo
from tests.support.certificates import LOOPBACK, Party, client_context
from tests.support.netconf import StreamClient, find, run

NAMES = (
    x509.DNSName("NMS.Example.com"),
    x509.RFC822Name("Ann@Example.COM"),
    x509.IPAddress(ip_address("2001:db8::1")),
)


@pytest.fixture
def root(tmp_path):
    return Party(tmp_path, "root")


@pytest.fixture
def server():
    with closing(start()) as server:
        server.users.add(ADMIN)
        yield server


def credentials(root, *table, trusted=None):
    own = Party(root.file.parent, "agent", root, LOOPBACK)
    table = [CertToName.parse(each) for each in table]
    return Credentials(own.file, own.key_file, trusted or root.file, table)


@contextmanager
def connected(server, credentials, context):
    listener = run(tls.listen(server, "127.0.0.1", 0, credentials))
    try:
        reader, writer = run(asyncio.open_connection("127.0.0.1", listener.port, ssl=context))
        with closing(writer):
            yield StreamClient(server.store.schema, reader, writer)
    finally:
        run(listener.close())


def who(client):
    return find(client.get(), "//session/username | //session/transport")


@pytest.mark.parametrize(
    ("map_type", "expected"),
    [
        ("specified:admin", "admin"),
        ("san-dns-name", "nms.example.com"),
        ("san-rfc822-name", "Ann@example.com"),
        ("san-ip-address", "20010db8000000000000000000000001"),
        ("san-any", "nms.example.com"),
        ("common-name", "client"),
    ],
)
def test_each_map_type(server, root, tmp_path, map_type, expected):
    own = Party(tmp_path, "client", Party(tmp_path, "middle", root, authority=True), *NAMES)
    table = credentials(root, f"{'00' * 32}=specified:nobody", f"{root.fingerprint}={map_type}")
    with connected(server, table, client_context(root, own)) as client:
        assert who(client) == ["ietf-netconf-monitoring:netconf-tls", expected]
        client.ok("<close-session/>")
        client.wait_closed()


def test_with_no_table_a_name_is_found_and_has_the_rights_of_its_user(server, root, tmp_path):
    with connected(
        server, credentials(root), client_context(root, Party(tmp_path, "admin", root))
    ) as client:
        client.edit(zoo("<name>P</name>"))
    stranger = Party(tmp_path, "admin", root, *NAMES)
    with connected(server, credentials(root), client_context(root, stranger)) as client:
        assert refused(client.edit, zoo("<name>Q</name>")).tag == "access-denied"


def test_an_entry_that_gives_no_name_is_passed_over(server, root, tmp_path):
    own = Party(tmp_path, "client", root)
    table = credentials(root, f"{root.fingerprint}=san-any", f"04:{own.fingerprint}=specified:bo")
    with connected(server, table, client_context(root, own)) as client:
        assert who(client)[1] == "bo"


@pytest.mark.parametrize("case", ["no certificate", "unknown issuer", "no name"])
def test_a_client_that_cannot_be_named_gets_no_hello(server, root, tmp_path, case):
    issuer = Party(tmp_path, "other") if case == "unknown issuer" else root
    own = None if case == "no certificate" else Party(tmp_path, "admin", issuer)
    table = credentials(
        root, f"{root.fingerprint}={'san-any' if case == 'no name' else 'common-name'}"
    )
    with (
        pytest.raises((ConnectionError, ssl.SSLError)),
        connected(server, table, client_context(root, own)),
    ):
        pass
    with connected(
        server, credentials(root), client_context(root, Party(tmp_path, "a", root))
    ) as client:
        assert find(client.get(), "//in-sessions") == ["1"]


def test_wrong_files_and_tables_are_named(root, tmp_path):
    with pytest.raises(CredentialsError, match=r"absent\.pem"):
        credentials(root, trusted=tmp_path / "absent.pem")
    with pytest.raises(CredentialsError, match=r"other\.key"):
        Credentials(root.file, Party(tmp_path, "other").key_file, root.file)
    for text in ("12:34=san-any", f"{root.fingerprint}=specified", root.fingerprint):
        with pytest.raises(ValueError, match="fingerprint"):
            CertToName.parse(text)


@pytest.mark.parametrize("transport", ["ssh", "tls"])
def test_call_home_waits_for_the_manager_and_calls_again(
    server, root, tmp_path, monkeypatch, transport
):
    monkeypatch.setattr(callhome, "_SHORTEST_WAIT", 0.02)
    manager = socket.socket()
    manager.bind(("127.0.0.1", 0))
    manager.setblocking(False)

    async def begin():
        serve = (
            ssh.responder(server)
            if transport == "ssh"
            else tls.responder(server, credentials(root))
        )
        caller = callhome.CallHome(*manager.getsockname(), serve)
        await asyncio.sleep(0.05)  # the first calls are refused
        manager.listen()
        return caller

    async def answer():
        accepted, _ = await asyncio.wait_for(asyncio.get_running_loop().sock_accept(manager), 20)
        if transport == "tls":
            context = client_context(root, Party(tmp_path, "admin", root))
            reader, writer = await asyncio.open_connection(
                sock=accepted, ssl=context, server_hostname="127.0.0.1"
            )
            return writer, reader, writer
        options = {"known_hosts": None, "agent_path": None, "config": None, "client_keys": [KEY]}
        connection = await asyncssh.run_client(accepted, username="admin", **options)
        writer, reader, _ = await connection.open_session(subsystem="netconf", encoding=None)
        return connection, reader, writer

    caller = run(begin())
    with manager:
        for _ in range(2):
            connection, reader, writer = run(answer())
            client = StreamClient(server.store.schema, reader, writer)
            assert who(client) == [f"ietf-netconf-monitoring:netconf-{transport}", "admin"]
            connection.close()
        run(caller.close())

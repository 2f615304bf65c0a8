"""Framing, hellos and the <rpc> envelope, with the habits of real clients."""

import random

import pytest

from gmplsd.management import intake
from gmplsd.netconf import framing
from tests.store.zoo import ZOO, Zoo, animal, animals, inside, refused, start, zoo
from tests.support.netconf import BASE, MemoryClient, find, hello

both_framings = pytest.mark.parametrize("chunked", [True, False], ids=["1.1", "1.0"])
GET = "<get-config><source><running/></source></get-config>"


@pytest.fixture
def server():
    return start()


@pytest.fixture
def client(server):
    return MemoryClient(server)


def raw(client, message):
    client.write(client.frame(message))
    return client.reply()


def edit(config):
    return f"<edit-config><target><running/></target><config>{config}</config></edit-config>"


@both_framings
@pytest.mark.parametrize("most", [1, 7, 10_000])
def test_a_read_may_end_anywhere_and_the_first_rpc_may_come_with_the_hello(server, chunked, most):
    client = MemoryClient(server, chunked=chunked, greet=False)
    stream = hello("1.1" if chunked else "1.0")
    stream += client.request(edit(zoo("<name>ü☃𝄞\n##\n</name>"))) + client.request(GET)
    rng = random.Random(most)
    while stream:
        size = rng.randint((most + 1) // 2, most)
        client.write(stream[:size])
        stream = stream[size:]
    assert client.reply().get("message-id") == "1"
    assert find(client.reply(), "data/zoo/name") == ["ü☃𝄞\n##\n"]


def test_a_chunk_may_end_inside_a_character(client):
    message = f'<rpc xmlns="{BASE}" message-id="☃">{GET}</rpc>'.encode()
    client.write(b"".join(b"\n#1\n%c" % byte for byte in message) + b"\n##\n")
    assert client.reply().get("message-id") == "☃"


@both_framings
def test_a_line_end_between_messages_is_harmless(server, chunked):
    client = MemoryClient(server, chunked=chunked)
    declared = f'<?xml version="1.0" encoding="UTF-8"?>\n<rpc xmlns="{BASE}" message-id="1">'
    client.write(b"\r\n" + client.frame(f"{declared}<!-- why -->{GET}</rpc>") + b"\n")
    assert client.reply().get("message-id") == "1"
    assert len(client.get_config()) == 0


@pytest.mark.parametrize(
    "data", [b"\n#0\n", b"\n#01\nx", b"\n#-1\n", b"\n##\n", b"<rpc/>]]>]]>", b"\n#1\nxy\n##\n"]
)
def test_broken_chunks_end_the_session(client, data):
    client.write(data)
    assert client.closed


@both_framings
def test_a_message_past_the_limit_is_refused(server, chunked, monkeypatch):
    monkeypatch.setattr(framing, "MAX_MESSAGE", 1000)
    client = MemoryClient(server, chunked=chunked)
    assert refused(client.edit, zoo(f"<motto>{'x' * 1000}</motto>")).tag == "too-big"
    assert client.closed


def test_a_message_of_too_many_elements_is_refused_unparsed(client, monkeypatch):
    monkeypatch.setattr(intake, "MAX_NODES", 100)
    assert refused(client.get, "<a/>" * 100).tag == "too-big"
    assert refused(client.get, "<a>x</a>y" * 40).tag == "too-big"
    assert (
        refused(client.get, "<a " + "".join(f'b{n}="" ' for n in range(50)) + "/>").tag == "too-big"
    )
    assert len(client.get("<a></a>" * 80)) == 0


@pytest.mark.parametrize(
    "first",
    [
        hello("2.0"),
        hello("1.1").replace(b"</hello>", b"<session-id>4</session-id></hello>"),
        f'<rpc xmlns="{BASE}" message-id="1">{GET}</rpc>]]>]]>'.encode(),
        b"<hello]]>]]>",
    ],
)
def test_a_wrong_hello_ends_the_session(server, first):
    client = MemoryClient(server, greet=False)
    client.write(first)
    assert client.closed
    assert client.arrivals == ["hello"]


def test_every_attribute_is_echoed_and_every_reply_element_is_qualified(client):
    start = f'<n:rpc xmlns:n="{BASE}" xmlns="urn:x" xmlns:e="urn:e" e:user="&lt;&quot;&#10;"'
    start += ' xml:lang="fi" message-id="m"'
    for operation, name in (("discard-changes", "ok"), ("get", "data")):
        reply = raw(client, f"{start}><n:{operation}/></n:rpc>")
        assert dict(reply.attrib) == {
            "{urn:e}user": '<"\n',
            "{http://www.w3.org/XML/1998/namespace}lang": "fi",
            "message-id": "m",
        }
        assert reply.nsmap == {"n": BASE, None: "urn:x", "e": "urn:e"}
        assert reply[0].tag == f"{{{BASE}}}{name}"
    assert refused(raw, client, f"{start}><n:nothing/></n:rpc>").tag == "operation-not-supported"


def test_no_message_id(client):
    error = refused(raw, client, f'<rpc xmlns="{BASE}" user="x">{GET}</rpc>')
    assert (error.type, error.tag) == ("rpc", "missing-attribute")
    assert error.info == {"bad-attribute": "message-id", "bad-element": "rpc"}
    assert error.element.getparent().attrib == {"user": "x"}


@both_framings
@pytest.mark.parametrize(
    "message",
    [
        b"<rpc",
        b"<rpc>\xff</rpc>",
        b"<a>" * 5000 + b"</a>" * 5000,
        f'<!DOCTYPE rpc [<!ENTITY e "x">]><rpc xmlns="{BASE}" message-id="&e;">{GET}</rpc>',
        b"<a>" * 500_000,
        f'<?p?><!-- a --><!DOCTYPE rpc><rpc xmlns="{BASE}" message-id="1">{GET}</rpc>',
    ],
    ids=["cut", "not UTF-8", "deep", "entity", "long and deep", "doctype"],
)
def test_a_malformed_message_is_refused_and_the_session_goes_on(server, chunked, message):
    client = MemoryClient(server, chunked=chunked)
    expected = "malformed-message" if chunked else "operation-failed"
    assert refused(raw, client, message).tag == expected
    assert len(client.get_config()) == 0


def test_config_and_filter_with_no_namespace_inside_a_prefixed_rpc(client):
    start = f'<nc:rpc xmlns:nc="{BASE}" message-id="1">'
    target = "<nc:target><nc:running/></nc:target>"
    config = f"<config>{zoo('<name>P</name>')}</config>"
    raw(client, f"{start}<nc:edit-config>{target}{config}</nc:edit-config></nc:rpc>")
    reply = raw(client, f"{start}<nc:get><filter>{zoo('<name/>')}</filter></nc:get></nc:rpc>")
    assert find(reply, "data/*/*") == ["P"]


def test_prefixes_are_resolved_by_uri_wherever_they_are_declared(client):
    entry = "<a:animal zoo:operation='create'><a:name>x</a:name><a:species>b:lion</a:species>"
    config = f'<a:animals xmlns:zoo="{BASE}">{entry}</a:animal></a:animals>'
    raw(
        client,
        f'<rpc xmlns="{BASE}" xmlns:a="{ZOO}" xmlns:b="{ZOO}" message-id="1">{edit(config)}</rpc>',
    )
    species = client.get_config().find(".//{*}species")
    prefix, name = species.text.split(":")
    assert (species.nsmap[prefix], name) == (ZOO, "lion")


@pytest.mark.parametrize(
    ("config", "tag", "element", "advice"),
    [
        (zoo("<capasity>1</capasity>"), "unknown-element", "capasity", "<capacity>"),
        ('<zoo xmlns="urn:oops"/>', "unknown-namespace", "zoo", ZOO),
        ('<zoo xmlns=""/>', "unknown-element", "zoo", ZOO),
        ("<zoo/>", "unknown-element", "zoo", ZOO),
        (animals("<animal><nmae>x</nmae></animal>"), "unknown-element", "nmae", "<name>"),
        (animals(animal("x", "<aeg/>", "remove")), "unknown-element", "aeg", "<age>"),
        (zoo("<name><first/></name>"), "unknown-element", "first", "<name>"),
    ],
)
def test_a_wrong_name_or_namespace_is_named(client, config, tag, element, advice):
    error = refused(client.edit, config)
    assert (error.tag, error.info["bad-element"]) == (tag, element)
    assert advice in error.message


@pytest.mark.parametrize("operation", ["merge", "replace"])
def test_get_config_sent_back_changes_nothing(operation):
    application = Zoo()
    meal = "<meal><time>1</time><bowl>2</bowl><bowl>1</bowl><fish>1</fish></meal>"
    first = zoo("<shop><till>1</till></shop><motto>b</motto><motto>a</motto>") + animals(
        animal("x", f"<species>lion</species><mane>3</mane><tame/>{meal}")
    )
    client = MemoryClient(start(None, first, application))
    config = inside(client.get_config())
    client.edit(config, default_operation=operation)
    assert inside(client.get_config()) == config
    assert len(application.applied) == 1


@pytest.mark.parametrize(
    ("operation", "tag"),
    [
        ("", "operation-failed"),
        ("<get/><get/>", "unknown-element"),
        ("<get><fitler/></get>", "unknown-element"),
        ('<get><filter type="regex" select="/"/></get>', "bad-attribute"),
        ('<get><filter type="xpath"/></get>', "missing-attribute"),
        ("<get-config/>", "missing-element"),
        ("<get-config><source><url/></source></get-config>", "unknown-element"),
        ("<lock><target><running/><candidate/></target></lock>", "bad-element"),
        ("<commit><confirm-timeout>5</confirm-timeout></commit>", "missing-element"),
        ("<commit><confirmed/><confirm-timeout>0</confirm-timeout></commit>", "invalid-value"),
        ("<cancel-commit/>", "operation-failed"),
        ("<partial-lock/>", "operation-not-supported"),
        ("<kill-session><session-id>x</session-id></kill-session>", "invalid-value"),
    ],
)
def test_wrong_parameters(client, operation, tag):
    assert refused(client.rpc, operation).tag == tag


def test_requests_after_close_session_are_ignored(server, client):
    client.write(client.request("<close-session/>") + client.request(edit(zoo("<name>P</name>"))))
    assert client.arrivals == ["hello", "rpc-reply"]
    assert client.closed
    assert len(MemoryClient(server).get_config()) == 0


def test_no_request_starts_while_the_client_is_not_reading(client):
    client.session.pause()
    client.send(GET)
    assert not client.has_reply
    client.session.resume()
    assert client.has_reply

"""The XPath functions of RFC 7950 section 10, with the examples of that section."""

import itertools
import random
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from gmplsd.netconf.server import Server
from gmplsd.store.api import Modules
from gmplsd.store.read import xpath
from gmplsd.store.read.xpath.patterns import Pattern
from tests.netconf.harness import establish
from tests.store.test_xpath import select
from tests.store.zoo import refused
from tests.support.netconf import MemoryClient, find

MODULES = Modules(Path(__file__).parent / "yang", ("yang-functions",))
NAMESPACE = "urn:test:yang-functions"


def top(tag, **leaves):
    inside = "".join(f"<{name}>{value}</{name}>" for name, value in leaves.items())
    return f'<{tag} xmlns="{NAMESPACE}" xmlns:x="{NAMESPACE}">{inside}</{tag}>'


FIRST = "".join(
    (
        top("interface", name="eth0", type="fast-ethernet", enabled="true", flags="PROMISCUOUS UP"),
        top("interface", name="eth0", type="ethernet", enabled="false", note="UP"),
        top("interface", name="eth0.1", type="fast-ethernet", flags="DISABLED", note=r"eth0\..+"),
        top("interface", name="eth0.22", type="gigabit-ethernet"),
        top("interface", name="eth0x1", type="ethernet", note="yang-functions:fast-ethernet"),
        top("mgmt-interface", name="eth0", type="fast-ethernet"),
        top("alarm", id="a", severity="minor", level="7", about="/x:alarm[x:id='c']/x:severity"),
        top("alarm", id="b", severity="major", grave="major", cause="a", level="warning"),
        top("alarm", id="c", severity="critical", cause="z", about="/x:alarm[x:id='z']"),
    )
)


def connect(first):
    server = Server(MODULES, None, first)
    server.attach(SimpleNamespace(state={}, rpcs={}, check=lambda *_: None, apply=lambda *_: None))
    return server, MemoryClient(server)


@pytest.fixture(scope="module")
def client():
    return connect(FIRST)[1]


def holds(client, expression):
    return len(select(client, f"/mgmt-interface[{expression}]")) == 1


@pytest.mark.parametrize(
    "expression",
    [
        # 10.1.1: in a filter, the initial context node is the root.
        "count(current() | /) = 1",
        # 10.2.1
        r're-match("1.22.333", "\d{1,3}\.\d{1,3}\.\d{1,3}")',
        r'count(/interface[re-match(name, "eth0\.\d+")]) = 2',
        "/interface[note][re-match(name, note)]/name = 'eth0.1'",
        # 10.3.1
        "count(deref(name)) = 2",
        'count(deref(type)) = 1 and deref(type)/../enabled = "true"',
        "deref(/alarm/cause)/../severity = 'minor'",  # only the first node counts
        "deref(/alarm[id='a']/about) = 'critical'",
        "not(deref(/alarm[id='c']/cause) | deref(/alarm[id='c']/about))",
        "not(deref(/alarm/id) | deref(.) | deref(absent) | deref(name/text()))",
        # 10.4: a string that spells an identity is none.
        'count(/interface[derived-from(type, "yang-functions:ethernet")]) = 3',
        'count(/interface[derived-from-or-self(type, "yang-functions:fast-ethernet")]) = 2',
        'count(/interface[derived-from(type, "interface-type")]) = 5',
        'not(derived-from(/interface/note, "yang-functions:ethernet"))',
        # 10.5.1, and section 9.6.4.2 for the values of a restricted type.
        "count(/alarm[enum-value(severity) >= 5]) = 2",
        "enum-value(/alarm/severity) = 3 and enum-value(/alarm/grave) = 5",
        "enum-value(/alarm[id='b']/level) = 4",
        *(f"string(enum-value({e})) = 'NaN'" for e in ("/alarm/level", "name", "absent", ".")),
        # 10.6.1
        'count(/interface[bit-is-set(flags, "UP")]) = 1',
        'not(bit-is-set(/interface/note, "UP") or bit-is-set(absent, "UP"))',
    ],
)
def test_it_is_true(client, expression):
    assert holds(client, expression)
    assert not holds(client, f"not({expression})")


def test_a_filter_may_select_what_a_reference_leads_to(client):
    assert find(select(client, "deref(/alarm[id='b']/cause)/../severity"), "*/*") == ["a", "minor"]


def test_a_reference_to_a_key_costs_one_entry(monkeypatch):
    monkeypatch.setattr(xpath, "MAX_STEPS", 100)
    _, client = connect("".join(top("alarm", id=n, cause=2 * n) for n in range(200)))
    assert len(select(client, "/alarm[deref(cause)]")) == 100


def test_a_filter_of_events_has_them_too():
    server, client = connect(None)
    test = "/raised[enum-value(severity) > 4 and re-match(id, 'a.*')]"
    establish(client, f"<stream>NETCONF</stream><stream-xpath-filter>{test}</stream-xpath-filter>")
    for id_, severity in (("a1", "minor"), ("a\x012", "major"), ("ba3", "critical")):
        server.notify("yang-functions:raised", {"id": id_, "severity": severity})
    assert [find(each, "raised/id") for each in client.take_notifications()] == [["a\ufffd2"]]


@pytest.mark.parametrize(
    ("pattern", "matching", "other"),
    [  # XML Schema part 2, appendix F
        ("b", "b", "abc"),
        ("^a$", "^a$", "a"),
        ("", "", "a"),
        ("[a-z-[aeiou]]+", "xyz", "xez"),
        (r"[^\]\-]*", "a^", "a]"),
        (r"\p{Lu}\P{Lu}\d", "Éé٣", "éé3"),
        (r"\p{IsGreek}{2,}", "λμ", "λm"),
        (r"\i\c*", "x-1", "1-x"),
        (r"\(a\|\s\.", "(a| .", "(a| x"),
        ("(a?){999999999}", "aaa", "b"),
    ],
)
def test_patterns_are_those_of_xml_schema(client, pattern, matching, other):
    assert holds(client, f"re-match('{matching}', '{pattern}')")
    assert not holds(client, f"re-match('{other}', '{pattern}')")


@pytest.mark.parametrize(
    "pattern", ["(a", "a)", "*a", "a+?", "[a", "[]", "[z-a]", "a{2,1}", "a{", r"\1", "\\", "(?i)a"]
)
def test_a_wrong_pattern_is_refused_before_any_data_is_read(client, pattern):
    error = refused(select, client, f"/absent[re-match(., '{pattern}')]")
    assert (error.tag, error.message[:24]) == ("invalid-value", "wrong regular expression")


def test_patterns_that_stall_a_backtracking_matcher_are_answered_or_refused(client):
    for pattern in ("(a+)+b", "(a|a)*b", "(.*){30}b"):
        assert not holds(client, f"re-match('{'a' * 200}', '{pattern}')")
    endless = f"re-match('{'a' * 20_000}', '((a|aa)?){{999999}}b')"
    assert refused(holds, client, endless).tag == "resource-denied"
    assert refused(holds, client, f"re-match(., '{'(' * 500}{')' * 500}')").tag == "too-big"


def test_random_patterns_agree_with_python():
    rng = random.Random(7950)

    def piece(depth):
        atom = f"({pattern(depth - 1)})" if depth and rng.random() < 0.4 else rng.choice(atoms)
        return atom + rng.choice(("", "", "?", "*", "+", "{2}", "{0,2}", "{2,}"))

    def pattern(depth):
        lengths = [rng.randrange(4) for _ in range(rng.randint(1, 2))]
        return "|".join("".join(piece(depth) for _ in range(n)) for n in lengths)

    def free(steps):
        pass

    atoms = ("a", "b", ".", "[^a]")
    subjects = ["".join(e) for n in range(5) for e in itertools.product("ab", repeat=n)]
    for text in (pattern(2) for _ in range(200)):
        ours = Pattern(text, free)
        for subject in subjects:
            assert ours.matches(subject, free) == bool(re.fullmatch(text, subject)), (text, subject)

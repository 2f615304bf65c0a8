"""XPath filters (RFC 6241 section 8.9). The judge is libxml2, on the whole datastore."""

from xml.sax.saxutils import quoteattr

import pytest
from lxml import etree

from gmplsd.store.api import Table
from gmplsd.store.read import xpath
from tests.store.zoo import ZOO, Zoo, animal, animals, connect, entry, pens, refused, staff, zoo
from tests.support.netconf import BASE, find

PREFIXES = {"z": ZOO, "s": f"{ZOO}-staff"}
MEAL = "<meal><time>{}</time><bowl>1</bowl><bowl>2</bowl><fish>2</fish></meal>"
FIRST = (
    zoo("<name>The  Park</name><fee>2.5</fee><motto>b</motto><motto>a</motto>")
    + staff(entry("keeper", "kim", "<badge>3</badge>") + entry("keeper", "lee", "<badge>5</badge>"))
    + pens("".join(f"<pen><row>{r}</row><number>{n}</number></pen>" for r in "ab" for n in (1, 2)))
    + animals(
        animal("cy", "<age>3</age><keeper>kim</keeper>" + MEAL.format(8) + MEAL.format(18)),
        animal("ann", "<note>it's shy</note><age>12</age><tame/>"),
        animal("bob", "<species>lion</species><age>5</age><keeper>lee</keeper>"),
    )
)
A = "/z:animals/z:animal"
PATHS = [
    *("/", "/*", "/z:zoo", "//z:name", "//s:*", "/z:zoo/z:motto[2]", "/z:zoo/z:motto[. = 'b']"),
    *(f"{A}[z:name='ann']", f"{A}[z:name='nobody']", f"{A}[2]/z:age", f"{A}[last()]/z:name"),
    *(f"{A}[2][z:name='ann']", f"{A}[z:name='ann'][1]", f"{A}[z:name='ann'][2]", f"{A}/z:meal[1]"),
    *(f"({A}/z:meal/z:bowl)[3]", "//z:bowl[2]", f"{A}/z:age/text()", f"{A}/z:age/..", "//@x"),
    *("/z:pens/z:pen[z:row='b' and z:number='1']", "/z:pens/z:pen[z:number='01'][z:row='b']"),
    *(
        "/z:pens/z:pen[z:number=2]",
        "/z:zoo/z:fee | //s:badge | //z:tame | /z:zoo",
        "//z:tame/self::*",
    ),
    *(f"{A}[2]/{axis}::*[1]" for axis in ("following-sibling", "preceding-sibling", "following")),
    *(f"{A}[2]/z:age/{axis}::*[2]" for axis in ("preceding", "ancestor", "ancestor-or-self")),
    *(f"{A}[1]/descendant::*[5]", "//z:meal//z:fish", "//*[count(*) = 2]", f"{A}/node()[2]"),
]
PREDICATES = [
    "z:age > 4",
    "z:age <= '5'",
    "z:age != 3 and not(z:tame)",
    "z:note or z:species",
    "z:tame = ''",
    "z:age mod 2 = 1",
    "z:age div 0 > 9",
    "-z:age < - - -4",
    "z:age * 2 - 1 = 9",
    "1 + 2 * 3 = z:age + 4",
    "z:age = //s:badge",
    "z:age > //s:badge",
    "z:keeper != //s:name",
    "z:note = true()",
    "z:x < 1",
    "starts-with(z:name, 'b')",
    'contains(z:note, "\'")',
    "string-length(z:name) = 2",
    "substring(z:name, 1.5, 1.4) = 'n'",
    "substring(z:name, 0, 2) = 'c'",
    "substring(z:name, 3) = 'b'",
    "substring(z:name, 0 div 0) = ''",
    "substring-after(z:note, ' ') = 'shy'",
    "position() < last()",
    "substring-before(z:name, 'o') = 'b'",
    "translate(z:name, 'abn', 'X') = 'X'",
    "sum(.//z:time) = 26",
    "concat(z:name, '-', z:age div 2) = 'cy-1.5'",
    "round(z:age div 2) = 3",
    "floor(-z:age div 2) = -2",
    "ceiling(z:age div 2) = 2",
    "normalize-space(/z:zoo/z:name) = 'The Park'",
    "number(z:name) != 0",
    "local-name(*[2]) = 'note'",
    f"namespace-uri() = '{ZOO}'",
    "string() = 'bobzoo:lionlee5'",
    "boolean(0 div 0)",
    "(z:age > 4) = (z:name = 'bob')",
    "string(1 div 0) = 'Infinity'",
    "1 < 2 < 3",
]


def select(client, expression, operation="get-config"):
    declared = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in PREFIXES.items())
    source = "<source><running/></source>" * (operation == "get-config")
    filter_ = f'<filter type="xpath" {declared} select={quoteattr(expression)}/>'
    return client.rpc(f"<{operation}>{source}{filter_}</{operation}>")[0]


def described(elements):
    """Each leaf by the names and keys above it."""

    def step(element):
        keys = element.xpath(
            "*[contains(' name row number time ', concat(' ', local-name(), ' '))]"
        )
        is_entry = etree.QName(element).localname in ("animal", "keeper", "pen", "meal")
        return element.tag, *(key.text for key in keys if is_entry)

    leaves = {leaf for each in elements for leaf in each.iter() if not len(leaf)}
    return sorted(
        ([step(e) for e in leaf.iterancestors() if BASE not in e.tag], leaf.tag, leaf.text or "")
        for leaf in leaves
    )


@pytest.fixture(scope="module")
def client():
    return connect(FIRST)


@pytest.mark.parametrize("expression", PATHS + [f"{A}[{each}]/z:age" for each in PREDICATES])
def test_it_selects_what_libxml2_selects_with_the_keys_above(client, expression):
    whole = etree.fromstring(etree.tostring(client.get_config()))
    # <data> stands for the root, so absolute paths begin at it.
    rooted = expression if expression != "/" else "/*"
    for top in ("/z:animals", "/z:zoo", "/z:pens"):
        rooted = rooted.replace(top, f"/*{top}")
    found = whole.xpath(rooted, namespaces=PREFIXES)
    found = [each.getparent() if isinstance(each, str) else each for each in found]
    keys = "ancestor::*[parent::*/parent::*]/*[self::z:name or self::s:name or self::z:row"
    keys += " or self::z:number or self::z:time]"
    found += [key for each in found for key in each.xpath(keys, namespaces=PREFIXES)]
    assert described(select(client, expression)) == described(found)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("/zoo:animals/animal[age = 12]/name", ["ann"]),
        (f"{A}[z:species = 'z:lion']/z:name", ["bob"]),
        (f"{A}[derived-from(z:species, 'z:cat')]/z:name", ["bob"]),
        (f"{A}[derived-from(z:species, 'z:lion')]/z:name", []),
        (f"{A}[derived-from-or-self(z:species, 'zoo:lion')]/z:name", ["bob"]),
        (f"{A}[z:age = current()/s:staff/s:keeper/s:badge]/z:name", ["cy", "bob"]),
    ],
)
def test_what_yang_adds(client, expression, expected):
    assert find(select(client, expression), "//name") == expected


@pytest.mark.parametrize(
    "expression",
    ["", "count(/*)", "/a[", "/q:a", "/a/", "1 | /a", "nosuch(.)", "/a[not()]", "/a[$x]", "up::a"],
)
def test_a_wrong_expression(client, expression):
    assert refused(select, client, expression).tag == "invalid-value"


def test_cost_is_bounded(client, monkeypatch):
    monkeypatch.setattr(xpath, "MAX_STEPS", 20_000)
    assert refused(select, client, "//*[//*[//*[//*[//*]]]]").tag == "resource-denied"
    assert refused(select, client, "(" * 500 + "/a" + ")" * 500).tag == "too-big"
    assert refused(select, client, "/a" * 40_000).tag == "too-big"


def test_one_pass_is_allowed_however_long_the_list(monkeypatch):
    monkeypatch.setattr(xpath, "MAX_STEPS", 100)
    client = connect(animals(*(animal(f"a{n}", f"<age>{n % 2}</age>") for n in range(300))))
    assert len(find(select(client, f"{A}[z:age = 1 and z:state/z:mood]", "get"), "//age")) == 150
    assert refused(select, client, f"{A}[z:age = ../z:animal/z:name]").tag == "resource-denied"


def test_state_is_asked_for_only_where_the_expression_goes():
    application = Zoo()
    client = connect(FIRST, application)
    select(client, "//z:age", "get")
    assert find(select(client, f"{A}[z:name='bob']/z:state", "get"), "//mood") == ["bob is calm"]
    assert application.asked == ["bob"]


def test_a_keyed_read_of_a_table_makes_one_entry():
    application, made = Zoo(), []

    def ticket(keys):
        made.append(keys)
        return {"number": keys[0], "holder": f"h{keys[0]}"} if keys[0] % 2 else None

    table = Table(lambda: ((n,) for n in range(6)), ticket)
    application.state["/zoo:tickets"] = lambda: {"ticket": table}
    client = connect(None, application)
    subtree = f'<tickets xmlns="{ZOO}"><ticket><number>3</number></ticket></tickets>'
    assert find(client.get(subtree), "//holder") == ["h3"]
    assert find(select(client, "/tickets/ticket[number='5']", "get"), "//holder") == ["h5"]
    assert len(select(client, "/tickets/ticket[number='x']", "get")) == 0
    assert made == [(3,), (5,)]
    assert find(client.get(), "//holder") == ["h1", "h3", "h5"]

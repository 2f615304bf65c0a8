import json

import pytest

from gmplsd.files.config import parse_config
from gmplsd.files.text import FileError

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
XML = """\
<node xmlns="urn:gmplsd:yang:gmpls-node">
  <name>Zürich</name>
  <fabrics><fabric><name>010</name><switching>lsc</switching></fabric></fabrics>
</node>
<t:tunnels xmlns:t="urn:gmplsd:yang:gmpls-tunnels">
  <t:tunnel>
    <t:name>no</t:name>
    <t:destination>192.0.2.2</t:destination>
    <t:bandwidth>10000000000</t:bandwidth>
    <t:pre-planned>true</t:pre-planned>
    <t:exclude><t:srlg>1</t:srlg><t:srlg>2</t:srlg></t:exclude>
  </t:tunnel>
</t:tunnels>
<key-chains xmlns="urn:ietf:params:xml:ns:yang:ietf-key-chain">
  <key-chain><name>k</name><key>
    <key-id>1</key-id><crypto-algorithm>hmac-sha-256</crypto-algorithm>
    <lifetime><send-accept-lifetime><always/></send-accept-lifetime></lifetime>
  </key></key-chain>
</key-chains>
"""


def document(bandwidth, key_id, always):
    key = {
        "key-id": key_id,
        "crypto-algorithm": "ietf-key-chain:hmac-sha-256",
        "lifetime": {"send-accept-lifetime": {"always": always}},
    }
    tunnel = {"name": "no", "destination": "192.0.2.2", "bandwidth": bandwidth}
    return {
        "gmpls-node:node": {
            "name": "Zürich",
            "fabrics": {"fabric": [{"name": "010", "switching": "lsc"}]},
        },
        "gmpls-tunnels:tunnels": {
            "tunnel": [tunnel | {"pre-planned": True, "exclude": {"srlg": [1, 2]}}]
        },
        "ietf-key-chain:key-chains": {"key-chain": [{"name": "k", "key": [key]}]},
    }


RFC_7951 = document("10000000000", "1", [None])
JSON = json.dumps(RFC_7951, indent=2, ensure_ascii=False)
REPLY = f'<rpc-reply xmlns="{BASE}" message-id="1"><data>{XML}</data></rpc-reply>'


@pytest.mark.parametrize(
    "saved",
    [
        XML,
        XML.encode("utf-8-sig"),
        XML.replace("\n", "\r\n").encode("utf-16"),
        f'<?xml version="1.0" encoding="UTF-8"?>\n{XML}'.encode("utf-16"),
        f'<?xml version="1.0" encoding="UTF-16"?>\n{XML}'.encode(),
        f'<?xml version="1.0" encoding="ISO-8859-1"?><!-- r1 -->{XML}'.encode("latin-1"),
        XML.replace("lsc", "LSC").replace("10000000000", "10 gbps").replace("true", "True"),
        XML.replace("192.0.2.2", "\n 192.0.2.2\n"),
        f"<config>{XML}</config>",
        f'<data xmlns="{BASE}">{XML}</data>',
        REPLY,
        f"{REPLY}\n]]>]]>\n",
        f'<rpc xmlns="{BASE}"><edit-config><target><running/></target><config>{XML}</config>'
        "</edit-config></rpc>",
        JSON,
        JSON.replace("\n", "\r\n").encode("utf-16"),
        JSON.replace("lsc", "Lsc").replace("10000000000", "10g").replace("ietf-key-chain:h", "h"),
        json.dumps({"ietf-restconf:data": RFC_7951}),
        json.dumps({"rpc-reply": {"data": RFC_7951}}, indent="\t").encode("utf-8-sig"),
    ],
    ids=lambda _: "",
)
def test_a_file_reads_the_same_however_it_was_saved(saved):
    assert parse_config(saved, "r1").data == document(10**10, 1, True)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (XML.replace("t:bandwidth", "t:bandwith"), 9, "did you mean 'bandwidth'?"),
        (XML.replace("<name>Z", "<name>a</name>\n<name>Z"), 3, "duplicate key 'name'"),
        (XML.replace("lsc", "lsk"), 3, "did you mean 'lsc'?"),
        (XML.replace("192.0.2.2", "r2"), 8, "'destination'"),
        (XML.replace("<t:name>no</t:name>", ""), 6, "needs 'name'"),
        (XML.replace("</t:tunnel>", "<t:state/></t:tunnel>"), 12, "is state"),
        (XML.replace(' xmlns="urn:gmplsd:yang:gmpls-node"', ""), 1, 'needs xmlns="urn:gmplsd'),
        (XML.replace("</fabrics>", ""), 4, "not well-formed XML"),
        (XML.replace("<fabric>", '<fabric operation="delete">'), 3, "no operation 'delete'"),
        (XML.replace("<fabric>", "<fabric>oops"), 3, "'oops' is in no leaf"),
        (f"<?xml version='1.0'?>\n<!DOCTYPE a [<!ENTITY b 'c'>]>{XML}", 2, "document type"),
        (f'<rpc-reply xmlns="{BASE}">\n<rpc-error/></rpc-reply>', 2, "holds an error"),
        (JSON.replace('"fabrics"', '"fabrix"'), 4, "did you mean 'fabrics'?"),
        (JSON.replace('"fabrics"', '"name": "a", "fabrics"'), 4, "first on line 3"),
        (JSON.replace("gmpls-node:", ""), 2, "did you mean 'gmpls-node:node'?"),
        (JSON.replace('"Zürich",', '"Zürich"'), 4, "expected ','"),
    ],
    ids=lambda _: "",
)
def test_a_wrong_file_gets_its_line_and_cause(text, line, cause):
    with pytest.raises(FileError) as caught:
        parse_config(text, "r1")
    assert str(caught.value).startswith(f"r1:{line}: ")
    assert cause in caught.value.cause

"""Each capability, through ncclient, against a lab."""

import subprocess
from datetime import UTC, datetime

import pytest
from ncclient.operations import RPCError
from pyang import context, error, repository

from tests.cli.processes import until, yang
from tests.clients.lab import (
    IETF,
    R1,
    R2,
    X1,
    config,
    dispatch,
    next_event,
    read,
    tunnel,
    tunnels,
    wait_for,
)
from tests.netconf.harness import DS, sn
from tests.support import needs
from tests.support.netconf import find, plain
from tests.support.replies import NMDA

STATUS = "/tunnels/tunnel/state/status"
CROSS_CONNECTS = "/node/fabrics/fabric/cross-connect/id"
TEN_G = "<bandwidth>10000000000</bandwidth>"


@pytest.fixture
def device(lab):
    with lab.connect() as device:
        yield device
        remove = 'nc:operation="remove"'
        wipe = (
            tunnels().replace(">", f" {remove}>", 1)
            + f'<nacm xmlns="{IETF}-netconf-acm" {remove}/>'
        )
        device.edit_config(config(wipe), target="running")
        wait_for(device, CROSS_CONNECTS, [])


def add(device, *entries, target="running", **options):
    device.edit_config(config(tunnels(*entries)), target=target, **options)


def get_data(device, datastore, xpath, more=""):
    inside = f"<datastore>ds:{datastore}</datastore><xpath-filter>{xpath}</xpath-filter>{more}"
    return dispatch(device, f'<get-data xmlns="{NMDA}" {DS}>{inside}</get-data>')[0]


def fault(device, failed):
    dispatch(
        device, yang("links", "set-link-fault", f"<link>to-x1</link><failed>{failed}</failed>")
    )


@pytest.mark.parametrize("ending", ["timeout", "session loss", "cancel"])
def test_tunnels_follow_a_confirmed_commit_that_is_rolled_back(lab, device, ending):
    add(device, tunnel("old"))
    wait_for(device, STATUS, ["up"])
    device.create_subscription(("xpath", "/tunnel-state-change[status = 'up' or status = 'down']"))
    trial = lab.connect()
    add(trial, tunnel("old", "", 'nc:operation="delete"'), tunnel("new"), target="candidate")
    trial.commit(confirmed=True)
    assert next_event(device, "*[status = 'up']/name") == ["new"]
    if ending == "timeout":
        trial.commit(confirmed=True, timeout="1")
    elif ending == "cancel":
        trial.cancel_commit()
    else:
        trial._session.close()
    assert next_event(device, "*[status = 'up']/name") == ["old"]
    probe = yang("tunnels", "probe-tunnel", "<name>old</name>")
    assert find(dispatch(device, probe), "delivered") == ["true"]
    with lab.connect("r2") as egress:
        until(lambda: read(egress, "/lsps/lsp[switching = 'psc-1']/name", "/lsps") == ["old"])
    if trial.connected:
        trial.close_session()


def test_a_persistent_commit_is_confirmed_from_another_session(lab, device):
    with lab.connect() as first:
        add(first, tunnel("gold"), target="candidate")
        first.commit(confirmed=True, persist="order-7")
    device.commit(persist_id="order-7")
    wait_for(device, STATUS, ["up"])
    device.copy_config("running", "startup")
    assert find(device.get_config("startup").data, "tunnels/tunnel/name") == ["gold"]
    device.delete_config("startup")
    assert len(device.get_config("startup").data) == 0


def test_with_defaults(device):
    add(device, tunnel("a", "<enabled>false</enabled><hold-priority>7</hold-priority>"))

    def priorities(mode):
        data = device.get_config("running", ("subtree", tunnels()), with_defaults=mode).data
        found = plain(data).xpath("//setup-priority | //hold-priority")
        return [(each.tag.partition("-")[0], *each.attrib.values()) for each in found]

    assert priorities("trim") == []
    assert priorities("explicit") == [("hold",)]
    assert priorities("report-all") == [("setup",), ("hold",)]
    assert priorities("report-all-tagged") == [("setup", "true"), ("hold",)]


def test_continue_on_error_and_xpath(device):
    wrong = tunnel("b", "<mtu>x</mtu>"), tunnel("c", destination="nowhere")
    with pytest.raises(RPCError) as caught:
        add(
            device,
            tunnel("a"),
            *wrong,
            tunnel("d", "<enabled>false</enabled>"),
            error_option="continue-on-error",
        )
    assert len(caught.value.errors) == 2
    select = (
        {"t": "urn:gmplsd:yang:gmpls-tunnels"},
        "/t:tunnels/t:tunnel[t:state/t:status = 'up']",
    )
    until(lambda: find(device.get(("xpath", select)).data, "tunnels/tunnel/name") == ["a"])
    assert read(device, "/tunnels/tunnel/name") == ["a", "d"]


def test_edit_data_and_origin(device):
    edit = f"<datastore>ds:running</datastore><config>{tunnels(tunnel('a'))}</config>"
    dispatch(device, f'<edit-data xmlns="{NMDA}" {DS}>{edit}</edit-data>')
    assert find(get_data(device, "intended", "/tunnels"), "//tunnel/*") == ["a", R2]
    data = plain(get_data(device, "operational", "/tunnels | /networks", "<with-origin/>"))
    origins = {
        tag: next(data.iter(tag)).attrib.values() for tag in ("tunnels", "enabled", "networks")
    }
    assert origins == {
        "tunnels": ["or:intended"],
        "enabled": ["or:default"],
        "networks": ["or:learned"],
    }


def test_the_topology_ties_a_forwarding_adjacency_to_the_links_below(lab, device):
    with lab.connect("x1") as transit:
        wait_for(transit, "/ted/link/kind", ["physical"] * 4)  # earlier tests' FAs are withdrawn
    add(device, tunnel("gold"))
    r1, x1, r2 = (f"urn:gmplsd:node:{each}" for each in (R1, X1, R2))
    psc, lsc = "urn:gmplsd:layer:psc-1", "urn:gmplsd:layer:lsc"
    with lab.connect("x1") as transit:  # which has learned it all from LSAs
        upper = f"/networks/network[network-id = '{psc}']/link[source/source-node = '{r1}']"
        until(lambda: len(read(transit, f"{upper}/link-id", upper)) == 1)
    networks = plain(lab.launcher.session(**lab.nodes["x1"]).get("<networks/>"))[0]
    packet, optical = (networks.find(f"network[network-id='{each}']") for each in (psc, lsc))
    ends = {
        link.findtext("link-id"): tuple(find(link, "source/source-node | destination/dest-node"))
        for link in optical.iter("link")
    }
    assert sorted(ends.values()) == [(r1, x1), (x1, r1), (x1, r2), (r2, x1)]
    (adjacency,) = packet.xpath(f"link[source/source-node = '{r1}']")
    assert find(adjacency, "destination/dest-node | kind") == [r2, "fa"]
    assert find(adjacency, "supporting-link/network-ref") == [lsc, lsc]
    route = [ends[each] for each in find(adjacency, "supporting-link/link-ref")]
    assert route == [(r1, x1), (x1, r2)]
    assert find(packet, "supporting-network/network-ref") == [lsc]
    assert find(packet, "node/supporting-node/node-ref") == find(packet, "node/node-id") == [r1, r2]
    for link in networks.iter("link"):
        node, point = find(link, "destination/*")
        assert link.xpath("../node[node-id = $n]/termination-point[tp-id = $p]", n=node, p=point)
    with pytest.raises(RPCError, match="cannot be configured"):
        device.edit_config(config(f'<networks xmlns="{IETF}-network"/>'), target="running")


def test_a_cut_raises_alarms_and_the_repair_clears_them(device):
    add(device, tunnel("gold"))
    wait_for(device, STATUS, ["up"])
    device.create_subscription(("xpath", "/alarm-notification"))
    standing = "/alarms/alarm-list/alarm[is-cleared = 'false']"
    fault(device, "true")
    try:
        link = "/gmpls-links:links/gmpls-links:link[gmpls-links:name='to-x1']"
        assert next_event(device, "*[perceived-severity = 'critical']/resource") == [link]
        until(
            lambda: (
                "gmpls-alarms:tunnel-failure" in read(device, f"{standing}/alarm-type-id", standing)
            )
        )
    finally:
        fault(device, "false")
    cleared = "*[perceived-severity = 'cleared'][contains(alarm-type-id, 'tunnel')]/resource"
    assert "gold" in next_event(device, cleared)[0]
    until(lambda: read(device, f"{standing}/resource", standing) == [])


def test_replay_and_the_event_of_a_commit(device):
    began = datetime.now(UTC).isoformat()
    add(device, tunnel("gold"))
    wait_for(device, STATUS, ["up"])
    device.create_subscription(start_time=began)
    assert next_event(device, "netconf-config-change/changed-by/*")[::2] == ["admin", "127.0.0.1"]
    assert next_event(device, "replayComplete | */status[. = 'up']") == ["up"]
    next_event(device, "replayComplete")


def test_dynamic_subscriptions_and_yang_push(device):
    def establish(inside):
        return find(dispatch(device, sn("establish-subscription", inside)), "id")[0]

    select = f"<yp:datastore-xpath-filter>{STATUS}</yp:datastore-xpath-filter>"
    select = f"<yp:datastore>ds:operational</yp:datastore>{select}"
    dampened = "<yp:on-change><yp:dampening-period>20</yp:dampening-period></yp:on-change>"
    number = establish(select + dampened)
    next_event(device, "push-update")
    add(device, tunnel("gold"))
    (target,) = next_event(device, "//edit[value//status = 'up']/target")
    assert target.startswith("/gmpls-tunnels:tunnels/tunnel=gold")
    dispatch(device, sn("delete-subscription", f"<id>{number}</id>"))
    establish(f"{select}<yp:periodic><yp:period>10</yp:period></yp:periodic>")
    for _ in range(2):
        assert next_event(device, "push-update//status") == ["up"]
    establish("<stream>NETCONF</stream>")
    add(device, tunnel("gold", "<enabled>false</enabled>"))
    assert next_event(device, "tunnel-state-change/status") == ["down"]


def test_users_access_rules_and_monitoring(lab, device):
    def rule(name, action, path, attributes=""):
        leaves = f"<name>{name}</name><path>{path}</path><action>{action}</action>"
        return f"<rule {attributes}>{leaves}</rule>"

    def rules(inside):
        group = "<group><name>sales</name><user-name>sam</user-name></group>"
        prefixes = 'xmlns:t="urn:gmplsd:yang:gmpls-tunnels" xmlns:y="urn:ietf:params:xml:ns:yang:1"'
        inside = f"<rule-list><name>s</name><group>sales</group>{inside}</rule-list>"
        inside = f"<groups>{group}</groups>{inside}"
        return config(f'<nacm xmlns="{IETF}-netconf-acm" {prefixes}>{inside}</nacm>')

    account = "<name>sam</name><password>swordfish</password>"
    dispatch(device, f'<set-user xmlns="urn:gmplsd:yang:gmplsd-users">{account}</set-user>')
    key = "<key><key-id>1</key-id><crypto-algorithm>hmac-sha-256</crypto-algorithm>"
    key += "<key-string><keystring>hunter2</keystring></key-string></key>"
    chain = f"<key-chain><name>k</name>{key}</key-chain>"
    chain = f'<key-chains xmlns="{IETF}-key-chain">{chain}</key-chains>'
    device.edit_config(config(chain + tunnels(tunnel("vip"))), target="running")
    device.edit_config(rules(rule("all", "permit", "/t:tunnels")), target="running")
    first = rule("vip", "deny", "/t:tunnels/t:tunnel[t:name='vip']", 'y:insert="first"')
    device.edit_config(rules(first), target="running")
    with lab.connect(username="sam", password="swordfish") as sam, sam.locked("candidate"):
        add(sam, tunnel("mine"))
        everything = sam.get_config("running")
        assert find(everything.data, "//tunnel/name | //key-chain/name") == ["mine", "k"]
        assert "hunter2" not in everything.xml
        with pytest.raises(RPCError, match="may not"):
            sam.edit_config(config(yang("node", "node", "<name>x</name>")), target="running")
        state = device.get(("xpath", "/netconf-state")).data
        assert find(state, "//locked-by-session") == [sam.session_id]
        assert find(state, "//session[username = 'sam']/out-rpc-errors") == ["1"]


@needs.yanglint
def test_every_schema_is_served_and_compiles_in_an_empty_folder(lab, tmp_path):
    folder = tmp_path / "schemas"
    folder.mkdir()
    device = lab.launcher.session(**lab.nodes["r1"])  # ncclient takes 0.1 s for each request
    data = device.get()
    for name, version in zip(
        *(find(data, f"//schemas/schema/{leaf}") for leaf in ("identifier", "version")), strict=True
    ):
        asked = f"<identifier>{name}</identifier><version>{version}</version>"
        reply = device.rpc(f'<get-schema xmlns="{IETF}-netconf-monitoring">{asked}</get-schema>')
        (folder / f"{name}@{version}.yang").write_text(reply[0].text, encoding="utf-8")
    with lab.connect() as real:
        (file,) = folder.glob("gmpls-tunnels@*")
        assert real.get_schema("gmpls-tunnels").data == file.read_text(encoding="utf-8")
    files = sorted(file.name for file in folder.iterdir())
    # The command would search pyang's own modules too.
    pyang = context.Context(repository.FileRepository(str(folder), use_env=False))
    for name in files:
        assert pyang.add_module(name, (folder / name).read_text(encoding="utf-8"))
    pyang.validate()
    assert [each for each in pyang.errors if error.is_error(error.err_level(each[1]))] == []
    implemented = find(data, "//module-set/module/name")
    files = [name for name in files if name.partition("@")[0] in implemented]
    done = subprocess.run(
        ["yanglint", "-p", ".", *files], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr

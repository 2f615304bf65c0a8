"""TE links and IACDs, as another node reads them from its TE database (RFC 4202, RFC 6001)."""

import pytest

from tests.network.element import G, at_priority
from tests.network.labs import LAMBDAS, LINE, OPTICAL, RING, adjusts, lab, router
from tests.network.simulator import Network
from tests.support.netconf import RpcError

VC_3, VC_4, STM_16, STM_64 = 51_840_000, 155_520_000, 2_488_320_000, 9_953_280_000
ALL_FABRICS = "{fabrics: [psc-1, tdm, lsc, fsc]}"


def iscd(switching, encoding, largest, **more):
    return {"switching": switching, "encoding": encoding, "max-lsp-bandwidth": largest, **more}


STANDARD = iscd("tdm", "sdh", STM_64, **{"min-signal": "vc-3"})
ARBITRARY = iscd("tdm", "sdh", STM_64, **{"min-signal": "vc-4", "arbitrary-concatenation": True})
SDH_LAMBDA, POS = iscd("lsc", "sdh", STM_64), iscd("psc-1", "sdh", 10 * G)
INTERFACES = {
    "3.1": [iscd("psc-1", "sdh", 2_500_000_000)],
    "3.2": [iscd("psc-1", "ethernet", G)],
    "3.3": [STANDARD],
    "3.4": [STANDARD, ARBITRARY],
    "3.5": [SDH_LAMBDA],
    "3.6": [SDH_LAMBDA],
    "3.7": [iscd("lsc", "lambda", 10 * G)],
    "3.8": [iscd("fsc", "lambda", 10 * G)],
    "3.9": [iscd("lsc", "sdh", STM_16), SDH_LAMBDA],
    "3.10": [iscd("lsc", "lambda", 10 * G)],
    "4.1": [SDH_LAMBDA, STANDARD],
    "4.2": [SDH_LAMBDA, STANDARD],
    "4.3": [SDH_LAMBDA, POS],
    "4.4": [STANDARD, POS],
}


@pytest.mark.parametrize("section", INTERFACES)
def test_each_interface_of_rfc_4202_is_advertised_as_printed(section):
    net, wanted = Network(lab("a-b", a=ALL_FABRICS)), INTERFACES[section]
    link = {"op": "replace", "name": "to-b", "remote-node": net.b.id, "local-id": 1, "remote-id": 1}
    net.a.edit(links={"link": link | {"iscd": [{"id": n, **e} for n, e in enumerate(wanted)]}})
    net.settle()
    advertised = net.b.ted(local_node=net.a.id)[0]["iscd"]
    for ours, theirs in zip(wanted, advertised, strict=True):
        assert (theirs["switching"], theirs["encoding"]) == (ours["switching"], ours["encoding"])
        assert [e["bandwidth"] for e in theirs["max-lsp-bandwidth"]] == [
            ours["max-lsp-bandwidth"]
        ] * 8
        if ours["switching"] == "tdm":
            assert theirs["min-lsp-bandwidth"] == {"vc-3": VC_3, "vc-4": VC_4}[ours["min-signal"]]
            assert theirs["arbitrary-concatenation"] == ("arbitrary-concatenation" in ours)


def test_every_attribute_is_flooded():
    attributes = "metric=7;srlg=[5,4000000000];protection=shared;admin-group=0x81;mtu=1500"
    net = Network(lab("a-b b-c:addresses=[10.0.0.0,10.0.0.1]", attributes))
    (link,) = net.c.ted(local_node=net.a.id)
    assert (link["local-id"], link["remote-id"], link["remote-node"]) == (1, 1, net.b.id)
    assert (link["metric"], link["srlg"], link["admin-group"]) == (7, [5, 4_000_000_000], 0x81)
    assert (link["protection"], link["iscd"][0]["mtu"]) == (["shared"], 1500)
    (numbered,) = net.a.ted(local_node=net.c.id)
    assert (numbered["local-address"], numbered["remote-address"]) == (["10.0.0.1"], ["10.0.0.0"])
    state = net.a.provision("t", "10.0.0.1")
    assert state["hop"][-1]["interface-address"] == "10.0.0.1"
    assert net.a.trace("t") == ["b", "c"]


def test_bandwidth_follows_allocation_by_priority():
    net = Network(LINE)
    net.a.provision("high", net.c, bandwidth=G, setup_priority=2, hold_priority=2)
    net.a.provision("low", net.c, bandwidth=3 * G, setup_priority=6, hold_priority=5)
    (link,) = net.a.ted(local_node=net.b.id, remote_node=net.c.id)
    expected = [10 * G] * 2 + [9 * G] * 3 + [6 * G] * 3
    assert [each["bandwidth"] for each in link["unreserved"]] == expected
    assert [each["bandwidth"] for each in link["iscd"][0]["max-lsp-bandwidth"]] == expected
    assert at_priority(net.a.ted(local_node=net.c.id)[0]["unreserved"]) == 10 * G


def test_a_small_lsp_reserves_the_minimum():
    net = Network(LINE)
    net.a.set_link("to-b", iscd={"id": 1, "min-lsp-bandwidth": G})
    net.a.provision("t", net.c, bandwidth=1000)
    assert at_priority(net.a.link("to-b")["unreserved"]) == 9 * G


def test_changes_are_damped():
    net = Network(lab("a-b", top="config: {gmpls-node:node: {ospf: {min-ls-interval: 5000}}}"))
    net.run(10)

    def sequences():
        return sum(
            e["sequence"]
            for e in net.b.get("node", ospf={"lsa": {"advertising-router": net.a.id}})["ospf"][
                "lsa"
            ]
        )

    before = sequences()
    for n in range(20):
        net.a.set_tunnel(n, net.b, bandwidth=10**8)
        net.run(0.2)
    net.run(5)
    assert sequences() - before == 2
    assert at_priority(net.b.ted(local_node=net.a.id)[0]["unreserved"]) == 8 * G


def test_an_adjacency_inherits_risks_and_the_weakest_protection():
    links = "r1-x:srlg=[1,2];protection=enhanced x-r2:srlg=[2,3];protection=shared"
    net = Network(lab(links, LAMBDAS, r1=router(), r2=router()))
    net.r1.provision("t", net.r2)
    assert [(e["srlg"], e["protection"]) for e in net.x.ted(kind="fa")] == [
        ([1, 2, 3], ["shared"])
    ] * 2
    net.x.set_link("to-r2", srlg=9)
    net.settle()
    assert net.x.ted(kind="fa", local_node=net.r1.id)[0]["srlg"] == [1, 2, 3, 9]


def test_a_one_way_link_carries_one_way_lsps():
    net = Network(lab("a-b:one-way=true b-c"))
    assert net.c.ted(local_node=net.b.id, remote_node=net.a.id) == []
    net.a.provision("t", net.c)
    assert net.a.trace("t") == ["b", "c"]
    assert "one way only" in net.a.provision("both", net.c, bidirectional=True)["error"]["text"]
    assert net.c.provision("back", net.a)["status"] == "failed"


def test_one_way_lambdas_form_a_one_way_adjacency():
    net = Network(lab("r1-x x-r2", f"{LAMBDAS};one-way=true", r1=router(), r2=router()))
    net.r1.provision("t", net.r2)
    assert net.r1.trace("t") == ["x", "r2"]
    assert [each["local-node"] for each in net.x.ted(kind="fa")] == [net.r1.id]


def test_a_bundle_is_one_link_and_an_lsp_takes_one_component():
    """RFC 4201 sections 2.3 and 3."""
    net = Network(lab("a-b b-c:components=3;bandwidth=10G", "bandwidth=100G"))
    assert "has 10G left" in net.a.provision("big", net.c, bandwidth=11 * G)["error"]["text"]
    for name in "123":
        net.a.provision(name, net.c, bandwidth=6 * G)
    assert [net.a.probe(name)["hop"][1]["link"] for name in "123"] == ["to-b/1", "to-b/2", "to-b/3"]
    (link,) = net.a.ted(local_node=net.b.id, remote_node=net.c.id)
    assert (link["max-bandwidth"], at_priority(link["unreserved"])) == (30 * G, 12 * G)
    assert at_priority(link["iscd"][0]["max-lsp-bandwidth"]) == 4 * G
    own = net.b.link("to-c")
    assert link["max-reservable-bandwidth"] == own["max-reservable-bandwidth"] == 30 * G
    assert [each["unreserved-bandwidth"] for each in own["component"]] == [4 * G] * 3
    net.a.delete_tunnel("3")
    net.b.cut("to-c/1")
    net.settle()
    assert net.a.probe("1")["hop"][1]["link"] == "to-b/3"
    assert net.b.link("to-c")["status"] == "up"


def test_an_lsp_that_no_longer_fits_its_link_is_rerouted():
    net = Network(lab("a-b b-c a-c:metric=50"))
    net.a.provision("keeps", net.c, bandwidth=G, hold_priority=1)
    net.a.provision("goes", net.c, bandwidth=4 * G)
    net.b.set_link("to-c", bandwidth=2 * G, metric=11)
    net.settle()
    assert (net.a.trace("keeps"), net.a.trace("goes")) == (["b", "c"], ["c"])
    assert net.a.statuses("keeps") == ["signaling", "up"]
    net.b.edit(links={"link": {"op": "delete", "name": "to-c"}})
    net.settle()
    assert net.a.trace("keeps") == ["c"]


def test_a_control_channel_is_not_a_te_link():
    """RFC 4202 section 2: either can be lost without the other."""
    net = Network(lab("a-b b-c a-c:metric=100"))
    net.a.edit(node={"control-channels": {"channel": {"name": "to-b", "enabled": False}}})
    net.run(45)
    net.a.provision("t", net.b)
    assert net.a.trace("t") == ["b"]
    assert (
        net.a.get("node", control_channels={"channel": {"name": "to-b"}})["control-channels"][
            "channel"
        ][0]["state"]["up"]
        is False
    )


def test_pools_are_shared_between_links_and_accounted_per_priority():
    pools = adjusts("psc-1 lsc 30G", "tdm lsc 10G")
    net = Network(lab("r-x r-y x-s y-s", LAMBDAS, r=pools, s=router()))
    net.r.set_link("to-x", iacd={"pool": "tdm-over-lsc", "specific-information": b"\1\2\3\4"})
    net.r.provision("t", net.s, bandwidth=G, setup_priority=3, hold_priority=3)
    for link in net.s.ted(local_node=net.r.id, kind="physical"):
        packet, tdm = sorted(link["iacd"], key=lambda each: each["upper-switching"])
        assert [e["bandwidth"] for e in packet["max-lsp-bandwidth"]] == [30 * G] * 3 + [20 * G] * 5
        assert at_priority(tdm["max-lsp-bandwidth"]) == 10 * G
        assert (packet["lower-switching"], packet["lower-encoding"]) == ("lsc", "lambda")
        assert tdm.get("specific-information") == (
            "AQIDBA==" if link["remote-node"] == net.x.id else None
        )


def test_the_upper_encoding_is_ff_without_access_to_the_wire():
    net = Network(lab("r-x:switching=lsc r-s:switching=[psc-1,lsc]", r=router()))
    links = net.x.ted(local_node=net.r.id)
    encodings = {link["remote-node"]: link["iacd"][0]["upper-encoding"] for link in links}
    assert encodings == {net.x.id: 255, net.s.id: "packet"}


def test_a_layer_changes_only_where_both_ends_can_adjust():
    net = Network(lab("r1-x x-r2", LAMBDAS, r1=router(), r2=router(upper="tdm")))
    assert (
        "no links and adjustment pools carry psc-1"
        in net.r1.provision("t", net.r2)["error"]["text"]
    )
    pool = {"name": "p", "lower-switching": "lsc", "upper-switching": "psc-1", "capacity": 10 * G}
    net.r2.edit(
        node={
            "fabrics": {"fabric": {"name": "ip", "switching": "psc-1"}},
            "adjustment-pools": {"pool": pool},
        },
        links={"link": {"name": "to-x", "iacd": {"pool": "p"}}},
    )
    net.settle()
    assert net.r1.trace("t") == ["x", "r2"]
    assert net.r2.pools() == {"tdm-over-lsc": 40 * G, "p": 0}


def test_a_shrunken_pool_keeps_what_fits():
    net = Network(OPTICAL)
    net.r1.provision("firm", net.r2, bandwidth=8 * G, hold_priority=0)
    net.r1.provision("weak", net.r2, bandwidth=8 * G)
    net.r1.edit(node={"adjustment-pools": {"pool": {"name": "psc-1-over-lsc", "capacity": 10 * G}}})
    net.settle()
    assert [net.r1.status(name) for name in ("firm", "weak")] == ["up", "failed"]


def test_instances_have_databases_of_their_own():
    net = Network(lab("a-b:igp-instance=300 b-c:igp-instance=300 a-c"))
    assert [len(net.b.ted(igp_instance=n)) for n in (0, 300)] == [2, 4]
    net.a.provision("own", net.c, igp_instance=300)
    net.a.provision("base", net.c)
    assert (net.a.trace("own"), net.a.trace("base")) == (["b", "c"], ["c"])
    assert len(net.a.get("node", ospf={"neighbor": {"state": "full"}})["ospf"]["neighbor"]) == 4


def test_an_instance_has_its_header_id_in_its_packets():
    """RFC 6549 section 2: in the byte that was the first of AuType."""
    net = Network(lab("a-b:igp-instance=300"))
    for each in net:
        each.edit(node={"ospf": {"instance": {"id": 300, "header-id": 77}}})
    net.packets.clear()
    net.run(60)
    datagrams = filter(None, (each.datagram for each in net.packets))
    assert {each.payload[14] for each in datagrams if each.protocol == 89} == {0, 77}
    assert len(net.a.ted(igp_instance=300)) == 2


POOL = {"name": "p", "lower-switching": "tdm", "upper-switching": "psc-1", "capacity": G}
TDM_FABRIC = {"fabric": {"name": "sdh", "switching": "tdm"}}
NEW_LINK = {"name": "new", "remote-node": "10.0.0.1", "local-id": 1, "remote-id": 1}


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (
            {
                "node": {"fabrics": TDM_FABRIC, "adjustment-pools": {"pool": POOL}},
                "links": {"link": {"name": "to-x1", "iacd": {"pool": "p"}}},
            },
            "Pool 'p' ends tdm, which no ISCD of the link has",
        ),
        ({"node": {"adjustment-pools": {"pool": POOL}}}, "needs a fabric for tdm"),
        (
            {"node": {"adjustment-pools": {"pool": POOL | {"upper-switching": "lsc"}}}},
            "lsc is not above tdm",
        ),
        (
            {"links": {"link": {"name": "to-x1", "iscd": {"id": 9, "switching": "fsc"}}}},
            "no fabric",
        ),
        ({"links": {"link": {"name": "to-x1", "igp-instance": 5}}}, "no OSPF instance 5"),
        ({"links": {"link": NEW_LINK}}, "same end 192.0.2.1#1"),
        (
            {"node": {"fabrics": {"fabric": {"name": "lsc", "driver": "magic"}}}},
            "no driver 'magic'",
        ),
        ({"node": {"router-id": None}}, "need a router-id"),
    ],
)
def test_a_contradiction_is_refused_at_edit_time(edit, cause):
    net = Network(RING)
    before = net.r1.get("links")
    with pytest.raises(RpcError, match=cause):
        net.r1.edit(**edit)
    assert net.r1.get("links") == before


def test_an_lsa_that_its_flush_overtook_does_not_stay():
    net = Network(lab("a-b a-c"))
    net.packets.clear()
    net.a.set_link("to-c", metric=11)
    net.settle()
    late = [each.data for each in net.packets if (each.sender, each.receiver) == ("a", "b")]
    net.a.set_link("to-c", enabled=False)
    net.settle()
    for data in late:
        net.inject("a", "b", data)
    net.settle()
    assert net.b.ted(remote_node=net.c.id) == []

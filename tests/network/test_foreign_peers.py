"""What other makes of router send, right and wrong."""

import random
from dataclasses import replace

import pytest

from gmplsd.model.switching import Encoding, Payload, Switching
from gmplsd.wire import rsvp
from gmplsd.wire.ip import PROTOCOL_RSVP, Datagram
from gmplsd.wire.rsvp import Exclude, MessageType, Prefix, Unnumbered
from gmplsd.wire.rsvp.base import UnknownClass
from gmplsd.wire.rsvp.message import with_checksum
from tests.network.element import SAME_INSTANCE, G
from tests.network.foreign import Foreign
from tests.network.labs import LINE, METRO, lab
from tests.network.simulator import Network
from tests.soak.bookings import check_bookings

A, B, C, D, E = (f"192.0.2.{n}" for n in range(1, 6))


@pytest.fixture
def net():
    net = Network(lab("a-b:srlg=1 b-c:srlg=2 c-d b-e:metric=20 e-d"))
    net.peer = Foreign(net, net.a, net.b)
    return net


def ero(*subobjects):
    return rsvp.ExplicitRoute(subobjects)


def xro(*subobjects):
    return rsvp.ExcludeRoute(subobjects)


def node(address, loose=False):
    return Prefix(address, 32, loose, 0, Exclude.NODE)


def test_an_mpls_router_is_served(net):
    """Objects in any order, a plain hop, the request of RFC 3209, and a Router Alert."""
    objects = net.peer.path_objects(net.d, hop=rsvp.RsvpHop(A, 77), request=rsvp.MplsLabelRequest())
    net.peer.send(MessageType.PATH, *reversed(objects), to=D, options=bytes.fromhex("94040000"))
    (resv,) = net.peer.take(MessageType.RESV)
    assert (resv.require(rsvp.Label).c_type, resv.require(rsvp.RsvpHop).handle) == (1, 77)
    assert resv.require(rsvp.Style).reservation is rsvp.Reservation.FIXED_FILTER


@pytest.mark.parametrize(
    ("route", "through"),
    [
        (ero(Prefix(B), Unnumbered(B, 1), Prefix("192.0.2.2", 31), Prefix(E), Prefix(D)), "e"),
        (ero(Unnumbered(B, 1), Unnumbered(E, 1), Unnumbered(D, 2)), "e"),  # incoming interfaces
        (ero(Prefix(B), Prefix(D, loose=True)), "c"),
        (ero(Prefix(B), rsvp.Exrs((node(C),)), Prefix(D, loose=True)), "e"),
        (xro(rsvp.Srlg(2)), "e"),
        (xro(node(C, loose=True)), "e"),
        (xro(Unnumbered(B, 2), Unnumbered(C, 2), rsvp.SwitchingCapability(Switching.PSC_1)), "e"),
        (xro(Unnumbered(B, 2), rsvp.SwitchingCapability(Switching.TDM)), "c"),
        (xro(rsvp.AutonomousSystem(64500)), "c"),  # not supported, so ignored
    ],
)
def test_a_transit_node_expands_the_route_within_its_constraints(net, route, through):
    net.peer.path(net.d, route)
    assert [each.name for each in (net.c, net.e) if each.lsps()] == [through]
    assert len(net.peer.take(MessageType.RESV)) == 1


def test_an_lsp_whose_new_upstream_label_is_taken_does_not_stay_on_the_old_one(net):
    """Its sender has given the old label up, so the reverse traffic would be lost."""
    net.peer.path(net.d, rsvp.UpstreamLabel(100), tunnel=1)
    net.peer.path(net.d, rsvp.UpstreamLabel(200), tunnel=2)
    net.peer.path(net.d, rsvp.UpstreamLabel(100), tunnel=2)
    error = net.peer.error()
    assert (error.error, error.flags) == ((24, 6), rsvp.ErrorFlag.PATH_STATE_REMOVED)
    assert [lsp["tunnel-id"] for each in (net.b, net.d) for lsp in each.lsps()] == [1, 1]


STRICT = ero(Prefix(B), Unnumbered(B, 2), Prefix(C), Prefix(D))
SDH = rsvp.LabelRequest(Encoding.SDH, Switching.TDM, Payload.UNKNOWN)


def test_an_exclusion_is_held_against_a_link_as_it_is_now(net):
    net.peer.path(net.d, STRICT, xro(rsvp.Srlg(7)), tunnel=1)
    assert len(net.peer.take(MessageType.RESV)) == 1
    net.b.set_link("to-c", srlg=7)
    net.peer.path(net.d, STRICT, xro(rsvp.Srlg(7)), tunnel=2)
    error = net.peer.error()
    assert (error.error, error.node) == ((24, 67), B)


@pytest.mark.parametrize(
    ("objects", "replaced", "error"),
    [
        ([ero()], {}, (24, 1)),
        ([ero(Prefix(B), Prefix(D))], {}, (24, 2)),
        ([ero(Prefix(B), Prefix("10.9.9.9", loose=True))], {}, (24, 3)),
        ([ero(Prefix(C), Prefix(D))], {}, (24, 4)),
        ([], {"session": rsvp.Session("10.9.9.9", 1, A)}, (24, 5)),
        ([rsvp.UpstreamLabel(1 << 20)], {}, (24, 6)),
        ([rsvp.RecordRoute((Prefix(A), Unnumbered(B, 3)))], {}, (24, 7)),
        ([rsvp.LabelSet(rsvp.SetAction.INCLUDE_LIST, (1 << 21,))], {}, (24, 11)),
        ([STRICT], {"request": SDH, "tspec": rsvp.SenderTspec(rsvp.SonetSdh(6))}, (24, 12)),
        ([STRICT, rsvp.ProtectionInfo(0x10)], {}, (24, 15)),
        ([], {"hop": rsvp.RsvpHop(A, 0, (rsvp.InterfaceIndex(A, 9),))}, (24, 16)),
        ([xro(Prefix(B))], {}, (24, 65)),
        ([xro(rsvp.SwitchingCapability(Switching.LSC), Unnumbered(B, 2))], {}, (24, 65)),
        ([xro(node(B))], {}, (24, 66)),
        ([xro(rsvp.Srlg(1))], {}, (24, 66)),
        ([STRICT, xro(node(C))], {}, (24, 67)),
        ([xro(node(C), node(E))], {}, (24, 67)),
        ([xro(*map(rsvp.Srlg, range(9, 2000)))], {}, (24, 68)),
        (
            [
                ero(
                    Prefix(B),
                    *[rsvp.Exrs(tuple(map(rsvp.Srlg, range(9, 39))))] * 40,
                    Prefix(D, loose=True),
                )
            ],
            {},
            (24, 69),
        ),
        ([STRICT], {"tspec": rsvp.SenderTspec(rsvp.TokenBucket.of(11 * G))}, (1, 2)),
        ([], {"request": SDH}, (21, 4)),
        ([], {"request": SDH, "tspec": rsvp.SenderTspec(rsvp.SonetSdh(6, nvc=2))}, (21, 2)),
        ([UnknownClass(100, 1, bytes(4))], {}, (13, 100 << 8 | 1)),
        ([], {"session": rsvp.IpSession(D, 17, 5000)}, (14, 1 << 8 | 1)),
        ([rsvp.LspRequiredAttributes((rsvp.Tlv(9, bytes(4)),))], {}, (29, 9)),
        ([rsvp.LspRequiredAttributes.of(31)], {}, (30, 31)),
    ],
)
def test_a_bad_path_gets_the_error_of_its_rfc_and_leaves_nothing(net, objects, replaced, error):
    before = net.b.resources()
    net.peer.path(net.d, *objects, **replaced)
    assert net.peer.error().error == error
    assert net.b.resources() == before


def test_what_should_be_avoided_gives_way_to_the_explicit_route(net):
    net.peer.path(net.d, STRICT, xro(node(C, loose=True)))
    assert len(net.c.lsps()) == 1


def test_unknown_objects_are_dropped_or_passed_on_by_their_class(net):
    """RFC 2205 section 3.10."""
    net.peer.path(net.d, UnknownClass(140, 1, b"drop"), UnknownClass(240, 1, b"pass"))
    assert [each.body for each in net.messages(MessageType.PATH, "c")[0].all(UnknownClass)] == [
        b"pass"
    ]


def test_one_resv_may_answer_several_senders_with_a_null_label():
    net = Network(LINE)
    peer = Foreign(net, net.c, net.b)
    net.a.provision("other", net.c)
    net.a.provision("t", net.c)
    for path in peer.take(MessageType.PATH):
        peer.resv(path, 3)
    net.a.provision("t", bandwidth=G)
    peer.resv(peer.take(MessageType.PATH)[-1], 3, rsvp.FilterSpec(A, 1), rsvp.Label(3))
    assert (net.a.status("other"), net.a.tunnel("t")["lsp-id"]) == ("up", 2)


def test_a_bad_resv_is_answered_and_the_egress_may_ask_for_deletion():
    net = Network(LINE)
    peer = Foreign(net, net.c, net.b)
    net.a.provision("t", net.c)
    (path,) = peer.take(MessageType.PATH)
    peer.resv(path, 1 << 20)
    peer.resv(path, 99)
    assert [e.require(rsvp.ErrorSpec).error for e in peer.take(MessageType.RESV_ERR)] == [
        (24, 6),
        (3, 0),
    ]
    net.run(2)
    peer.take(MessageType.PATH_TEAR)
    peer.resv(peer.take(MessageType.PATH)[-1], 99, rsvp.AdminStatus(reflect=True, deleting=True))
    assert len(peer.take(MessageType.PATH_TEAR)) == 1


def test_a_malformed_packet_is_counted_under_its_reason(net):
    good = rsvp.Message(MessageType.PATH, tuple(net.peer.path_objects(net.d))).encode()
    payloads = {
        "truncated": good[:-4],
        "bad-checksum": good[:-1] + b"\1",
        "bad-version": b"\x20" + good[1:],
        "missing-object": rsvp.Message(MessageType.PATH).encode(),
        "unknown-type": rsvp.Message(MessageType(99)).encode(),
    }
    before = net.b.drops()
    for payload in payloads.values():
        net.inject("a", "b", Datagram(A, B, PROTOCOL_RSVP, payload).encode())
    net.deliver("a", "b", b"\0\0\x88\xb5\x09")
    net.deliver("d", "b", b"\0\0\x08\0")
    expected = {("rsvp", reason): 1 for reason in payloads} | {
        ("wire", "truncated"): 1,
        ("ip", "unknown-channel"): 1,
    }
    assert net.b.drops() == before | expected


@pytest.mark.parametrize("seed", range(3))
def test_altered_packets_never_stop_a_node(seed):
    rng, net = random.Random(seed), Network(METRO, seed)

    def alter(packet):
        datagram = packet.datagram
        if datagram.protocol != PROTOCOL_RSVP or len(datagram.payload) < 60 or rng.random() < 0.8:
            return packet.data
        data = bytearray(datagram.payload)
        for at in rng.sample(range(8, len(data)), rng.randint(1, 2)):
            data[at] = rng.choice([0, 1, 255, data[at] ^ 1 << rng.randrange(8), rng.randrange(256)])
        data[2:4] = bytes(2)
        return replace(datagram, payload=with_checksum(bytes(data))).encode()

    def transmit(sender, port, payload, send=net.transmit):
        send(sender, port, payload)
        if rng.random() < 0.1:
            send(sender, port, payload[:4] + rng.randbytes(rng.randrange(40)))

    net.records, net.taps = (
        False,
        [lambda packet: alter(packet) if len(packet.data) > 60 else packet.data],
    )
    net.transmit = transmit
    net.r1.set_call("c", net.r2)
    bundle = {"igp-instance": SAME_INSTANCE, "actions": {"bundle": True}, "interface-id": 50}
    for n in range(30):
        net.p1.set_tunnel(
            n % 3,
            net.p2,
            bandwidth=rng.randrange(6 * G),
            bidirectional=True,
            exclude={"srlg": n},
            pre_planned=n % 2 == 0,
        )
        net.r2.set_tunnel("fa", net.r1, switching="lsc", hierarchy=bundle, enabled=n % 2 == 0)
        net.run(3)
    for each in net:
        check_bookings(each.host.agent.node)
        each.resources()
    assert sum(sum(each.drops().values()) for each in net) > 20

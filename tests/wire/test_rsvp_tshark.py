"""tshark reads what we write.

It is no judge of class 193 beyond C-Type 1, the flags of class 202 or XRO subobject 35. It
does not open classes 133 and 134. The byte vectors cover those.
"""

import pytest

from gmplsd.wire import ip
from gmplsd.wire import rsvp as r
from tests.support import needs, tshark
from tests.wire.rsvp_vectors import OBJECTS, V6, A, B

pytestmark = needs.tshark

EXPECTED = {
    "session": {
        "session.ip": B,
        "session.short_call_id": "258",
        "session.tunnel_id": "7",
        "session.ext_tunnel_id": str(0xC0000201),
    },
    "hop-index": {
        "hop.neighbor_address_ipv4": A,
        "hop.logical_interface": "5",
        "ifid_tlv.interface_id": "3 4",
    },
    "hop-addresses": {"ifid_tlv.ipv4_address": B, "ifid_tlv.ipv6_address": V6},
    "error": {
        "error.error_code": "38",
        "error_value": "16",
        "error_flags.path_state_removed": "1",
    },
    "error-crankback": {"ifid_tlv.label": "17 18", "ifid_tlv.node_id": B},
    "time": {"refresh_interval": "30000"},
    "style": {"style.style": "0x000012"},
    "sender": {"sender.ip": A, "sender.lsp_id": "513"},
    "tspec": {"tspec.peak_data_rate": "1.25e+09", "maximum_packet_size": "1500"},
    "flowspec": {"flowspec.service_header": "5", "flowspec.token_bucket_size": "1024"},
    "guaranteed": {"flowspec.rate": "1.25e+09", "flowspec.slack_term": "9"},
    "sdh-tspec": {
        "tspec.signal_type": "6",
        "tspec.number_of_contiguous_components": "16",
        "tspec.multiplier": "2",
    },
    "sdh-flowspec": {"flowspec.number_of_virtual_components": "7", "flowspec.profile": "3"},
    "ethernet": {
        "switching_granularity": "2",
        "tspec.mtu": "1500",
        "eth_tspec.cir": "1.25e+09",
        "eth_tspec.ebs": "2",
    },
    "adspec": {"adspec.uint": "1 0 1500", "adspec.float": "1.25e+09"},
    "confirm": {"confirm.receiver_address_ipv4": B},
    "notify": {"notify_request.notify_node_address_ipv4": A},
    "mpls-request": {"label_request.l3pid": "0x0800"},
    "request": {
        "label_request.lsp_encoding_type": "8",
        "label_request.switching_type": "150",
        "label_request.g_pid": "0x0021",
    },
    "mpls-label": {"label.label": "1000"},
    "label-list": {"label.generalized_label": "65536 131072"},
    "upstream": {"object": "35", "label.generalized_label": str(0x24000005)},
    "label-set": {"label_set.action": "2", "label_set.subchannel": "16 99"},
    "ero": {
        "loose_hop": "0 0 0 1",  # tshark shows no L bit for an AS
        "ero_rro_subobjects.ipv4_hop": A,
        "ero_rro_subobjects.interface_id": "3",
        "ero_rro_subobjects.label": "17",
        "ero_rro_subobjects.ipv6_hop": V6,
        "ero_rro_subobjects.autonomous_system": "64500",
    },
    "rro": {"rro.flags.local_in_use": "0 1", "rro.flags.global_label": "1"},
    "xro": {"xro.sobj.lbit": "1 0", "xro.sobj.ipv4.attr": "2", "xro.sobj.srlg.id": "16909060"},
    "name": {
        "session_attribute.setup_priority": "3",
        "session_attribute.hold_priority": "2",
        "session_attribute.name": "hello",
    },
    "affinities": {
        "session_attribute.exclude_any": "0x00000001",
        "session_attribute.include_all": "0x00000004",
    },
    "protection": {"pi.flags.secondary_lsp": "1", "pi_link.flags.dedicated1plus1": "1"},
    "admin-call": {"admin_status.callmgmt": "1", "admin_status.delete": "1"},
    "stitching": {"lsp_attr.stitching": "1"},
    "pre-planned": {"lsp_attr.preplanned": "1"},
    "link-rfc3477": {"lsp_tunnel_if_id.router_id": A, "lsp_tunnel_if_id.interface_id": "9"},
    "message-id": {"message_id.epoch": str(0xABCDEF), "message_id.message_id": "77"},
    "ack": {"message_id_ack.message_id": "78"},
    "id-list": {"message_id_list.message_id": "1 2"},
    "hello": {"hello.source_instance": "0x00000001", "hello.destination_instance": "0x00000002"},
    "restart": {"restart_cap.restart_time": "5000", "restart_cap.recovery_time": "60000"},
    "integrity": {"integrity.key_identifier": "010203040506", "integrity.sequence_number": "9"},
}
NO_JUDGE = {"link-ipv4", "link-ipv6", "link-unnumbered", "link-fa", "inheritance", "xro-rfc6001"}


def datagram(payload):
    return ip.Datagram(A, B, ip.PROTOCOL_RSVP, payload)


def message(*names, kind=r.MessageType.PATH):
    return r.Message(kind, tuple(OBJECTS[name] for name in names))


@pytest.fixture(scope="module")
def seen():
    names = {f"rsvp.{field}" for fields in EXPECTED.values() for field in fields}
    packets = tshark.fields([datagram(message(name).encode()) for name in EXPECTED], *names)
    return dict(zip(EXPECTED, packets, strict=True))


@pytest.mark.parametrize("name", EXPECTED)
def test_values(name, seen):
    found = {field: " ".join(seen[name][f"rsvp.{field}"]) for field in EXPECTED[name]}
    assert found == EXPECTED[name]


def test_checksums_are_correct_and_nothing_is_malformed():
    # The unknown C-Type is one that tshark knows, and its contents are made up.
    names = sorted(OBJECTS.keys() - NO_JUDGE - {"unknown-c-type", "session"})
    packets = [datagram(message("session", name).encode()) for name in names]
    for name, text in zip(names, tshark.details(packets), strict=True):
        assert "Malformed" not in text, name
        assert text.count("[correct]") == 2, name  # IP and RSVP


def test_message_types_and_bundles():
    kinds = [kind for kind in r.MessageType if kind is not r.MessageType.BUNDLE]
    inner = tuple(message("session", kind=kind) for kind in kinds)
    bundle = r.Message(r.MessageType.BUNDLE, messages=inner)
    (packet,) = tshark.fields([datagram(bundle.encode())], "rsvp.msg")
    assert " ".join(packet["rsvp.msg"]) == "12 1 2 3 4 5 6 7 13 15 20 21 30"

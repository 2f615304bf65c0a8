"""`gmplsd demo`, and its capture as Wireshark reads it."""

import re
import subprocess

import pytest

from tests.cli.processes import GMPLSD
from tests.support import needs, tshark

R1, R2, R3, R4, X1, X2, X3, X4 = (f"192.0.2.{n}" for n in range(1, 9))
FIRST_WAVELENGTH = str(1 << 29 | 1 << 25)  # RFC 6205: DWDM, 100 GHz, n = 0
PATH, RESV = "rsvp.msg == 1", "rsvp.msg == 2"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    pcap = tmp_path_factory.mktemp("demo") / "demo.pcap"
    command = [*GMPLSD, "demo", "--pcap", pcap]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout, pcap


def rows(pcap, where, *names):
    """In order, with no repeats: a busy machine causes retransmissions."""
    packets = tshark.fields(pcap, *names, where=where)
    return list(dict.fromkeys(tuple(",".join(each[name]) for name in names) for each in packets))


def test_it_tells_the_whole_story(demo):
    story = (
        r"tunnel gold is up",
        r"psc-1  r1\W+r3\s+lsc +r1\W+x1\W+x2\W+x3\W+r3",
        r"delivered from r1 through gold",
        r"virtual psc-1 link of 10G",
        r" 0 new cross-connects",
        r"tunnel silver is up",
        r" 12 new cross-connects",  # both directions at five nodes, and the tunnel's two ends
        r"delivered from r4 through silver",
        r"tunnel standby is pre-planned",
        r" 0 new cross-connects\s+probe +lost",
        r" 4 new cross-connects\s+probe +delivered",
        r"30G of 40G.*20G of 40G.*20G of 40G.*10G of 20G",
    )
    assert re.search(".*".join(story), demo[0], re.DOTALL), demo[0]


@needs.tshark
def test_every_checksum_is_correct(demo):
    packets = tshark.details(demo[1])
    assert len(packets) > 100
    for text in packets:
        assert "[incorrect" not in text
        assert text.count("[correct]") >= 2  # of IP, and of OSPF or RSVP
    # Wireshark 4.0 knows LSP_TUNNEL_INTERFACE_ID only in a layout older than RFC 6107.
    assert tshark.complaints(demo[1], "not rsvp.object == 193") == []


@needs.tshark
def test_the_wavelength_is_signalled_hop_by_hop(demo):
    pcap = demo[1]
    session = f"rsvp.session.ip == {R3} and rsvp.sender.ip == {R1}"
    request = [f"rsvp.label_request.{each}" for each in ("lsp_encoding_type", "g_pid")]
    asked = f"{PATH} and {session} and rsvp.label_request.switching_type == 150"
    hops = [(R1, X1), (X1, X2), (X2, X3), (X3, R3)]
    assert rows(pcap, asked, "ip.src", "ip.dst", *request, "rsvp.tspec.token_bucket_rate") == [
        (*hop, "8", "0x8847", "1.25e+09") for hop in hops
    ]
    answered = f"{RESV} and {session} and rsvp.label.generalized_label == {FIRST_WAVELENGTH}"
    assert rows(pcap, answered, "ip.src", "ip.dst") == [(to, at) for at, to in reversed(hops)]


@needs.tshark
def test_the_tunnel_goes_from_end_to_end_of_the_wavelength(demo):
    stdout, pcap = demo
    names = ("ip.src", "ip.dst", "rsvp.label_request.switching_type")
    gold = 'rsvp.session_attribute.name == "gold"'
    assert rows(pcap, gold, *names, "rsvp.tspec.token_bucket_rate") == [(R1, R3, "1", "5e+08")]
    ((label,),) = rows(
        pcap, f"{RESV} and ip.src == {R3} and ip.dst == {R1}", "rsvp.label.generalized_label"
    )
    assert f"as label {label} in 193.1 THz" in stdout


@needs.tshark
def test_the_commit_drops_the_flag_of_the_same_lsp(demo):
    standby = f'rsvp.session_attribute.name == "standby" and ip.src == {R2}'
    planned, committed = rows(demo[1], standby, "rsvp.sender.lsp_id", "rsvp.lsp_attr.preplanned")
    assert planned == (committed[0], "1")
    assert committed[1] in ("", "0")


@needs.tshark
def test_ospf_floods_the_links_of_the_lab_file(demo):
    text = "\n".join(tshark.details(demo[1], "ospf.msg == 4"))
    lsas = [lsa for lsa in text.split("LSA-type ") if f"Advertising Router: {X3}\n" in lsa]
    (*_, to_x4) = (lsa for lsa in lsas if re.search(f"Link ID: {X4}\n", lsa) and "MPLS" in lsa)
    for line in (
        "Traffic Engineering Metric: 15",
        "Shared Risk Link Group: 3",
        "Lambda-Switch Capable (LSC) (150)",
    ):
        assert line in to_x4
    # 40 channels of 10G, in bytes a second.
    assert float(re.search(r"Maximum Bandwidth: (\S+) bytes", to_x4)[1]) == pytest.approx(5e10)

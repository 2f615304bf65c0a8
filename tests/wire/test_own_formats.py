"""The formats that are gmplsd's own: frames on emulated wires, and the Origin sub-TLV."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmplsd.model.drops import DropError
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Carrier, Interface, LinkKind, TeLink
from gmplsd.wire import frames
from gmplsd.wire.ospf import origin
from gmplsd.wire.ospf.te import LinkTlv


def number(bits, least=0):
    return st.integers(least, 2**bits - 1)


ipv4 = st.ip_addresses(v=4).map(str)
layers = st.sampled_from(Switching)
text = st.text(st.characters(categories=("L", "N", "P")), max_size=20)
interfaces = st.builds(Interface, st.ip_addresses().map(str), st.none()) | st.builds(
    Interface, ipv4, number(32)
)
labels = st.lists(st.tuples(layers, number(32)), max_size=4).map(tuple)
visits = st.lists(st.builds(frames.Visit, ipv4, text, text, labels), max_size=3).map(tuple)
any_frame = st.one_of(
    st.builds(
        frames.CarrierFrame,
        number(64),
        number(64),
        st.booleans(),
        st.booleans(),
        st.none() | number(64, 1),
    ),
    st.builds(
        frames.TrafficFrame,
        text,
        number(16),
        number(64),
        st.binary(max_size=40),
        st.booleans(),
        number(8),
        labels,
    ),
    st.builds(frames.ReportFrame, number(64), number(8), text, visits),
)
carriers = st.lists(
    st.builds(Carrier, interfaces, layers, st.lists(interfaces, max_size=4).map(tuple)), max_size=3
).map(tuple)


@given(interfaces, any_frame)
def test_a_frame_round_trips(link, frame):
    assert frames.decode(frames.encode(link, frame)) == (link, frame)


@given(interfaces, any_frame, st.data())
def test_a_damaged_frame_is_dropped_or_reads_as_another(link, frame, data):
    whole = frames.encode(link, frame)
    at = data.draw(st.integers(0, len(whole) - 1))
    for damaged in (whole[:at], whole[:at] + bytes((whole[at] ^ 0x81,)) + whole[at + 1 :]):
        with suppress(DropError):
            read = frames.decode(damaged)
            assert frames.decode(frames.encode(*read)) == read


@given(st.sampled_from(list(LinkKind)[1:]), carriers)
def test_a_dynamic_link_round_trips(kind, made_of):
    link = TeLink(
        "192.0.2.1", "192.0.2.2", local_addresses=("2001:db8::",), kind=kind, carriers=made_of
    )
    assert LinkTlv.decode(LinkTlv(link).encode(), "192.0.2.1").link == link


def test_ipv6_addresses_take_the_sub_tlvs_of_rfc_5329():
    link = TeLink("192.0.2.1", "192.0.2.2", local_addresses=("::1",), remote_addresses=("::2",))
    assert LinkTlv(link).encode().hex().endswith(f"00130010{1:032x}00140010{2:032x}")


def test_another_experiment_under_the_same_type_is_ignored():
    assert origin.decode(b"\1\2\3\4\5") == (LinkKind.PHYSICAL, ())
    with pytest.raises(DropError, match="truncated"):
        origin.decode(origin.encode(LinkKind.FA, ()) + b"\0")

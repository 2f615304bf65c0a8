"""Frames on an emulated wire. Each names the link by the end that sends it."""

from typing import NamedTuple

from gmplsd.model.drops import DropError
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Interface, RouterId
from gmplsd.wire.reader import Reader, pack_bytes, pack_interface

# The outermost label first.
Labels = tuple[tuple[Switching, int], ...]

_CARRIER, _TRAFFIC, _REPORT = 1, 2, 3


class CarrierFrame(NamedTuple):
    """The state of the fibre. Of two versions the higher holds, so either end can repair a cut."""

    sequence: int
    version: int
    cut: bool
    off: bool  # the sender has taken its end out of service
    answers: int | None = None  # the sequence number of a frame; None asks for an answer


class TrafficFrame(NamedTuple):
    """A probe, or with no probe ID an IP datagram of a routing adjacency."""

    trail: str  # where it should come out; forwarding never reads it
    size: int
    probe: int = 0
    datagram: bytes = b""
    round_trip: bool = False
    hops: int = 0
    labels: Labels = ()


class Visit(NamedTuple):
    node: RouterId
    name: str
    link: str
    labels: Labels


class ReportFrame(NamedTuple):
    """How a probe ended. It retraces the wires, and each node adds its visit."""

    probe: int
    hops: int
    loss: str  # empty if the probe was delivered
    visits: tuple[Visit, ...] = ()


Frame = CarrierFrame | TrafficFrame | ReportFrame


def _text(text: str) -> bytes:
    return pack_bytes(text.encode(errors="replace"))


def _labels(labels: Labels) -> bytes:
    return pack_bytes(b"".join(bytes((layer,)) + label.to_bytes(4) for layer, label in labels))


def _read_labels(reader: Reader) -> Labels:
    inner, labels = Reader(reader.sized()), []
    while inner.more:
        labels.append((Switching(inner.number(1)), inner.number(4)))
    return tuple(labels)


def encode(link: Interface, frame: Frame) -> bytes:
    match frame:
        case CarrierFrame(sequence, version, cut, off, answers):
            numbers = (sequence, version, answers or 0)
            kind, parts = _CARRIER, [*(each.to_bytes(8) for each in numbers), bytes((cut, off))]
        case TrafficFrame(trail, size, probe, datagram, round_trip, hops, labels):
            head = size.to_bytes(2) + probe.to_bytes(8) + bytes((round_trip, hops))
            kind, parts = _TRAFFIC, [head, _text(trail), _labels(labels), pack_bytes(datagram)]
        case ReportFrame(probe, hops, loss, visits):
            kind, parts = _REPORT, [probe.to_bytes(8), bytes((hops,)), _text(loss)]
            for node, name, arrival, labels in visits:
                parts += (pack_interface(Interface(node)), _text(name), _text(arrival))
                parts.append(_labels(labels))
    return b"".join((bytes((kind,)), pack_interface(link), *parts))


def decode(data: bytes) -> tuple[Interface, Frame]:
    reader = Reader(data)
    kind, link = reader.number(1), reader.interface()
    if kind == _CARRIER:
        sequence, version, answers = (reader.number(8) for _ in range(3))
        cut, off = map(bool, reader.take(2))
        return link, CarrierFrame(sequence, version, cut, off, answers or None)
    if kind == _TRAFFIC:
        size, probe, (round_trip, hops) = reader.number(2), reader.number(8), reader.take(2)
        trail, labels, datagram = reader.text(), _read_labels(reader), reader.sized()
        return link, TrafficFrame(trail, size, probe, datagram, bool(round_trip), hops, labels)
    if kind != _REPORT:
        raise DropError("unknown-type", f"frame type {kind}")
    probe, hops, loss, visits = reader.number(8), reader.number(1), reader.text(), []
    while reader.more:
        node = reader.interface().address
        visits.append(Visit(node, reader.text(), reader.text(), _read_labels(reader)))
    return link, ReportFrame(probe, hops, loss, tuple(visits))

"""The command: reads the file, prints each block and sums up."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Protocol

import typer

from gmplsd.cli.decode.routing import isis_blocks, ospf_blocks
from gmplsd.cli.decode.signalling import Signalling
from gmplsd.cli.decode.text import Block
from gmplsd.cli.decode.unwrap import ISIS, OSPF, RSVP, Control, Unwrapper
from gmplsd.cli.errors import fail
from gmplsd.cli.words import count
from gmplsd.model.drops import DropError
from gmplsd.wire import linklayer, pcap

_KINDS = {RSVP: "RSVP", OSPF: "OSPF-TE", ISIS: "IS-IS TE"}
_MALFORMED, _OTHER = "malformed", "other"


class _Reader(Protocol):
    def __call__(self, data: bytes, *, verify: bool) -> list[Block]: ...


def decode(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="As pcap or pcapng.")],
) -> None:
    """Print the RSVP, OSPF-TE and IS-IS TE content of a capture.

    Example: gmplsd decode lab.pcap
    """
    encoding = sys.stdout.encoding or "ascii"
    for paragraph in _paragraphs(_packets(file)):
        typer.echo(paragraph.encode(encoding, "backslashreplace").decode(encoding))


def _packets(file: Path) -> Iterator[pcap.Packet]:
    try:
        with file.open("rb") as stream:
            try:
                packets = pcap.read(stream)
            except DropError:
                fail(f"{file} is not a pcap or pcapng capture")
            yield from packets
    except OSError as error:
        fail(f"cannot read {file}: {error.strerror}")


def _paragraphs(packets: Iterable[pcap.Packet]) -> Iterator[str]:
    readers: dict[str, _Reader] = {RSVP: Signalling().blocks, OSPF: ospf_blocks, ISIS: isis_blocks}
    unwrapper = Unwrapper()
    tally: Counter[str] = Counter()
    link_types = set()
    notes = []
    start = None
    try:
        for packet in packets:
            start = packet.time if start is None else start
            link_types.add(packet.link_type)
            control = unwrapper.control(packet.network, packet.payload, packet.time)
            blocks = _blocks(control, readers[control.protocol]) if control else []
            if control is None or not blocks:
                tally[_OTHER] += 1
                continue
            unreadable = all(block.problem and not block.rows for block in blocks)
            tally[_MALFORMED if unreadable else _KINDS[control.protocol]] += 1
            origin = f"#{packet.number}  {packet.time - start:.6f}  {control.ends}".rstrip()
            for block in blocks:
                yield "\n".join(block.lines(origin)) + "\n"
    except DropError as error:
        damage = "is cut short" if error.reason == "truncated" else f"is damaged ({error})"
        notes.append(f"The capture {damage} after {count(tally.total(), 'packet')}.")
    if unwrapper.incomplete:
        notes.append(f"Fragments are missing from {count(unwrapper.incomplete, 'datagram')}.")
    for link_type in sorted(link_types - linklayer.READABLE):
        notes.append(f"Packets of link type {link_type} cannot be read.")
    kinds = (*_KINDS.values(), _MALFORMED, _OTHER)
    parts = ", ".join(f"{tally[kind]} {kind}" for kind in kinds if tally[kind])
    yield count(tally.total(), "packet") + (f": {parts}" if parts else "")
    yield from notes


def _blocks(control: Control, read: _Reader, *, verify: bool = True) -> list[Block]:
    if control.problem:
        return [Block(control.protocol, problem=control.problem)]
    try:
        return read(control.payload, verify=verify)
    except DropError as error:
        if error.reason != "bad-checksum":
            return [Block(control.protocol, problem=f"malformed ({error})")]
    # What such a packet says is often the very thing that the user is looking for.
    blocks = _blocks(control, read, verify=False)
    for block in blocks:
        block.problem = block.problem or "bad checksum"
    return blocks

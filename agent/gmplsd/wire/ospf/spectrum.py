"""The spectrum that a link has free (RFC 7579, RFC 7688 section 3, RFC 8363 section 4.1).

Each function that reads raises DropError.
"""

import struct
from collections.abc import Iterable
from functools import reduce
from operator import or_

from gmplsd.model.bandwidth import PRIORITIES
from gmplsd.model.drops import DropError
from gmplsd.model.spectrum import FLEXI, MAX_WIDTH, FrequencySlot, Spectrum, runs
from gmplsd.model.switching import WSON_LSC, Encoding
from gmplsd.wire.ospf.tlv import Tlv, decode_tlvs, encode_tlvs
from gmplsd.wire.reader import Reader

_AVAILABLE_LABELS, _FREQUENCY_BITMAP = 1, 11
_LIST, _EXCLUSIVE_LIST, _RANGE, _EXCLUSIVE_RANGE, _BITMAP = range(5)
_ANY_MATRIX, _SIMPLE_LABEL, _SIMPLE_LABEL_AND_COUNT = 0xFF, 0, 3
_MAX_SPAN = 4096  # channels; no band has more
_HEAD = struct.Struct("!HH")


def encode(spectrum: Spectrum) -> bytes:
    """The specific information of an ISCD: a sub-TLV for each set that some priorities share."""
    lowest = {free: priority for priority, free in enumerate(spectrum.free)}
    write = _frequency_bitmap if spectrum.is_flexi else _available_labels
    return encode_tlvs(write(spectrum, free, priority) for free, priority in lowest.items())


def decode(specific: bytes, band: Spectrum | None) -> Spectrum | None:
    """`band` is what the port's label restrictions allow. None if nothing is advertised."""
    parts = []
    for kind, value in decode_tlvs(specific):
        reader = Reader(value)
        if kind == _AVAILABLE_LABELS:
            flags = reader.take(4)[0]
            parts.append((flags, decode_label_set(reader, band)))
        elif kind == _FREQUENCY_BITMAP:
            parts.append(_read_frequency_bitmap(reader))
    sets = [each for _, each in parts if each]
    if not sets:
        return band._replace(free=(0,) * PRIORITIES) if band and parts else None
    if band is None or sets[0].is_flexi:
        band = _spanning(sets)
    if band.is_flexi and {flags for flags, _ in parts} == {0x80}:  # it has no priorities
        parts = [(0xFF, each) for _, each in parts]
    placed = [(flags, _placed(each, band)) for flags, each in parts if each]
    free = [
        reduce(or_, (units for flags, units in placed if flags << priority & 0x80), 0)
        for priority in range(PRIORITIES)
    ]
    return band._replace(free=tuple(free[free.index(each)] for each in free))  # equal sets are one


def encode_restriction(spectrum: Spectrum) -> bytes:
    """The wavelengths that the port has at all (RFC 7579 section 2.2.1)."""
    head = bytes((_ANY_MATRIX, _SIMPLE_LABEL, WSON_LSC, Encoding.LAMBDA))
    return head + encode_label_set(spectrum, spectrum.whole)


def decode_restrictions(values: Iterable[bytes]) -> Spectrum | None:
    """The wavelengths that any of them allows. Other kinds are left to signalling."""
    sets: list[Spectrum] = []
    for reader in map(Reader, values):
        matrix, kind, _, _ = reader.take(4)
        if matrix == _ANY_MATRIX and kind in (_SIMPLE_LABEL, _SIMPLE_LABEL_AND_COUNT):
            reader.take(4 * (kind == _SIMPLE_LABEL_AND_COUNT))
            sets += filter(None, [decode_label_set(reader, None)])
    return _union(sets) if sets else None


def encode_label_set(spectrum: Spectrum, units: int) -> bytes:
    """The shortest of a range, a list and a bitmap (RFC 7579 section 2.6)."""

    def labels(*channels: int) -> bytes:
        slots = (FrequencySlot(spectrum.spacing, spectrum.first + each) for each in channels)
        return b"".join(each.label.to_bytes(4) for each in slots)

    blocks, count = list(runs(units)), units.bit_count()
    action, number, body = _BITMAP, spectrum.size, labels(0) + _bitmap(units, spectrum.size)
    if len(blocks) == 1:
        action, number, body = _RANGE, 2, labels(blocks[0][0], blocks[0][-1])
    elif 0 < 4 * count < len(body):
        action, number, body = _LIST, count, labels(*(n for block in blocks for n in block))
    return _HEAD.pack(action << 12 | number, _HEAD.size + len(body)) + body


def decode_label_set(reader: Reader, band: Spectrum | None) -> Spectrum | None:
    """With one set in `free`, and None if that is empty. An exclusive set is taken from `band`."""
    head, length = _HEAD.unpack(reader.take(_HEAD.size))
    action, count = divmod(head, 1 << 12)
    body = Reader(reader.take(max(length - _HEAD.size, 0)))
    if action > _BITMAP:
        raise DropError("bad-value", f"label set action {action}")
    wanted = {_RANGE: 2, _EXCLUSIVE_RANGE: 2, _BITMAP: 1}.get(action, count)
    slots = [_channel(body.number(4)) for _ in range(wanted)]
    found = None
    if action == _BITMAP:
        found = Spectrum(slots[0].spacing, slots[0].n, count, (_read_bitmap(body, count),))
    elif slots:
        found = _union([Spectrum(each.spacing, each.n, 1, (1,)) for each in slots])
        found = found if action < _RANGE else found._replace(free=(found.whole,))
    if action not in (_EXCLUSIVE_LIST, _EXCLUSIVE_RANGE):
        return found
    if band is None:
        raise DropError("missing-tlv", "an exclusive label set, and no port label restriction")
    return band._replace(free=(band.free[0] & ~(_placed(found, band) if found else 0),))


def _flags(lowest: int) -> bytes:
    """What a priority can have, each higher one can (RFC 7579 section 2.4)."""
    return bytes((0xFF00 >> lowest + 1 & 0xFF, 0, 0, 0))


def _available_labels(spectrum: Spectrum, free: int, lowest: int) -> Tlv:
    return Tlv(_AVAILABLE_LABELS, _flags(lowest) + encode_label_set(spectrum, free))


def _frequency_bitmap(spectrum: Spectrum, free: int, lowest: int) -> Tlv:
    """A bit stands for the slot of m = 1 about a central frequency: the unit on either side."""
    widths = min(spectrum.size // 2, MAX_WIDTH).to_bytes(2) * (lowest + 1)
    count = spectrum.size - 1
    start = FLEXI << 28 | (spectrum.first + 1 & 0xFFFF) << 12 | count
    body = widths + bytes(len(widths) % 4) + start.to_bytes(4) + _bitmap(free & free >> 1, count)
    return Tlv(_FREQUENCY_BITMAP, _flags(lowest) + body)


def _read_frequency_bitmap(reader: Reader) -> tuple[int, Spectrum | None]:
    flags = reader.take(4)[0]
    reader.take((flags.bit_count() + 1) // 2 * 4)
    start = reader.number(4)
    if start >> 28 != FLEXI:
        raise DropError("bad-value", f"channel spacing {start >> 28} in a frequency bitmap")
    n, count = int.from_bytes((start >> 12 & 0xFFFF).to_bytes(2), signed=True), start & 0xFFF
    centres = _read_bitmap(reader, count)
    return flags, Spectrum(FLEXI, n - 1, count + 1, (centres | centres << 1,))


def _bitmap(units: int, count: int) -> bytes:
    """The lowest comes first."""
    size = -(-count // 32) * 4
    return int(f"{units:0{8 * size}b}"[::-1], 2).to_bytes(size)


def _read_bitmap(reader: Reader, count: int) -> int:
    size = -(-count // 8)
    return int(f"{reader.number(size):0{8 * size}b}"[::-1], 2) & (1 << count) - 1


def _channel(label: int) -> FrequencySlot:
    slot = FrequencySlot.of(label)
    if slot is None or slot.spacing == FLEXI:
        raise DropError("bad-value", f"{label:#010x} is no wavelength of the fixed DWDM grid")
    return slot


def _spanning(sets: list[Spectrum]) -> Spectrum:
    first, stop = min(each.first for each in sets), max(each.first + each.size for each in sets)
    if stop - first > _MAX_SPAN:
        raise DropError("bad-value", f"a label set spans {stop - first} channels")
    return Spectrum(sets[0].spacing, first, stop - first, ())


def _union(sets: list[Spectrum]) -> Spectrum:
    band = _spanning(sets)
    return band._replace(free=(reduce(or_, (_placed(each, band) for each in sets)),))


def _placed(part: Spectrum, band: Spectrum) -> int:
    """The one set of `part`, counted from the start of `band`."""
    if part.spacing != band.spacing:
        raise DropError("bad-value", "labels of several channel spacings")
    shift, units = part.first - band.first, part.free[0]
    return (units << shift if shift >= 0 else units >> -shift) & band.whole

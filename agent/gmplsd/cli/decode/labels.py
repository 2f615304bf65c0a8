"""Labels and traffic parameters as text."""

import math

from gmplsd.cli.decode.text import hexadecimal, when
from gmplsd.model.bandwidth import format_rate, from_wire
from gmplsd.model.spectrum import FrequencySlot, from_words, is_flexi
from gmplsd.model.switching import FLEXI_GRID_LSC, WSON_LSC, Encoding, Switching
from gmplsd.wire import rsvp

# What gives a generalized label its meaning (RFC 3471 section 3.2), if the capture has it.
Layer = tuple[Switching, Encoding | None] | None

_UNASSIGNED = 0xFFFFFFFF  # RFC 8359
_MPLS_RESERVED = {
    0: "explicit null",
    1: "router alert",
    2: "IPv6 explicit null",
    3: "implicit null",
}
_DWDM, _CWDM = 1, 2
_DWDM_SPACING_GHZ = {1: 100, 2: 50, 3: 25, 4: 12.5}
_SIGNALS = dict(enumerate(("VC-11", "VC-12", "VT3", "VC-2", "VC-3", "VC-4"), 1))
_SIGNALS |= {signal: f"STM-{n}" for signal, n in enumerate((0, 1, 4, 16, 64, 256), 7)}
_SIGNALS[20] = "VC-3 via AU-3"
_GRANULARITY = {0: "as signalled", 1: "port", 2: "frame"}


def label_phrases(words: rsvp.Words, c_type: int, layer: Layer) -> list[str]:
    if c_type == rsvp.MPLS_LABEL:
        layer = Switching.PSC_1, None
    if layer and layer[0] in (WSON_LSC, FLEXI_GRID_LSC):
        layer = Switching.LSC, layer[1]
    if words and is_flexi(words[0]):
        return [str(FrequencySlot.of(each) or _number(each)) for each in from_words(words)]
    return [_label(word, layer) for word in words]


def _label(word: int, layer: Layer) -> str:
    match layer:
        case _ if word == _UNASSIGNED:
            return "unassigned"
        case (switching, _) if switching.is_packet:
            return f"{word} ({_MPLS_RESERVED[word]})" if word in _MPLS_RESERVED else str(word)
        case (Switching.L2SC, _) if word < 4096:
            return f"VLAN {word}"
        case (Switching.TDM | Switching.LSC, _) if word == 0:
            return "null"
        case (Switching.TDM, Encoding.SDH | None):  # RFC 4606 section 3
            u, k, l_branch, m = (word >> shift & 0xF for shift in (12, 8, 4, 0))
            return f"S{word >> 16} U{u} K{k} L{l_branch} M{m}"
        case (Switching.LSC, _):
            return _wavelength(word)
        case (Switching.FSC, _):
            return f"port {word}"
    return _number(word)


def _number(word: int) -> str:
    return str(word) if word < 1 << 20 else f"{word:#010x}"


def _wavelength(word: int) -> str:
    """RFC 6205 section 3."""
    grid, spacing, laser = word >> 29, word >> 25 & 0xF, word >> 16 & 0x1FF
    n = int.from_bytes(word.to_bytes(4)[2:], signed=True)
    if grid == _DWDM and spacing in _DWDM_SPACING_GHZ:
        channel = f"{(193_100 + n * _DWDM_SPACING_GHZ[spacing]) / 1000:.8g} THz"
    elif grid == _CWDM and spacing == 1:
        channel = f"{1471 + 20 * n} nm"
    else:
        return _number(word)
    return channel + when(laser, f" (laser {laser})")


def traffic_phrases(traffic: rsvp.Traffic) -> list[str]:
    match traffic:
        case rsvp.TokenBucket(rate, size, peak, smallest, largest):
            return [
                format_rate(from_wire(rate)),
                when(peak != rate and 0 < peak < math.inf, f"peak {format_rate(from_wire(peak))}"),
                f"burst {size:.0f} bytes",
                when(smallest, f"min policed unit {smallest}"),
                f"max packet {largest}",
            ]
        case rsvp.NullService(largest):
            return ["null service", f"max packet {largest}"]
        case rsvp.Sson(width):
            return [f"slot of {12.5 * width:g} GHz"]
        case rsvp.SonetSdh():
            return _sdh_phrases(traffic)
        case rsvp.Ethernet(granularity, mtu, tlvs):
            head = [f"Ethernet {_GRANULARITY.get(granularity, granularity)}", f"MTU {mtu}"]
            return head + [phrase for tlv in tlvs for phrase in _ethernet_phrases(tlv)]


def _sdh_phrases(sdh: rsvp.SonetSdh) -> list[str]:
    name = _SIGNALS.get(sdh.signal_type, f"signal type {sdh.signal_type}")
    name += when(sdh.rcc and sdh.ncc > 1, f"-{sdh.ncc}c") + when(sdh.nvc, f"-{sdh.nvc}v")
    return [
        when(sdh.multiplier != 1, f"{sdh.multiplier} x ") + name,
        when(sdh.bandwidth, format_rate(sdh.bandwidth)),
        when(sdh.rcc > 1, f"concatenation {sdh.rcc:#04x}"),
        when(sdh.transparency, f"transparency {sdh.transparency:#x}"),
        when(sdh.profile, f"profile {sdh.profile:#x}"),
    ]


def _ethernet_phrases(tlv: rsvp.BandwidthProfile | rsvp.Tlv) -> list[str]:
    if isinstance(tlv, rsvp.Tlv):
        return [f"TLV {tlv.type} {hexadecimal(tlv.value)}"]
    return [
        when(tlv.index, f"profile {tlv.index}"),
        f"CIR {format_rate(from_wire(tlv.cir))}",
        f"CBS {tlv.cbs:.0f} bytes",
        when(tlv.eir, f"EIR {format_rate(from_wire(tlv.eir))}"),
        when(tlv.ebs, f"EBS {tlv.ebs:.0f} bytes"),
        when(tlv.flags & 1, "coupled"),
        when(tlv.flags & 2, "colour-aware"),
    ]

"""Switching types, encodings and payloads (RFC 3471 section 3.1.1)."""

from functools import cached_property

from gmplsd.model.codepoint import CodePoint


class Switching(CodePoint):
    """The codes rise as the layers descend, so `upper < lower` (RFC 4206 section 5.1)."""

    PSC_1 = 1
    PSC_2 = 2
    PSC_3 = 3
    PSC_4 = 4
    L2SC = 51
    TDM = 100
    LSC = 150
    FSC = 200

    @cached_property
    def is_packet(self) -> bool:
        return 1 <= self <= 4

    @cached_property
    def is_circuit(self) -> bool:
        """A label of this type is a resource: a time slot, a wavelength or a port."""
        return self >= 100

    @cached_property
    def is_channel(self) -> bool:
        """An LSP of this type takes a whole channel, whatever its rate."""
        return self >= 150


# On the wire only. Inside, the wavelength layer is LSC on either grid.
WSON_LSC, FLEXI_GRID_LSC = Switching(151), Switching(152)  # RFC 7688, RFC 8363


class Encoding(CodePoint):
    PACKET = 1
    ETHERNET = 2
    PDH = 3
    SDH = 5
    DIGITAL_WRAPPER = 7
    LAMBDA = 8
    FIBER = 9
    FIBER_CHANNEL = 11
    NO_WIRE_ACCESS = 0xFF  # only as the upper encoding of an IACD (RFC 6001 section 3.2.1)


class Payload(CodePoint):
    """The G-PID: what an LSP carries."""

    UNKNOWN = 0
    POS = 31
    ETHERNET = 33
    SDH = 34
    LAMBDA = 37
    IPV4 = 0x0800
    IPV6 = 0x86DD
    MPLS = 0x8847


def native_encoding(switching: Switching) -> Encoding:
    """The encoding that a layer has unless it is configured with another."""
    return _NATIVE_ENCODING.get(switching, Encoding.PACKET)


def passes(switching: Switching, offered: Encoding, wanted: Encoding) -> bool:
    """Whether an interface with the encoding `offered` switches an LSP that has `wanted`.

    A packet interface names its framing, and a photonic one is blind to it (RFC 4202 section 3).
    """
    if offered == wanted or switching.is_packet:
        return True
    return switching.is_channel and offered in (Encoding.LAMBDA, Encoding.FIBER)


def payload_of(client: Switching) -> Payload:
    """The G-PID of an LSP that carries the layer `client`."""
    return _PAYLOAD.get(client, Payload.MPLS)


def carries(payload: Payload, client: Switching) -> bool:
    """Whether a `client` fabric can take what an LSP with this G-PID delivers."""
    if client.is_packet:
        # 28 to 31 are the four kinds of packet over SONET.
        return payload in (Payload.MPLS, Payload.IPV4, Payload.IPV6) or 28 <= payload <= 31
    if client is Switching.L2SC:
        return payload in (Payload.ETHERNET, 45, 46)  # 45 and 46 are DIX only and 802.3 only
    return payload == payload_of(client)


_NATIVE_ENCODING = {
    Switching.L2SC: Encoding.ETHERNET,
    Switching.TDM: Encoding.SDH,
    Switching.LSC: Encoding.LAMBDA,
    Switching.FSC: Encoding.FIBER,
}
_PAYLOAD = {
    Switching.L2SC: Payload.ETHERNET,
    Switching.TDM: Payload.SDH,
    Switching.LSC: Payload.LAMBDA,
    Switching.FSC: Payload.LAMBDA,
}

"""gmplsd's own TLVs in LSP_ATTRIBUTES, which other nodes pass on (RFC 5420 section 4.2)."""

import struct

from gmplsd.model.caches import recurring
from gmplsd.model.policy import (
    ANY_ROUTE,
    MAX_CANDIDATES,
    NO_POLICY,
    Assignment,
    Grooming,
    Objective,
    Policy,
)
from gmplsd.model.request import Demand
from gmplsd.wire.rsvp import LspAttributes, Tlv

_MAGIC = b"gmp\0"
_VPN, _SIGNAL, _POLICY = 65280, 65281, 65282
_RATE_AND_REACH = struct.Struct("!QI")


def vpn_tlv(vpn: int) -> Tlv:
    return Tlv(_VPN, _MAGIC + vpn.to_bytes(4))


def signal_tlv(demand: Demand) -> Tlv:
    """RFC 7792 signals a slot, and nothing of what is in it."""
    return Tlv(_SIGNAL, _MAGIC + _RATE_AND_REACH.pack(demand.bandwidth, demand.reach))


def policy_tlv(policy: Policy) -> Tlv:
    """For the nodes further on that choose a lower-layer route or a wavelength."""
    return Tlv(_POLICY, _MAGIC + bytes(each or 0 for each in policy))


def vpn(attributes: LspAttributes | None) -> int | None:
    value = _value(attributes, _VPN)
    return None if value is None else int.from_bytes(value)


def signal(attributes: LspAttributes | None) -> tuple[int, int]:
    """The rate and the reach. Both are 0 if the ingress does not say."""
    value = _value(attributes, _SIGNAL) or b""
    return _RATE_AND_REACH.unpack_from(value.ljust(_RATE_AND_REACH.size, b"\0"))


@recurring(maxsize=256)
def policy(attributes: LspAttributes | None) -> Policy:
    """A value that this node does not know is left to its own policy."""
    value = _value(attributes, _POLICY)
    if value is None or len(value) < 4:
        return NO_POLICY
    return Policy(
        next((each for each in Objective if each == value[0]), None),
        value[1] if 0 < value[1] <= MAX_CANDIDATES or value[1] == ANY_ROUTE else None,
        next((each for each in Assignment if each == value[2]), None),
        next((each for each in Grooming if each == value[3]), None),
    )


def _value(attributes: LspAttributes | None, kind: int) -> bytes | None:
    for tlv in attributes.tlvs if attributes else ():
        if tlv.type == kind and tlv.value.startswith(_MAGIC):
            return tlv.value[len(_MAGIC) :]
    return None

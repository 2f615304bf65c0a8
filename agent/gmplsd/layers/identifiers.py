"""The names and identifiers of dynamic links. They follow from what is signalled, so both ends
agree on them, and a node that restarts arrives at the same ones."""

import re
from ipaddress import ip_address
from zlib import crc32

from gmplsd.model.telink import Address, Interface, RouterId

_CORE_CONNECTION = re.compile(r"vpn:([0-9]+):([0-9]+)")


def dynamic_id(name: str) -> int:
    """Configured identifiers have the top bit clear. All ones is reserved."""
    return min(0x80000000 | crc32(name.encode()), 0xFFFFFFFE)


def own_end(node: RouterId, configured: int | Address | None, name: str) -> Interface:
    if isinstance(configured, str):
        return Interface(configured)
    return Interface(node, dynamic_id(name) if configured is None else configured)


def answering_end(node: RouterId, theirs: Interface, name: str) -> Interface:
    """For a numbered link, the other address of its /31 or /127."""
    if theirs.id is not None:
        return Interface(node, dynamic_id(name))
    address = ip_address(theirs.address)
    return Interface(str(type(address)(int(address) ^ 1)))


def core_connection(vpn: int, tunnel_id: int) -> str:
    return f"vpn:{vpn}:{tunnel_id}"


def vpn_named(session_name: str, tunnel_id: int) -> int | None:
    """The VPN whose core connection would have that name."""
    match = _CORE_CONNECTION.fullmatch(session_name)
    return int(match[1]) if match and int(match[2]) == tunnel_id else None

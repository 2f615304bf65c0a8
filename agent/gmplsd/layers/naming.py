"""The names and identifiers of dynamic links. They follow from what is signalled, so both ends
agree on them, and a node that restarts arrives at the same ones."""

from ipaddress import ip_address
from zlib import crc32

from gmplsd.fabric.driver import FA_PREFIX
from gmplsd.model.telink import Address, Interface, RouterId

VPN_PREFIX = "vpn:"


def data_link_name(trail: str) -> str:
    return FA_PREFIX + trail


def trail_of(data_link: str) -> str | None:
    """None for a physical link, whose name has no colon."""
    return data_link.removeprefix(FA_PREFIX) if data_link.startswith(FA_PREFIX) else None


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


def vpn_of(session_name: str) -> int | None:
    """The VPN that a core connection called `vpn:ID:TUNNEL-ID` is for."""
    prefix, _, rest = session_name.partition(":")
    number = rest.partition(":")[0]
    is_number = number.isascii() and number.isdecimal()
    return int(number) if f"{prefix}:" == VPN_PREFIX and is_number else None

"""A trail is all the LSPs of one tunnel. Each node on its way arrives at the same name for it."""

from gmplsd.model.settings import NO_VPN
from gmplsd.model.telink import Address

_LINK_PREFIX = "fa:"
_QUALIFIER = "+"


def name(source: Address, tunnel_id: int, vpn: int = NO_VPN) -> str:
    return f"{source}:{tunnel_id}/{vpn}" if vpn else f"{source}:{tunnel_id}"


def qualified(trail: str, destination: Address, extended_id: Address) -> str:
    """For a session whose name another has at this node. A peer may use one tunnel ID for many."""
    return f"{trail}{_QUALIFIER}{destination}{_QUALIFIER}{extended_id}"


def unqualified(trail: str) -> str:
    return trail.partition(_QUALIFIER)[0]


def source_of(trail: str) -> Address:
    return trail.rpartition(":")[0]


def link_of(trail: str) -> str:
    """The name of the data link that the trail forms."""
    return _LINK_PREFIX + trail


def forming(link: str) -> str | None:
    """The trail that forms a data link. None for a physical one, whose name has no colon."""
    return link.removeprefix(_LINK_PREFIX) if link.startswith(_LINK_PREFIX) else None

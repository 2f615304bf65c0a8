"""A trail is all the LSPs of one tunnel. Each node on its way arrives at the same name for it."""

from gmplsd.model.settings import NO_VPN
from gmplsd.model.telink import Address

_LINK_PREFIX = "fa:"


def name(source: Address, tunnel_id: int, vpn: int = NO_VPN) -> str:
    return f"{source}:{tunnel_id}/{vpn}" if vpn else f"{source}:{tunnel_id}"


def source_of(trail: str) -> Address:
    return trail.rpartition(":")[0]


def link_of(trail: str) -> str:
    """The name of the data link that the trail forms."""
    return _LINK_PREFIX + trail


def forming(link: str) -> str | None:
    """The trail that forms a data link. None for a physical one, whose name has no colon."""
    return link.removeprefix(_LINK_PREFIX) if link.startswith(_LINK_PREFIX) else None

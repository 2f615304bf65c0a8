"""A session name is cut to 255 bytes and shown with escapes, so it does not identify a tunnel."""

from gmplsd.engine.node import Node
from gmplsd.model import trails
from gmplsd.model.settings import NO_VPN
from gmplsd.wire.rsvp import SessionAttribute, session_name


def as_signalled(name: str) -> str:
    """The name of a tunnel or a Call as the other nodes on its way show it."""
    return SessionAttribute(name=session_name(name)).text


def tunnel_name(node: Node, trail: str | None, signalled: str) -> str:
    """The configured name if the trail starts at this node, and else the one that is signalled."""
    names = node.hub.tunnel_ids.altered_names
    if not (names and trail and node.links.is_ours(trails.source_of(trail), NO_VPN)):
        return signalled
    tunnel_id = trails.unqualified(trail).rpartition(":")[2]
    name = names.get(int(tunnel_id)) if tunnel_id.isdecimal() else None
    return name if name and as_signalled(name) == signalled else signalled

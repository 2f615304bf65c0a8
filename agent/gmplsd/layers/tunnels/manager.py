"""The configured tunnels of a node."""

from gmplsd.layers.tunnels.tunnel import Services, Tunnel
from gmplsd.model.settings import TunnelSettings
from gmplsd.rsvp import traffic
from gmplsd.rsvp.messages import Path
from gmplsd.wire.rsvp import session_name
from gmplsd.wire.rsvp.session import MAX_NAME_SIZE


class Tunnels:
    def __init__(self, services: Services) -> None:
        self._services = services
        self.by_name: dict[str, Tunnel] = {}  # those that are enabled

    def configure(self, name: str, settings: TunnelSettings | None) -> None:
        tunnel = self.by_name.get(name)
        if settings is None:
            if tunnel:
                del self.by_name[name]
                tunnel.close()
        elif tunnel is None:
            tunnel = self.by_name[name] = Tunnel(self._services, settings)
            tunnel.configure(settings)
        elif settings != tunnel.settings:
            tunnel.configure(settings)

    def named_by(self, path: Path) -> Tunnel | None:
        name = path.attribute.name if path.attribute else b""
        tunnel = self.by_name.get(name.decode(errors="replace"))
        if tunnel is None and len(name) > MAX_NAME_SIZE - 4:
            matches = (t for each, t in self.by_name.items() if session_name(each) == name)
            tunnel = next((each for each in matches if not each.tunnel_id), None)
        return tunnel

    def owner_of(self, path: Path) -> Tunnel | None:
        """The configured tunnel that an LSP from before a restart can go back to."""
        tunnel = self.named_by(path)
        if tunnel is None or tunnel.tunnel_id:
            return None
        request, layer = tunnel.settings.request, traffic.layer_of(path.request)
        ours = request.switching, request.bidirectional, request.stitching
        if ours != (layer, path.upstream is not None, path.is_stitching):
            return None
        signalled = path.sender.address, path.session.endpoint, path.session.call_id
        return tunnel if tunnel.has_addressing(signalled) else None

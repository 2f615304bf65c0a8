"""What a Hello must agree on (RFC 2328 section 10.5), and the one that we send (section 9.5)."""

from ipaddress import IPv4Address

from gmplsd.model.telink import Address, RouterId
from gmplsd.ospf.api import Setting
from gmplsd.ospf.mismatches import Difference, MismatchError
from gmplsd.ospf.port import Port
from gmplsd.wire.ospf.lsa import OPTION_EXTERNAL
from gmplsd.wire.ospf.packet import Hello


def compose(port: Port, neighbors: tuple[RouterId, ...]) -> Hello:
    settings = port.settings
    return Hello(
        port.mask,
        settings.hello_interval,
        OPTION_EXTERNAL,
        settings.priority,
        settings.dead_interval,
        port.designated,
        port.backup,
        neighbors,
    )


def check(port: Port, hello: Hello, source: Address, *, broadcast: bool) -> None:
    """Raises MismatchError with every difference, so that one look mends them all."""
    ours, found = port.settings, {}
    if hello.hello_interval != ours.hello_interval:
        times = f"{hello.hello_interval} s", f"{ours.hello_interval} s"
        found["hello-interval-mismatch"] = Difference(Setting.HELLO_INTERVAL, *times)
    if hello.dead_interval != ours.dead_interval:
        times = f"{hello.dead_interval} s", f"{ours.dead_interval} s"
        found["dead-interval-mismatch"] = Difference(Setting.DEAD_INTERVAL, *times)
    if not hello.options & OPTION_EXTERNAL:
        found["options-mismatch"] = Difference(Setting.AREA_TYPE, "stub or NSSA", "normal")
    if broadcast and not (hello.network_mask == port.mask and port.is_on_subnet(source)):
        length = int(IPv4Address(hello.network_mask)).bit_count()
        subnets = f"{source}/{length}", f"{ours.address}/{ours.prefix_length}"
        found["subnet-mismatch"] = Difference(Setting.SUBNET, *subnets)
    if hello.names_routers and not broadcast:
        types = "broadcast", "point-to-point"
        found["network-type-mismatch"] = Difference(Setting.NETWORK_TYPE, *types)
    if found:
        raise MismatchError(next(iter(found)), *found.values())

"""OSPF-TE LSAs, the network LSAs of their segments, and IS-IS link-state PDUs as text."""

from collections.abc import Iterator

from gmplsd.cli.decode import optical
from gmplsd.cli.decode.text import Block, Row, flag_names, hexadecimal, per_priority, quoted, when
from gmplsd.model.bandwidth import PRIORITIES, format_rate
from gmplsd.model.drops import DropError
from gmplsd.model.optics import kilometres
from gmplsd.model.telink import Iacd, Iscd, LinkKind, Protection, TeLink
from gmplsd.wire import isis
from gmplsd.wire.ospf import optical_node
from gmplsd.wire.ospf.lsa import DO_NOT_AGE, MAX_AGE, Lsa, LsaType
from gmplsd.wire.ospf.packet import LinkStateUpdate, Packet
from gmplsd.wire.ospf.te import TeLsa, is_te
from gmplsd.wire.ospf.topology import NetworkLsa

_CONCATENATION = {True: "arbitrary concatenation", False: "standard concatenation", None: ""}


def ospf_blocks(data: bytes, *, verify: bool) -> list[Block]:
    packet = Packet.decode(data, verify=verify)
    if not isinstance(packet.body, LinkStateUpdate):
        return []
    return [
        (_lsa_block if is_te(lsa.header.key) else _network_block)(lsa, packet)
        for lsa in packet.body.lsas
        if is_te(lsa.header.key) or lsa.header.key.type is LsaType.NETWORK
    ]


def _version(lsa: Lsa, packet: Packet) -> Row:
    header = lsa.header
    return "version", [
        f"sequence {header.sequence:#010x}",
        "flushed" if header.age & ~DO_NOT_AGE >= MAX_AGE else f"age {header.age} s",
        f"area {packet.area}",
        when(packet.instance_id, f"OSPF instance {packet.instance_id}"),
    ]


def _network_block(lsa: Lsa, packet: Packet) -> Block:
    _, address, router = lsa.header.key
    title = f"OSPF network LSA of {router}"
    try:
        body = NetworkLsa.decode(lsa.body)
    except DropError as error:
        return Block(title, problem=f"malformed ({error})")
    rows: list[Row] = [
        _version(lsa, packet),
        ("segment", [f"designated router {address}", f"mask {body.mask}"]),
        ("routers", list(body.routers)),
    ]
    return Block(title, rows, when(not lsa.checksum_ok, "bad LSA checksum"))


def _lsa_block(lsa: Lsa, packet: Packet) -> Block:
    header, router = lsa.header, lsa.header.key.advertising_router
    title = f"OSPF-TE LSA {header.key.opaque_id} of {router}"
    try:
        body = TeLsa.decode(lsa.body, router)
    except DropError as error:
        return Block(title, problem=f"malformed ({error})")
    rows = [_version(lsa, packet)]
    if body.router_address is not None:
        rows.append(("router address", [body.router_address]))
    for each in body.links:
        rows += _link_rows(each.link)
        rows += [(f"  sub-TLV {tlv.type}", [hexadecimal(tlv.value)]) for tlv in each.unknown]
    for tlv in body.unknown:
        said = optical.node_rows(optical_node.decode([tlv]))
        rows += said or [(f"TLV {tlv.type}", [hexadecimal(tlv.value)])]
    return Block(title, rows, when(not lsa.checksum_ok, "bad LSA checksum"))


def isis_blocks(data: bytes, *, verify: bool) -> list[Block]:
    pdu = isis.LinkStatePdu.decode(data, verify=verify)
    if not any(map(_is_te, pdu.tlvs)):
        return []
    lifetime = f"lifetime {pdu.lifetime} s" if pdu.lifetime else "purged"
    rows: list[Row] = [("version", [f"sequence {pdu.sequence:#010x}", lifetime])]
    for tlv in pdu.tlvs:
        match tlv:
            case isis.Hostname(name):
                rows.append(("hostname", [quoted(name)]))
            case isis.TeRouterId(router_id):
                rows.append(("router address", [router_id]))
            case isis.SrlgTlv(node, (local, remote), srlgs):
                link = [f"to {node}", _ends(local, remote)]
                rows += [("link", link), ("  SRLGs", list(map(str, srlgs)))]
            case isis.ExtendedReachability(neighbors):
                for each in neighbors:
                    rows += _link_rows(each.link, f"metric {each.default_metric}")
                    rows += [(f"  sub-TLV {t.type}", [hexadecimal(t.value)]) for t in each.unread]
    return [Block(f"IS-IS level {pdu.level} LSP {pdu.node}-{pdu.fragment:02x}", rows)]


def _is_te(tlv: object) -> bool:
    """A router without traffic engineering uses TLV 22 too, for its wide metrics."""
    if isinstance(tlv, isis.ExtendedReachability):
        return any(isis.SubTlv(kind).known for each in tlv.neighbors for kind in each.order)
    return isinstance(tlv, isis.SrlgTlv | isis.TeRouterId)


def _ends(local: int | str | None, remote: int | str | None) -> str:
    kind = when(isinstance(local or remote, int), "interface ")
    if local and remote:
        return f"{kind}{local} > {remote}"
    return when(local, f"local {kind}{local}") + when(remote, f"remote {kind}{remote}")


def _link_rows(link: TeLink, *more: str) -> Iterator[Row]:
    summary = [
        f"to {link.remote_node}{when(link.multi_access, ' (multi-access)')}",
        _ends(" ".join(link.local_addresses), " ".join(link.remote_addresses)),
        _ends(link.local_id, link.remote_id),
        *more,
        when(link.metric is not None, f"TE metric {link.metric}"),
        when(link.admin_group, f"groups {link.admin_group or 0:#x}"),
    ]
    yield "link", summary
    limits = {"maximum": link.max_bandwidth, "reservable": link.max_reservable}
    rates = [f"{name} {format_rate(rate)}" for name, rate in limits.items() if rate is not None]
    if rates:
        yield "  bandwidth", rates
    if link.unreserved is not None:
        yield "  unreserved", per_priority(link.unreserved)
    if link.protection is not None:
        yield "  protection", flag_names(Protection, link.protection)
    if link.srlgs:
        yield "  SRLGs", list(map(str, link.srlgs))
    for iscd in link.iscds:
        yield "  ISCD", iscd_phrases(iscd)
    for iacd in link.iacds:
        yield "  IACD", _iacd_phrases(iacd)
    if link.kind is not LinkKind.PHYSICAL:
        routes = (f"{e.switching} by {' '.join(map(str, e.hops))}" for e in link.carriers)
        yield "  origin", [link.kind.keyword, *routes]
    if link.spectrum:
        yield from optical.spectrum_rows(link.spectrum)
    if link.length:
        yield "  length", [kilometres(link.length)]
    if link.channel_rate:
        yield "  limits", [f"wavelengths of {format_rate(link.channel_rate)}"]
    if link.open_priorities < PRIORITIES:
        yield "  limits", [f"no LSP from priority {link.open_priorities} on"]


def _max_lsp(descriptor: Iscd | Iacd) -> list[str]:
    first, *rest = per_priority(descriptor.max_lsp_bandwidth)
    return [f"max LSP {first}", *rest]


def iscd_phrases(iscd: Iscd) -> list[str]:
    return [
        f"{iscd.switching}/{iscd.encoding}",
        *_max_lsp(iscd),
        when(iscd.min_lsp_bandwidth, f"min LSP {format_rate(iscd.min_lsp_bandwidth or 0)}"),
        when(iscd.mtu is not None, f"MTU {iscd.mtu}"),
        _CONCATENATION[iscd.arbitrary],
        when(iscd.specific, f"specific {hexadecimal(iscd.specific)}"),
    ]


def _iacd_phrases(iacd: Iacd) -> list[str]:
    upper = f"{iacd.upper_switching}/{iacd.upper_encoding}"
    return [
        f"{upper} over {iacd.lower_switching}/{iacd.lower_encoding}",
        *_max_lsp(iacd),
        when(iacd.specific, f"specific {hexadecimal(iacd.specific)}"),
    ]

"""A local link as a TE link (RFC 4202; for bundles RFC 4201 section 3)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from operator import or_

from gmplsd.model.bandwidth import PRIORITIES, PerPriority
from gmplsd.model.sdh import STANDARD_SIGNALS
from gmplsd.model.settings import Capability, Medium
from gmplsd.model.spectrum import Spectrum
from gmplsd.model.switching import Encoding, Switching, native_encoding
from gmplsd.model.telink import UNUSABLE_METRIC, Carrier, Iacd, Iscd, RouterId, TeLink
from gmplsd.te.datalink import DataLink
from gmplsd.te.link import LocalLink, Pool

_NOTHING: PerPriority = (0,) * PRIORITIES


def describe(
    link: LocalLink, node: RouterId, remote: RouterId, pools: Mapping[str, Pool]
) -> TeLink:
    """`remote` is the far node's router ID, whichever of its addresses the link was given."""
    settings, medium = link.settings, link.medium
    near, far = settings.ends
    usable = [each.data for each in link.members if each.data.takes_lsps]
    if link.potential:
        capacity, unreserved = medium.capacity, link.potential.budget.available
    else:
        capacity = sum(each.data.medium.capacity for each in link.members)
        budgets = (each.budget.available for each in usable)
        unreserved = tuple(map(sum, zip(_NOTHING, *budgets, strict=True)))
    spectrum, channel_rate = _spectrum(link), _channel_rate(link, pools)
    has_bandwidth = not medium.grid.is_flexi
    return TeLink(
        local_node=node,
        remote_node=remote,
        local_id=near.id,
        remote_id=far.id,
        local_addresses=(near.address,) if near.id is None else (),
        remote_addresses=(far.address,) if far.id is None else (),
        metric=settings.metric,
        max_bandwidth=capacity if has_bandwidth else None,
        max_reservable=capacity if has_bandwidth else None,
        unreserved=unreserved if has_bandwidth else None,
        admin_group=settings.admin_group,
        protection=settings.protection,
        srlgs=settings.srlgs,
        iscds=tuple(
            descriptor(each, medium, _largest(link, usable, index))
            for index, each in enumerate(medium.capabilities)
        ),
        iacds=tuple(_iacds(link, pools)),
        kind=link.kind,
        carriers=tuple(
            Carrier(each.ends.far, carrying.switching, carrying.hops)
            for each in link.members
            if (carrying := each.data.carrying)
        ),
        channel_rate=channel_rate,
        open_priorities=max((each.open_priorities for each in usable), default=PRIORITIES),
        spectrum=spectrum,
        is_terminated=bool(spectrum)
        and all(e.switching is not Switching.LSC for e in medium.capabilities),
        fibre_grid=medium.grid if channel_rate and not link.potential else None,
        length=settings.length,
        shares_pools=_shares_pools(link, pools),
    )


def discouraged(link: TeLink) -> TeLink:
    """A link that is to attract no LSP (RFC 4203 section 2, RFC 5817 section 4.1)."""
    iscds = tuple(replace(each, max_lsp_bandwidth=_NOTHING) for each in link.iscds)
    return replace(link, metric=UNUSABLE_METRIC, unreserved=_NOTHING, iscds=iscds)


def descriptor(capability: Capability, medium: Medium, largest: PerPriority) -> Iscd:
    layer, encoding, least = capability.switching, capability.encoding, capability.min_lsp_bandwidth
    if layer.is_packet:
        return Iscd(layer, encoding, largest, least, mtu=medium.mtu)
    if layer is Switching.TDM:
        least = least or STANDARD_SIGNALS[0].rate
        return Iscd(layer, encoding, largest, least, arbitrary=capability.arbitrary)
    return Iscd(layer, encoding, largest)


def _largest(link: LocalLink, usable: list[DataLink], index: int) -> PerPriority:
    layer = link.medium.capabilities[index].switching
    each = (
        data.largest(capability)
        for data in usable
        for capability in data.medium.capabilities[index : index + 1]
        if capability.switching == layer
    )
    if (virtual := link.potential) is None:
        return tuple(map(max, zip(_NOTHING, *each, strict=True)))
    largest = map(max, zip(virtual.ceiling, *each, strict=True))
    if layer.is_channel:  # it is whole or nothing
        return tuple(
            n * (n <= left) for n, left in zip(largest, virtual.budget.available, strict=True)
        )
    return tuple(map(min, largest, virtual.budget.available))


def _spectrum(link: LocalLink) -> Spectrum | None:
    """A bundle has what any of its components has. A virtual link's are yet to be made."""
    parts = [(each.data.spectrum(True), each.data.takes_lsps) for each in link.members]
    spectra = [each for each, _ in parts if each]
    if link.potential or len(spectra) < len(parts) or len({e[:2] for e in spectra}) != 1:
        return None
    usable = (each.free for each, takes_lsps in parts if each and takes_lsps)
    free = tuple(reduce(or_, sets) for sets in zip(_NOTHING, *usable, strict=True))
    return spectra[0]._replace(size=max(each.size for each in spectra), free=free)


def _shares_pools(link: LocalLink, pools: Mapping[str, Pool]) -> bool:
    """No IACD says which pool it stands for. This does if there is only one for each layer."""
    if not link.settings.adjustments:
        return False
    ending = {
        name: e.settings.upper for name, e in pools.items() if e.settings.lower is Switching.LSC
    }
    is_reached = any(name in ending for name, _ in link.settings.adjustments)
    return is_reached and len(set(ending.values())) == len(ending)


def _channel_rate(link: LocalLink, pools: Mapping[str, Pool]) -> int:
    reached = (pools[name].settings for name, _ in link.settings.adjustments if name in pools)
    return min((each.channel_bandwidth for each in reached if each.channel_bandwidth), default=0)


def _iacds(link: LocalLink, pools: Mapping[str, Pool]) -> Iterator[Iacd]:
    """RFC 6001 section 3.2.1."""
    capabilities = link.medium.capabilities
    for name, specific in link.settings.adjustments:
        if name not in pools:
            continue
        pool = pools[name].settings
        on_wire = any(c.switching == pool.upper and c.max_lsp_bandwidth != 0 for c in capabilities)
        upper = pool.upper_encoding if on_wire else Encoding.NO_WIRE_ACCESS
        lower = [each.encoding for each in capabilities if each.switching == pool.lower]
        if pool.lower_encoding or not lower:
            lower = [pool.lower_encoding or native_encoding(pool.lower)]
        for encoding in dict.fromkeys(lower):
            left = pools[name].budget.available
            yield Iacd(pool.lower, encoding, pool.upper, upper, left, specific, name)

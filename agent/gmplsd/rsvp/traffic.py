"""Between a demand and the traffic parameters of its layer (RFC 2210, 4606, 6003, 7792)."""

from dataclasses import replace
from functools import lru_cache

from gmplsd.model.caches import recurring
from gmplsd.model.request import Demand
from gmplsd.model.sdh import Container, Signal
from gmplsd.model.spectrum import MAX_WIDTH
from gmplsd.model.switching import FLEXI_GRID_LSC, WSON_LSC, Encoding, Payload, Switching
from gmplsd.te.faults import refusal
from gmplsd.wire.rsvp import (
    Adspec,
    Error,
    Ethernet,
    Flowspec,
    LabelRequest,
    MplsLabelRequest,
    SenderTspec,
    SonetSdh,
    Sson,
    TokenBucket,
)

LARGEST_PACKET = 0xFFFF
_ETHERNET_MTU, _LEAST_ETHERNET_MTU = 1500, 38
_STANDARD_CONTIGUOUS = 1


def label_request(demand: Demand, payload: Payload) -> LabelRequest:
    layer = FLEXI_GRID_LSC if demand.width else demand.switching
    return LabelRequest(demand.encoding, layer, payload)


def layer_of(request: LabelRequest | MplsLabelRequest) -> Switching:
    if isinstance(request, MplsLabelRequest):
        return Switching.PSC_1
    return Switching.LSC if request.switching in (WSON_LSC, FLEXI_GRID_LSC) else request.switching


@lru_cache(maxsize=1024)
def tspec(demand: Demand, mtu: int) -> SenderTspec:
    if demand.width:
        return SenderTspec(Sson(demand.width))
    if demand.signal:
        container, size = demand.signal
        rcc, ncc = (_STANDARD_CONTIGUOUS, size) if size > 1 else (0, 0)
        return SenderTspec(SonetSdh(container, rcc, ncc))
    if demand.switching is Switching.L2SC:
        return SenderTspec(Ethernet.of(demand.bandwidth, mtu or _ETHERNET_MTU))
    return SenderTspec(TokenBucket.of(demand.bandwidth, LARGEST_PACKET))


@recurring(maxsize=1024)
def flowspec(sender: SenderTspec, adspec: Adspec | None) -> Flowspec:
    """The egress asks for what is offered, in packets that fit the path (RFC 3209 section 2.6)."""
    traffic, mtu = sender.traffic, adspec and adspec.mtu
    if isinstance(traffic, TokenBucket) and mtu and mtu < traffic.max_packet_size:
        traffic = replace(traffic, max_packet_size=mtu)
    return Flowspec(traffic)


def path_mtu(reserved: Flowspec) -> int | None:
    return reserved.traffic.max_packet_size if isinstance(reserved.traffic, TokenBucket) else None


@recurring(maxsize=1024)
def demand(request: LabelRequest | MplsLabelRequest, sender: SenderTspec) -> Demand:
    """Raises RefusedError."""
    traffic = sender.traffic
    if isinstance(request, MplsLabelRequest):
        # Routers book the token rate (RFC 2210); only GMPLS goes by the peak.
        mean = replace(traffic, peak=0) if isinstance(traffic, TokenBucket) else traffic
        return Demand(Switching.PSC_1, Encoding.PACKET, mean.bandwidth)
    layer = layer_of(request)
    if isinstance(traffic, Sson) and layer is Switching.LSC:
        if not 0 < traffic.width <= MAX_WIDTH:
            error = Error.SERVICE_UNSUPPORTED if traffic.width else Error.BAD_TSPEC
            raise refusal(error, f"a slot of {traffic.width} slices")
        return Demand(layer, request.encoding, 0, None, traffic.width)
    is_flexi = isinstance(traffic, Sson) or request.switching == FLEXI_GRID_LSC
    if is_flexi or isinstance(traffic, SonetSdh) != (layer is Switching.TDM):
        raise refusal(Error.BAD_TSPEC, f"the traffic parameters do not suit {request.switching}")
    if isinstance(traffic, Ethernet) and traffic.mtu < _LEAST_ETHERNET_MTU:
        raise refusal(Error.BAD_TSPEC, f"an MTU of {traffic.mtu}")
    signal = _signal(traffic) if isinstance(traffic, SonetSdh) else None
    return Demand(layer, request.encoding, traffic.bandwidth, signal)


def _signal(sdh: SonetSdh) -> Signal:
    """RFC 4606 section 2.2."""
    if not sdh.multiplier or (sdh.rcc and not sdh.ncc):
        raise refusal(Error.BAD_TSPEC, "a multiplier or a concatenation of zero")
    container, size = Container(sdh.signal_type), sdh.ncc if sdh.rcc else 1
    is_plain = sdh.multiplier == 1 and not sdh.nvc and not sdh.transparency
    if not (container.known and is_plain) or (size > 1 and container is not Container.VC_4):
        raise refusal(Error.SERVICE_UNSUPPORTED, "only single and contiguous signals are switched")
    return Signal(container, size)

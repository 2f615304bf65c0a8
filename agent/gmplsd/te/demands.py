"""The LSPs that could carry a rate in a layer, going by what the network offers."""

from collections.abc import Iterable
from math import inf

from gmplsd.model.bandwidth import least_advertised
from gmplsd.model.optics import DEFAULT_MODES, TransceiverMode
from gmplsd.model.request import Demand, Request
from gmplsd.model.sdh import STANDARD_SIGNALS, Signal, smallest_signal
from gmplsd.model.switching import Encoding, Payload, Switching, native_encoding, payload_of
from gmplsd.te.graph import Topology


def candidates(
    topology: Topology,
    layer: Switching,
    bandwidth: int,
    encoding: Encoding | None = None,
    signal: Signal | None = None,
    held: Iterable[int] = (),
) -> list[Demand]:
    """The best first: the layer's own encoding, the smallest signal, the fastest channel.

    `held` are the rates of channels that the LSP has already.
    """
    native = native_encoding(layer)
    encodings = [encoding or native]
    if encoding is None and not layer.is_packet:
        encodings += sorted(topology.encodings.get(layer, set()) - {native})
    offered = topology.rates.get(layer, set())
    sizes: list[tuple[int, Signal | None]] = [(least_advertised(bandwidth), None)]
    if layer is Switching.TDM:
        sizes = [(each.rate, each) for each in _signals(bandwidth, signal, offered)]
    elif layer.is_channel:
        rates = sorted(
            (rate for rate in {*offered, *held} if rate >= max(sizes[0][0], 1)), reverse=True
        )
        sizes = [(rate, None) for rate in rates or [sizes[0][0] or 1]]
    return [Demand(layer, each, *size) for each in encodings for size in sizes]


def slots(
    modes: tuple[TransceiverMode, ...], bandwidth: int, encoding: Encoding, width: int = 0
) -> list[Demand]:
    """The LSPs that the modes give on the flexible grid, the narrowest first, or of `width`."""
    if width and not modes:  # the operator vouches for the signal
        rate = bandwidth or width * DEFAULT_MODES[0].slice_rate
        return [Demand(Switching.LSC, encoding, rate, None, width)]
    found = []
    for mode in modes or DEFAULT_MODES:
        rate, needed = mode.carrying(bandwidth) or (0, 0)
        if 0 < needed <= (width or needed):
            found.append(Demand(Switching.LSC, encoding, rate, None, width or needed, mode.reach))
    best: list[Demand] = []
    for each in sorted(found, key=lambda each: (each.width, each.bandwidth, -reach_of(each))):
        if not any(e.bandwidth <= each.bandwidth and reach_of(e) >= reach_of(each) for e in best):
            best.append(each)
    return best


def reach_of(demand: Demand) -> float:
    return demand.reach or inf


def default_payload(request: Request, clients: Iterable[Switching]) -> Payload:
    """Unless it is given: the highest of the layers that the ends adjust the LSP to."""
    if request.payload is not None:
        return request.payload
    if request.switching.is_packet:
        return Payload.MPLS if request.forms_link else Payload.IPV4
    client = min(clients, default=None)
    return payload_of(client) if client else Payload.UNKNOWN


def _signals(bandwidth: int, signal: Signal | None, minimums: set[int]) -> list[Signal]:
    if signal:
        return [signal]
    least = smallest_signal(bandwidth)
    if least is None:
        return []
    larger = {smallest_signal(rate) for rate in minimums if rate > least.rate}
    return [least, *(each for each in STANDARD_SIGNALS if each in larger)]

"""What must hold of a node's resources at every moment.

The LSPs themselves are added up, with no regard for the node's own accounts.
"""

from collections import defaultdict
from itertools import combinations

from gmplsd.model.sdh import Slot
from tests.soak.labs import MODES, reach_of

_CHANNELS = {150: {10**10}, 200: {10**10, 2 * 10**10}}  # the rates in labs.py, by switching type
_SLICE = MODES[0]["rate-per-slice"]


def check_bookings(node):
    labels = defaultdict(list)
    for lsp in node.hub.signalling.lsps.values():
        layer, signal = lsp.demand.switching, lsp.demand.signal
        for side in lsp.sides:
            assert node.links.data.get(side.data.name) is side.data, "an LSP on a link that is gone"
            both = (side.label, side.is_outgoing), (side.upstream_label, not side.is_outgoing)
            for label, is_outward in both:
                if label:
                    span = label, signal.components if signal else 1
                    labels[side.data, is_outward, max(layer, 4)].append((_session(lsp), span))
    for (data, _, layer), held in labels.items():
        for (one, ours), (other, theirs) in combinations(held, 2):
            is_slot = layer == 100 and not data.medium.stitching
            clash = _overlap(ours, theirs) if is_slot else ours[0] == theirs[0]
            if data.medium.grid.is_flexi and not data.medium.stitching:
                clash = units(ours[0]) & units(theirs[0])
            assert one == other or not clash, f"{node.router_id} has booked {ours} twice"
    for (name, capacity), load in loads(node).items():
        assert load <= capacity, f"{node.router_id} has over-committed {name}: {load}"


def check_channels(node, *, flexi):
    """A wavelength or a fibre is taken whole, however little it carries. A slot is a mode's."""
    for lsp in node.hub.signalling.lsps.values():
        name, layer, rate = lsp.path.name, lsp.demand.switching, lsp.demand.bandwidth
        if width := lsp.demand.width:
            assert reach_of(rate, width), f"{name} has {rate} in {width} slices"
        elif not (flexi and layer == 150 and rate % _SLICE == 0):  # a segment's rate is a slot's
            assert rate in _CHANNELS.get(layer, [rate]), f"{name} is part of a channel: {rate}"


def units(label):
    """The n of a wavelength, or the lower edge of each 6.25 GHz of a slot (RFC 7699)."""
    n, m = (label & 0x7FFF) - (label & 0x8000), label >> 16 & 0x1FF
    return set(range(n - m, n + m)) if label >> 29 == 3 else {n}


def loads(node, priority=7):
    """By the name and capacity of each pool and link, what LSPs hold at that priority or above."""
    held = defaultdict(dict)
    for lsp in node.hub.signalling.lsps.values():
        if lsp.hold <= priority:
            for budget, amount in _draws(lsp):
                held[budget][_session(lsp)] = max(held[budget].get(_session(lsp), 0), amount)
    return {budget: sum(sessions.values()) for budget, sessions in held.items()}


def _draws(lsp):
    rate = 0 if lsp.has_null_label else lsp.demand.bandwidth
    if lsp.pool:
        yield (lsp.pool.settings.name, lsp.pool.settings.capacity), rate
    for side in lsp.sides:
        medium, link = side.data.medium, side.member.link
        if side.is_outgoing or lsp.is_bidirectional:
            amount = medium.bandwidth if rate and lsp.demand.switching >= 150 else rate
            yield (side.data.name, medium.capacity), amount
            if link.potential:
                yield (link.name, link.potential.medium.capacity), amount


def _session(lsp):
    return *lsp.key[:4], lsp.key[5]


def _overlap(one, other):
    """Whether two signals, each a label and a number of VC-4s, share a time slot."""
    (a, a_size), (b, b_size) = ((Slot.of(label), size) for label, size in (one, other))
    if a.s + a_size <= b.s or b.s + b_size <= a.s:
        return False
    for ours, theirs in ((a.k, b.k), (a.l, b.l)):
        if ours and theirs and ours != theirs:
            return False
    return not (a.m and b.m) or a.m == b.m or (a.m < 6) != (b.m < 6)

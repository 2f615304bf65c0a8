"""Which labels an LSP gets at this node (RFC 3473 sections 2.6, 3 and 4.1).

The node that receives traffic on a link chooses its label. A node that cannot convert wavelengths
is tied: it passes the choice on, and takes the one label for both of its links.

The wavelength that path computation assigns is only suggested, so two set-ups that race for it
both succeed. It is insisted on if it takes a preemption, lest each node preempt another one.
"""

from collections.abc import Sequence

from gmplsd.model.labels import ANY_LABEL, NULL_LABEL, LabelChoice, canonical, describe_label
from gmplsd.model.switching import Switching
from gmplsd.rsvp import exclusions, labelsets
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.lsp import Lsp, Side
from gmplsd.rsvp.messages import ONLY_NULL
from gmplsd.te.assignment import Choice
from gmplsd.te.constraints import label_exclusions
from gmplsd.te.datalink import STITCHING_LABEL
from gmplsd.te.faults import Fault, RefusedError
from gmplsd.te.label_selection import LabelSelector
from gmplsd.wire.rsvp import Error, LabelSet, SetAction

_OFFERED = {Switching.LSC: 1000}  # every wavelength, since nodes downstream narrow the set
_FEW = 64
_MAX_RETRIES = 16
_PREEMPTED = Fault(Error.FLOW_PREEMPTED)


def assign(context: Context, lsp: Lsp) -> None:
    """At Path time. Labels that still do are kept. Raises RefusedError."""
    incoming, outgoing = lsp.incoming, lsp.outgoing
    for side in lsp.sides:
        if lsp.has_null_label or side.offer is ONLY_NULL or side.data.medium.stitching:
            _settle_fixed(lsp, side)
    if lsp.has_null_label:
        return
    tied = is_tied(lsp)
    if incoming and not incoming.data.medium.stitching:
        if lsp.path.upstream:
            _take(lsp, lsp.sides if tied else [incoming], True, lsp.path.upstream.label)
        if not tied:
            _choose(context, lsp, incoming, False)
    if outgoing is None or outgoing.data.medium.stitching:
        return
    if lsp.is_bidirectional and not tied:
        _choose(context, lsp, outgoing, True)
    if outgoing.peer is None:
        _choose(context, lsp, outgoing, False, lsp.sides if tied else None)
    else:
        _offer(context, lsp, outgoing, lsp.sides if tied else [outgoing])


def accept(lsp: Lsp, outgoing: Side, label: int) -> None:
    """The label of a Resv. Raises RefusedError."""
    if lsp.has_null_label or outgoing.data.medium.stitching:
        return
    if label != NULL_LABEL or not lsp.demand.switching.is_circuit:  # or it is yet to be committed
        _take(lsp, lsp.sides if is_tied(lsp) else [outgoing], False, label)


def narrow(lsp: Lsp, outgoing: Side, fault: Fault) -> bool:
    """Note the labels that a node downstream can take. Returns whether to choose again."""
    if not fault.acceptable or is_tied(lsp) or len(outgoing.narrowed) >= _MAX_RETRIES:
        return False
    reverse = fault.error == Error.UNACCEPTABLE_LABEL
    count = len(outgoing.narrowed)
    if outgoing.member.link.settings.to_core:  # the core sums up, and may be on another route now
        outgoing.narrowed = ((reverse, ANY_LABEL),) * count
    outgoing.narrowed += ((reverse, LabelChoice(fault.acceptable)),)
    outgoing.offer = None
    return True


def within_reach(lsp: Lsp, fault: Fault) -> Fault:
    """With only those acceptable labels that this node could pass on from the node upstream."""
    if not fault.acceptable or not is_tied(lsp):
        return fault._replace(acceptable=())
    selector = LabelSelector(lsp.sides, fault.error == Error.UNACCEPTABLE_LABEL)
    return fault._replace(acceptable=tuple(filter(selector.can_have, fault.acceptable)))


def is_tied(lsp: Lsp) -> bool:
    if lsp.demand.switching is not Switching.LSC or not lsp.fabric or lsp.fabric.settings.converts:
        return False
    return len([side for side in lsp.sides if not side.data.medium.stitching]) == 2


def _settle_fixed(lsp: Lsp, side: Side) -> None:
    """The labels that involve no choice: NULL, and that of a stitching segment."""
    fixed = STITCHING_LABEL if side.data.medium.stitching else None
    if lsp.has_null_label:
        fixed, side.offer, side.suggested = NULL_LABEL, ONLY_NULL, None
    elif side.offer is ONLY_NULL:
        side.offer, side.narrowed = None, ()
    side.set_label(False, fixed)
    side.set_label(True, fixed if lsp.is_bidirectional else None)


def _choices(lsp: Lsp, sides: Sequence[Side], reverse: bool) -> list[LabelChoice]:
    layer, path, found = lsp.demand.switching, lsp.path, []
    for side in sides:
        hop = side.hop
        if not side.is_outgoing and not reverse and path.label_sets:
            found.append(labelsets.read(path.label_sets, layer))
        if hop and (label := hop.upstream_label if reverse else hop.label) is not None:
            found.append(LabelChoice.only(canonical(layer, label)))
        if side.narrowed:
            found += (choice for is_reverse, choice in side.narrowed if is_reverse == reverse)
        if not path.exclude and not (hop and hop.exclusions):
            continue
        every = exclusions.read(path.exclude) + (hop.exclusions if hop else ())
        if excluded := tuple([each for each in every if each.label is not None]):
            ends = (*side.member.ends, *side.member.link.settings.ends)
            named = [e for e in label_exclusions(excluded, ends, layer) if e.upstream == reverse]
            must, should = (
                [canonical(layer, each.label or 0) for each in named if each.avoid == avoid]
                for avoid in (False, True)
            )
            if layer is Switching.LSC:  # it will be the same wavelength on the links further on
                should += (e.label for e in excluded if e.label and e.upstream == reverse)
            found.append(ANY_LABEL.without(must, should))
    return found


def _siblings(lsp: Lsp, selector: LabelSelector) -> list[int]:
    """A circuit that replaces another shares its labels, or it would count twice."""
    return list(selector.shared()) if lsp.demand.switching.is_circuit else []


def _assigned(side: Side, reverse: bool) -> Choice | None:
    """It is void once a node downstream has refused."""
    if side.assigned is None or side.narrowed:
        return None
    return side.assigned.reverse if reverse else side.assigned.forward


def _seize(choice: Choice | None, selector: LabelSelector, choices: list[LabelChoice]) -> bool:
    """Preempt for the assigned label. Returns whether the LSP can have it."""
    if choice and all(choice.label in each for each in choices) and selector.can_have(choice.label):
        selector.clear(choice.label, _PREEMPTED)
        return True
    return False


def _is_insisted(lsp: Lsp, label: int, reverse: bool) -> bool:
    """A forward wavelength is booked only by the Resv, so a weaker LSP may have got there first."""
    if not reverse:
        offer = lsp.outgoing and lsp.outgoing.offer
        return lsp.demand.switching is Switching.LSC and offer == labelsets.write([label])
    sets, suggested = lsp.path.label_sets, lsp.path.suggested
    return suggested is not None and sets == labelsets.write([suggested.label])


def _take(lsp: Lsp, sides: Sequence[Side], reverse: bool, label: int) -> None:
    """A label that a neighbour chose."""
    layer = lsp.demand.switching
    label = canonical(layer, label)
    if sides[0].get_label(reverse) == label == sides[-1].get_label(reverse):
        return
    selector, choices = LabelSelector(sides, reverse), _choices(lsp, sides, reverse)
    is_allowed = not choices or all(label in each for each in choices)
    if not (is_allowed and selector.is_free(label)):
        # Preempt only when asking for another label would not help.
        others = _choices(lsp, sides[:1], False) if layer is Switching.LSC else []
        is_needed = _is_insisted(lsp, label, reverse) or (
            reverse and not selector.free(choices + others, 1)
        )
        if not (is_needed and is_allowed and selector.can_have(label)):
            error = Error.UNACCEPTABLE_LABEL if reverse or len(sides) == 1 else Error.LABEL_SET
            detail = f"{describe_label(layer, label)} is not free"
            acceptable = selector.obtainable(choices, _OFFERED.get(layer, _FEW))
            raise RefusedError(Fault(error, detail, sides[-1].member.ends.near, None, acceptable))
        selector.clear(label, _PREEMPTED)
    for side in sides:
        side.set_label(reverse, label)


def _choose(
    context: Context, lsp: Lsp, side: Side, reverse: bool, tied: Sequence[Side] | None = None
) -> None:
    sides = tied or (side,)
    choices, label = _choices(lsp, sides, reverse), side.get_label(reverse)
    if label is not None and all(label in each for each in choices):
        return
    path, selector = lsp.path, LabelSelector(sides, reverse)
    preferred = _siblings(lsp, selector)
    if assigned := _assigned(side, reverse):
        if assigned.preempts and not preferred:
            _seize(assigned, selector, choices)
        preferred.append(assigned.label)
    if not side.is_outgoing and (path.recovery or path.suggested or path.upstream):
        symmetric = path.upstream if lsp.demand.switching.is_circuit else None
        kept, *hints = (each and each.label for each in (path.recovery, path.suggested, symmetric))
        layer = lsp.demand.switching
        preferred = [canonical(layer, each) for each in (kept, *preferred, *hints) if each]
    # After a collision, first fit would only collide again.
    free = selector.free(choices, _FEW if side.narrowed else 1, preferred)
    if free:
        label = context.rng.choice(free) if side.narrowed else free[0]
    else:
        # An upstream node that offers several labels did not mean us to preempt for any.
        offered = choices[0].listed if path.label_sets and not side.is_outgoing else None
        has_choice = offered is not None and (len(offered) > 1 or bool(choices[0].ranges))
        label = _preempt(lsp, sides, reverse, choices, may=not has_choice)
    for each in sides:
        each.set_label(reverse, label)


def _preempt(
    lsp: Lsp, sides: Sequence[Side], reverse: bool, choices: list[LabelChoice], *, may: bool = True
) -> int:
    selector = LabelSelector(sides, reverse)
    label = selector.cheapest(choices) if may else None
    if label is not None:
        selector.clear(label, _PREEMPTED)
        return label
    side, layer = sides[-1], lsp.demand.switching
    detail = f"link {side.data.name} has no free {layer} label{' that will do' * bool(choices)}"
    fault = Fault(Error.LABEL_SET if choices else Error.LABEL_ALLOCATION_FAILURE, detail)
    if not sides[0].is_outgoing and not reverse and lsp.path.label_sets:
        fault = fault._replace(
            acceptable=selector.obtainable(choices[1:], _OFFERED.get(layer, _FEW))
        )
    raise RefusedError(fault._replace(interface=side.member.ends.near))


def _offer(context: Context, lsp: Lsp, side: Side, sides: Sequence[Side]) -> None:
    """Only free labels are offered, so no label is given away while we still send on it."""
    choices, layer, label = _choices(lsp, sides, False), lsp.demand.switching, side.label
    if side.offer is not None and label is not None and all(label in each for each in choices):
        return
    if not layer.is_circuit and not choices:
        side.offer = ()
        return
    if not layer.is_circuit and not any(each.is_bounded for each in choices):
        excluded = tuple(each.start for choice in choices for each in choice.excluded)
        side.offer = (LabelSet(SetAction.EXCLUDE_LIST, excluded),) if excluded else ()
        return
    selector = LabelSelector(sides, False)
    preferred = _siblings(lsp, selector)
    if len(sides) > 1 and lsp.path.suggested:
        preferred.append(canonical(layer, lsp.path.suggested.label))
    if assigned := _assigned(side, False):
        back = _assigned(side, True) if lsp.is_bidirectional else None
        insists = not preferred and (assigned.preempts or (back is not None and back.preempts))
        if insists and _seize(assigned, selector, choices):
            choices = [LabelChoice.only(assigned.label)]
        preferred.append(assigned.label)
    free = selector.free(choices, _OFFERED.get(layer, _FEW), preferred)
    free = free or [_preempt(lsp, sides, False, choices)]
    side.offer = labelsets.write(free)
    side.suggested = next((each for each in preferred if each in free), None)
    if side.suggested is None and side.narrowed and not lsp.is_bidirectional:
        side.suggested = context.rng.choice(free)

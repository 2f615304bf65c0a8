"""What a Path says of its route: the ERO, the RRO and the constraints (RFC 3209 section 4)."""

from dataclasses import replace

from gmplsd.model.caches import recurring
from gmplsd.model.request import Affinities, Demand, Exclusion, Hop, Request
from gmplsd.model.spectrum import to_words
from gmplsd.model.telink import Interface
from gmplsd.rsvp import exclusions, interface_ids, own_attributes
from gmplsd.rsvp.messages import Path
from gmplsd.te.faults import refusal
from gmplsd.wire.rsvp import (
    Error,
    Ethernet,
    ExplicitRoute,
    Exrs,
    Prefix,
    RecordRoute,
    RouteLabel,
    Subobject,
    Unnumbered,
)


@recurring(maxsize=1024)
def recorded(record: RecordRoute | None) -> tuple[Interface, ...]:
    subobjects = record.subobjects if record else ()
    return tuple(
        interface_ids.target(e)[0] for e in subobjects if isinstance(e, Prefix | Unnumbered)
    )


def recorded_labels(record: RecordRoute | None) -> dict[tuple[Interface, bool], int]:
    """By interface, and by whether it is the upstream label. A component has its link's."""
    found: dict[tuple[Interface, bool], int] = {}
    ends: list[Interface] = []
    is_labelled = False
    for each in record.subobjects if record else ():
        if isinstance(each, Prefix | Unnumbered):
            ends = [*(() if is_labelled else ends[-1:]), interface_ids.target(each)[0]]
            is_labelled = False
        elif isinstance(each, RouteLabel):
            found |= {(end, each.upstream): each.label for end in ends}
            is_labelled = True
    return found


@recurring(maxsize=1024)
def explicit_route(hops: tuple[Hop, ...]) -> ExplicitRoute | None:
    found: list[Subobject] = []
    for hop in hops:
        found += exclusions.sections(hop.exclusions)
        found.append(interface_ids.subobject(hop.target, hop.loose, hop.prefix_length))
        if hop.label is not None:
            found.append(RouteLabel(to_words((hop.label,))))
        if hop.upstream_label is not None:
            found.append(RouteLabel(to_words((hop.upstream_label,)), upstream=True))
    return ExplicitRoute(tuple(found)) if found else None


@recurring(maxsize=1024)
def hops(route: ExplicitRoute | None) -> tuple[Hop, ...]:
    """Raises RefusedError."""
    found: list[Hop] = []
    ahead: tuple[Exclusion, ...] = ()
    for each in route.subobjects if route else ():
        if isinstance(each, Prefix | Unnumbered):
            target, length = interface_ids.target(each)
            found.append(Hop(target, each.loose, length, exclusions=ahead))
            ahead = ()
        elif isinstance(each, Exrs):
            ahead = exclusions.read_section(each, ahead)
        elif isinstance(each, RouteLabel) and found:
            found[-1] = _with_label(found[-1], each)
        else:
            raise refusal(Error.BAD_EXPLICIT_ROUTE, "a subobject that cannot be followed")
    if route and not found:
        raise refusal(Error.BAD_EXPLICIT_ROUTE, "it has no hop")
    return tuple(found)


def _with_label(hop: Hop, label: RouteLabel) -> Hop:
    """RFC 3473 section 5.1.1."""
    taken = hop.upstream_label if label.upstream else hop.label
    if hop.loose or taken is not None:
        raise refusal(Error.BAD_EXPLICIT_ROUTE, "a label after a loose hop, or a second one")
    word = label.label
    return replace(hop, upstream_label=word) if label.upstream else replace(hop, label=word)


def request(path: Path, demand: Demand, route: tuple[Hop, ...] = ()) -> Request:
    """What the Path asks of the rest of its route."""
    attribute, traffic = path.attribute, path.tspec.traffic
    return Request(
        path.session.endpoint,
        demand.switching,
        demand.bandwidth,
        demand.encoding,
        demand.signal,
        path.request.payload,
        traffic.mtu if isinstance(traffic, Ethernet) else 0,
        attribute.setup_priority if attribute else 7,
        path.upstream is not None,
        (path.protection and path.protection.link_flags) or None,
        (attribute and attribute.affinities) or Affinities(),
        route,
        exclusions.read(path.exclude),
        forms_link=bool(path.interfaces) and not path.serves_vpn,
        stitching=path.is_stitching,
        policy=own_attributes.policy(path.attributes),
    )

"""Between hops and exclusions, and the subobjects that carry them (RFC 3209, 4874, 6001)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

from gmplsd.model.request import Affinities, Demand, Exclusion, Hop, Request, Scope
from gmplsd.model.telink import Interface
from gmplsd.rsvp.messages import Path
from gmplsd.te.faults import refusal
from gmplsd.wire.rsvp import (
    Action,
    Error,
    Ethernet,
    Exclude,
    ExcludeRoute,
    ExplicitRoute,
    Exrs,
    LspBit,
    Prefix,
    RecordRoute,
    RouteLabel,
    Srlg,
    Subobject,
    SwitchingCapability,
    Unnumbered,
)
from gmplsd.wire.rsvp.fields import is_ipv6
from gmplsd.wire.rsvp.subobjects import MAX_SUBOBJECT_SIZE

MAX_EXCLUSIONS = 1024

_SCOPES = {Exclude.INTERFACE: Scope.INTERFACE, Exclude.NODE: Scope.NODE}
_SCOPES[Exclude.SRLGS] = Scope.INTERFACE_SRLGS
_ATTRIBUTES = {scope: attribute for attribute, scope in _SCOPES.items()}


def subobject(
    target: Interface,
    loose: bool = False,
    length: int | None = None,
    attribute: Exclude = Exclude.INTERFACE,
) -> Prefix | Unnumbered:
    if target.id is not None:
        return Unnumbered(target.address, target.id, loose, 0, attribute)
    length = _full_length(target.address) if length is None else length
    return Prefix(target.address, length, loose, 0, attribute)


def _full_length(address: str) -> int:
    return 128 if is_ipv6(address) else 32


def _target(each: Prefix | Unnumbered) -> tuple[Interface, int | None]:
    if isinstance(each, Unnumbered):
        return Interface(each.router_id, each.interface_id), None
    return Interface(each.address), None if each.length == _full_length(
        each.address
    ) else each.length


@lru_cache(maxsize=1024)
def recorded(record: RecordRoute | None) -> tuple[Interface, ...]:
    subobjects = record.subobjects if record else ()
    return tuple([_target(each)[0] for each in subobjects if isinstance(each, Prefix | Unnumbered)])


@lru_cache(maxsize=1024)
def explicit_route(hops: tuple[Hop, ...]) -> ExplicitRoute | None:
    found: list[Subobject] = []
    for hop in hops:
        found += _sections(hop.exclusions)
        found.append(subobject(hop.target, hop.loose, hop.prefix_length))
        if hop.label is not None:
            found.append(RouteLabel((hop.label,)))
        if hop.upstream_label is not None:
            found.append(RouteLabel((hop.upstream_label,), upstream=True))
    return ExplicitRoute(tuple(found)) if found else None


def _sections(exclusions: tuple[Exclusion, ...]) -> Iterator[Exrs]:
    """An EXRS is too short for many, but several may follow one another (RFC 4874 section 4.2)."""
    section: tuple[Subobject, ...] = ()
    for exclusion in exclusions:
        more = tuple(_excluding(exclusion))
        if sum(len(each.encode()) for each in (*section, *more)) > MAX_SUBOBJECT_SIZE - 4:
            yield Exrs(section)
            section = ()
        section += more
    if section:
        yield Exrs(section)


@lru_cache(maxsize=1024)
def hops(route: ExplicitRoute | None) -> tuple[Hop, ...]:
    """Raises RefusedError."""
    found: list[Hop] = []
    ahead: tuple[Exclusion, ...] = ()
    for each in route.subobjects if route else ():
        if isinstance(each, Prefix | Unnumbered):
            target, length = _target(each)
            found.append(Hop(target, each.loose, length, exclusions=ahead))
            ahead = ()
        elif isinstance(each, Exrs):
            ahead += _exclusions(each.subobjects, Error.EXRS_TOO_COMPLEX)
            if len(ahead) > MAX_EXCLUSIONS:
                raise refusal(Error.EXRS_TOO_COMPLEX)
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
    word = label.words[0]
    return replace(hop, upstream_label=word) if label.upstream else replace(hop, label=word)


def exclude_route(exclusions: Iterable[Exclusion]) -> ExcludeRoute | None:
    subobjects = tuple(each for exclusion in exclusions for each in _excluding(exclusion))
    return ExcludeRoute(subobjects) if subobjects else None


def _excluding(exclusion: Exclusion) -> Iterator[Subobject]:
    """An interface, then its switching capability, then its label (RFC 6001 section 4.1)."""
    avoid = exclusion.avoid
    if exclusion.scope is Scope.SRLG:
        yield Srlg(exclusion.srlg, avoid)
        return
    yield subobject(exclusion.target, avoid, exclusion.prefix_length, _ATTRIBUTES[exclusion.scope])
    if exclusion.switching is not None:
        yield SwitchingCapability(exclusion.switching, avoid)
    if exclusion.label is not None:
        yield RouteLabel((exclusion.label,), exclusion.upstream, avoid)


@lru_cache(maxsize=1024)
def exclusions(route: ExcludeRoute | None) -> tuple[Exclusion, ...]:
    """Raises RefusedError."""
    return _exclusions(route.subobjects, Error.XRO_TOO_COMPLEX) if route else ()


def _exclusions(subobjects: tuple[Subobject, ...], too_complex: Error) -> tuple[Exclusion, ...]:
    if len(subobjects) > MAX_EXCLUSIONS:
        raise refusal(too_complex)
    found: list[Exclusion] = []
    # Whole interfaces, so far. A capability or a label narrows all those just before it.
    run: list[Exclusion] = []
    open_: list[Exclusion] = []  # what stands unless it is narrowed further
    is_narrowed = False
    for each in subobjects:
        if isinstance(each, SwitchingCapability | RouteLabel):
            if not run:
                raise refusal(Error.INCONSISTENT_SUBOBJECT, "a layer or label with no interface")
            if isinstance(each, SwitchingCapability):
                found += open_ if is_narrowed else ()
                run = open_ = [replace(e, switching=each.switching, avoid=each.loose) for e in run]
            else:
                label, upstream = each.words[0], each.upstream
                found += (replace(e, label=label, upstream=upstream, avoid=each.loose) for e in run)
                open_ = []
            is_narrowed = True
            continue
        exclusion = _whole(each)
        is_interface = exclusion is not None and exclusion.scope is Scope.INTERFACE
        if is_narrowed or not is_interface:
            found += open_
            run, open_, is_narrowed = [], [], False
        if exclusion and is_interface:
            run = open_ = [*run, exclusion]
        elif exclusion:
            found.append(exclusion)
        if len(found) > MAX_EXCLUSIONS:
            raise refusal(too_complex)
    return tuple(dict.fromkeys((*found, *open_)))


def _whole(each: Subobject) -> Exclusion | None:
    """None for what we do not support, which is ignored (RFC 4874 section 3.2)."""
    if isinstance(each, Srlg):
        return Exclusion(Scope.SRLG, srlg=each.id, avoid=each.loose)
    if not isinstance(each, Prefix | Unnumbered) or each.attribute not in _SCOPES:
        return None
    target, length = _target(each)
    return Exclusion(_SCOPES[each.attribute], target, length, avoid=each.loose)


def is_constrained(path: Path) -> bool:
    has_affinities = path.attribute is not None and path.attribute.affinities is not None
    return has_affinities or path.exclude is not None or path.protection is not None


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
        exclusions(path.exclude),
        forms_link=bool(path.interfaces),
        stitching=is_stitching(path),
    )


def is_stitching(path: Path) -> bool:
    if not path.interfaces:
        return False
    asked = any(each.actions and Action.STITCHING in each.actions for each in path.interfaces)
    return asked or path.has_bit(LspBit.STITCHING)

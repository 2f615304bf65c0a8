"""Exclusions as an XRO, and as EXRSs in an ERO (RFC 4874, RFC 6001 section 4.1)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from gmplsd.model.caches import recurring
from gmplsd.model.request import Exclusion, Scope
from gmplsd.model.spectrum import to_words
from gmplsd.rsvp import interface_ids
from gmplsd.te.faults import refusal
from gmplsd.wire.rsvp import (
    Error,
    Exclude,
    ExcludeRoute,
    Exrs,
    Prefix,
    RouteLabel,
    Srlg,
    Subobject,
    SwitchingCapability,
    Unnumbered,
)
from gmplsd.wire.rsvp.subobjects import MAX_SUBOBJECT_SIZE

MAX_EXCLUSIONS = 1024

_SCOPES = {Exclude.INTERFACE: Scope.INTERFACE, Exclude.NODE: Scope.NODE}
_SCOPES[Exclude.SRLGS] = Scope.INTERFACE_SRLGS
_ATTRIBUTES = {scope: attribute for attribute, scope in _SCOPES.items()}


def write(exclusions: Iterable[Exclusion]) -> ExcludeRoute | None:
    subobjects = tuple(each for exclusion in exclusions for each in _excluding(exclusion))
    return ExcludeRoute(subobjects) if subobjects else None


@recurring(maxsize=1024)
def read(route: ExcludeRoute | None) -> tuple[Exclusion, ...]:
    """Raises RefusedError."""
    return _read(route.subobjects, Error.XRO_TOO_COMPLEX) if route else ()


def sections(exclusions: tuple[Exclusion, ...]) -> Iterator[Exrs]:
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


def read_section(section: Exrs, before: tuple[Exclusion, ...]) -> tuple[Exclusion, ...]:
    """With those of the sections just `before` it. Raises RefusedError."""
    found = before + _read(section.subobjects, Error.EXRS_TOO_COMPLEX)
    if len(found) > MAX_EXCLUSIONS:
        raise refusal(Error.EXRS_TOO_COMPLEX)
    return found


def _excluding(exclusion: Exclusion) -> Iterator[Subobject]:
    """An interface, then its switching capability, then its label (RFC 6001 section 4.1)."""
    avoid = exclusion.avoid
    if exclusion.scope is Scope.SRLG:
        yield Srlg(exclusion.srlg, avoid)
        return
    yield interface_ids.subobject(
        exclusion.target, avoid, exclusion.prefix_length, _ATTRIBUTES[exclusion.scope]
    )
    if exclusion.switching is not None:
        yield SwitchingCapability(exclusion.switching, avoid)
    if exclusion.label is not None:
        yield RouteLabel(to_words((exclusion.label,)), exclusion.upstream, avoid)


def _read(subobjects: tuple[Subobject, ...], too_complex: Error) -> tuple[Exclusion, ...]:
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
                label, upstream = each.label, each.upstream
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
    target, length = interface_ids.target(each)
    return Exclusion(_SCOPES[each.attribute], target, length, avoid=each.loose)

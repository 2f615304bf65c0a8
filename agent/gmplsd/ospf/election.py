"""Electing the designated router and its backup (RFC 2328 section 9.4)."""

from collections.abc import Iterable
from socket import inet_aton
from typing import NamedTuple

from gmplsd.model.telink import Address, RouterId
from gmplsd.wire.ospf.packet import NO_ROUTER


class Candidate(NamedTuple):
    """A router on the segment, and whom its Hellos name."""

    router_id: RouterId
    address: Address
    priority: int
    designated: Address = NO_ROUTER
    backup: Address = NO_ROUTER


def elect(own: Candidate, neighbors: list[Candidate]) -> tuple[Address, Address]:
    """The addresses of the designated router and the backup. `neighbors` are those that hear us."""
    designated, backup = _choose([own, *neighbors])
    address = own.address
    before = own.designated == address, own.backup == address
    if before == (designated == address, backup == address):
        return designated, backup
    return _choose([own._replace(designated=designated, backup=backup), *neighbors])  # step 4


def _choose(routers: list[Candidate]) -> tuple[Address, Address]:
    """Steps 2 and 3."""
    eligible = [each for each in routers if each.priority]
    others = [each for each in eligible if each.designated != each.address]
    backup = _best(each for each in others if each.backup == each.address) or _best(others)
    designated = _best(each for each in eligible if each.designated == each.address) or backup
    return designated or NO_ROUTER, backup or NO_ROUTER


def _best(routers: Iterable[Candidate]) -> Address | None:
    best = max(routers, key=lambda each: (each.priority, inet_aton(each.router_id)), default=None)
    return best.address if best else None

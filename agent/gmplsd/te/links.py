"""The node's links and pools, and who is told when they change."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from random import Random

from gmplsd.model.settings import Ends, LinkSettings, Medium, PoolSettings
from gmplsd.model.telink import Address, Interface, RouterId, TeLink
from gmplsd.model.timers import Alarm, Timers
from gmplsd.te import advert
from gmplsd.te.datalink import DataLink, LinkStatus
from gmplsd.te.faults import Fault
from gmplsd.te.link import LocalLink, Member, Pool
from gmplsd.wire.rsvp import Error

_OUT_OF_SERVICE = (LinkStatus.FAILED, LinkStatus.DISABLED)


class Links:
    """Observers hear of changes once the input that made them has been handled."""

    def __init__(self, router_id: RouterId, timers: Timers, rng: Random) -> None:
        self.router_id = router_id
        self._rng = rng
        self.by_name: dict[str, LocalLink] = {}
        self.data: dict[str, DataLink] = {}
        self.pools: dict[str, Pool] = {}
        self.link_observers: list[Callable[[LocalLink], None]] = []
        self.pool_observers: list[Callable[[Pool], None]] = []
        self.stale: dict[LocalLink, None] = {}  # changed since path computation last looked
        self.is_reshaped = False  # by then, in more than bookings and status
        self._memberships: dict[DataLink, list[Member]] = {}
        self._index: _Index | None = None
        self._changed_links: dict[LocalLink, None] = {}
        self._changed_pools: dict[Pool, None] = {}
        self._alarm = Alarm(timers, self._tell)

    def __iter__(self) -> Iterator[LocalLink]:
        return iter(self.by_name.values())

    def describe(self, link: LocalLink) -> TeLink:
        return advert.describe(link, self.router_id, self.pools)

    def named(self, end: Interface, vpn: int) -> LocalLink | None:
        """The TE link that has `end`, near or far."""
        return self._indexed().links.get((vpn, end))

    def member(self, end: Interface, vpn: int) -> Member | None:
        """The data link that has `end`, near or far."""
        return self._indexed().members.get((vpn, end))

    def to(self, node: Address, vpn: int) -> list[LocalLink]:
        return self._indexed().by_node.get((vpn, node), [])

    def neighbor(self, address: Address, vpn: int) -> Address:
        """The node at the far end of a numbered link; any other address stands for itself."""
        link = self.named(Interface(address), vpn)
        if link and link.settings.ends.far.address == address:
            return link.settings.remote_node
        return address

    def is_ours(self, address: Address, vpn: int) -> bool:
        return address == self.router_id or (vpn, address) in self._indexed().addresses

    def has_any(self, ends: Iterable[Interface], vpn: int) -> bool:
        addresses, node = self._indexed().addresses, self.router_id
        return bool([each for each, _ in ends if each == node or (vpn, each) in addresses])

    def memberships(self, data: DataLink) -> list[Member]:
        return self._memberships.get(data, [])

    def pools_of(self, link: LocalLink) -> list[Pool]:
        return [self.pools[name] for name, _ in link.settings.adjustments if name in self.pools]

    def add(self, link: LocalLink) -> None:
        self.by_name[link.name] = link
        self.update(link, link.settings)

    def update(self, link: LocalLink, settings: LinkSettings) -> None:
        link.settings = settings
        self._index = None
        self.touch(link)

    def remove(self, link: LocalLink, fault: Fault) -> None:
        if link.removed:
            return
        link.removed = True
        del self.by_name[link.name]
        for member in list(link.members):
            self.leave(member, fault)
        self.update(link, link.settings)

    def new_data_link(self, name: str, medium: Medium) -> DataLink:
        return DataLink(name, medium, self.data_changed, self._rng)

    def join(self, link: LocalLink, ends: Ends, data: DataLink) -> Member:
        member = Member(link, ends, data)
        link.members.append(member)
        self.data[data.name] = data
        self._memberships.setdefault(data, []).append(member)
        self.update(link, link.settings)
        return member

    def leave(self, member: Member, fault: Fault) -> None:
        """A data link's users go with the last link that it is a part of."""
        memberships = self.memberships(member.data)
        if member not in memberships:
            return
        memberships.remove(member)
        member.link.members.remove(member)
        self.update(member.link, member.link.settings)
        if not memberships:
            del self._memberships[member.data], self.data[member.data.name]
            member.data.evict(fault)

    def touch(self, link: LocalLink) -> None:
        self.is_reshaped = True
        self._note(link)

    def data_changed(self, data: DataLink) -> None:
        for member in self._memberships.get(data, ()):
            if member.link not in self.stale or member.link not in self._changed_links:
                self._note(member.link)

    def review(self, data: DataLink) -> None:
        """Call after a change to what decides the status of `data`."""
        self.data_changed(data)
        if data.status in _OUT_OF_SERVICE:
            for member in self.memberships(data)[:1]:
                data.evict(failure(member, f"is {data.status.name.lower()}"))

    def configure(self, links: Iterable[LinkSettings], pools: Iterable[PoolSettings]) -> None:
        self._configure_pools({each.name: each for each in pools})
        wanted = {each.name: each for each in links}
        for link in [each for each in self if not each.is_dynamic]:
            settings = wanted.get(link.name)
            if settings is None or _identity(settings) != _identity(link.settings):
                detail = f"link {link.name} was removed"
                self.remove(link, Fault(Error.LSP_LOCALLY_FAILED, detail, link.settings.ends.near))
                continue
            kept = {(each.name, each.ends) for each in settings.components}
            for member in list(link.members):
                if (member.data.name, member.ends) not in kept:
                    self.leave(member, failure(member, "was removed"))
        for settings in wanted.values():
            if settings.name not in self.by_name:
                self.add(LocalLink(settings))
            self._configure_link(self.by_name[settings.name], settings)

    def _note(self, link: LocalLink) -> None:
        self.stale[link] = None
        if link not in self._changed_links:
            self._changed_links[link] = None
            self._alarm.within(0)

    def _configure_link(self, link: LocalLink, settings: LinkSettings) -> None:
        if settings == link.settings and len(link.members) == len(settings.components):
            return
        self.update(link, settings)
        members = {member.data.name: member for member in link.members}
        for each in settings.components:
            member = members.get(each.name)
            if member is None:
                member = self.join(link, each.ends, self.new_data_link(each.name, each.medium))
            member.data.reconfigure(each.medium, failure(member, "no longer carries it"))
            member.data.enabled, member.data.drain = each.enabled, each.drain
            self.review(member.data)

    def _configure_pools(self, wanted: dict[str, PoolSettings]) -> None:
        for name, pool in list(self.pools.items()):
            settings = wanted.get(name)
            if settings == pool.settings:
                continue
            fault = Fault(Error.BANDWIDTH_UNAVAILABLE, f"pool {name} no longer has room for it")
            if settings and settings == replace(pool.settings, capacity=settings.capacity):
                pool.settings, pool.budget.capacity = settings, settings.capacity
                pool.budget.trim(fault)
            else:
                del self.pools[name]
                for user in list(pool.budget.users()):
                    user.evict(fault)
            self._pool_changed(pool)
        for name in wanted:
            if name not in self.pools:
                self.pools[name] = Pool(wanted[name], self._pool_changed)
                self._pool_changed(self.pools[name])

    def _pool_changed(self, pool: Pool) -> None:
        self._changed_pools[pool] = None
        self._alarm.within(0)
        for link in self:
            if any(name == pool.settings.name for name, _ in link.settings.adjustments):
                self.touch(link)

    def _tell(self) -> None:
        links, self._changed_links = self._changed_links, {}
        pools, self._changed_pools = self._changed_pools, {}
        for link in links:
            for observe_link in self.link_observers:
                observe_link(link)
        for pool in pools:
            if self.pools.get(pool.settings.name) is pool:
                for observe_pool in self.pool_observers:
                    observe_pool(pool)

    def _indexed(self) -> "_Index":
        if self._index is None:
            self._index = _Index(self)
        return self._index


class _Index:
    """Each key starts with the VPN whose address space it is in."""

    def __init__(self, links: Links) -> None:
        self.links: dict[tuple[int, Interface], LocalLink] = {}
        self.members: dict[tuple[int, Interface], Member] = {}
        self.by_node: dict[tuple[int, Address], list[LocalLink]] = {}
        self.addresses: set[tuple[int, Address]] = set()
        for link in links:
            vpn = link.settings.vpn
            self.by_node.setdefault((vpn, link.settings.remote_node), []).append(link)
            self.addresses.add((vpn, link.settings.ends.near.address))
            for end in link.settings.ends:
                self.links.setdefault((vpn, end), link)
            for member in link.members:
                self.addresses.add((vpn, member.ends.near.address))
                for end in member.ends:
                    self.members.setdefault((vpn, end), member)


def failure(member: Member, what: str) -> Fault:
    return Fault(Error.LSP_LOCALLY_FAILED, f"link {member.data.name} {what}", member.ends.near)


def _identity(settings: LinkSettings) -> object:
    return settings.remote_node, settings.ends, settings.vpn

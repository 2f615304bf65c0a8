"""The node's links and pools, and who is told when they change."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from random import Random

from gmplsd.model.settings import NO_VPN, Ends, LinkSettings, Medium, PoolSettings
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address, Interface, RouterId, TeLink
from gmplsd.model.timers import Alarm, Timers
from gmplsd.te import advert
from gmplsd.te.addresses import RouterAddresses
from gmplsd.te.budget import Budget
from gmplsd.te.datalink import DataLink, LinkStatus
from gmplsd.te.faults import Fault
from gmplsd.te.link import LocalLink, Member, Pool
from gmplsd.wire.rsvp import Error

_OUT_OF_SERVICE = (LinkStatus.FAILED, LinkStatus.DISABLED)


class Links:
    """Observers hear of changes once the input that made them has been handled."""

    def __init__(self, router_id: RouterId, timers: Timers, rng: Random) -> None:
        self.router_id = router_id
        self.addresses = RouterAddresses(router_id)  # the TE database keeps them
        self._rng = rng
        self.by_name: dict[str, LocalLink] = {}
        self.data: dict[str, DataLink] = {}
        self.pools: dict[str, Pool] = {}
        self.link_observers: list[Callable[[LocalLink], None]] = []
        self.pool_observers: list[Callable[[Pool], None]] = []
        self.stale: dict[LocalLink, None] = {}  # changed since path computation last looked
        self.is_reshaped = False  # by then, in more than bookings and status
        self._memberships: dict[DataLink, list[Member]] = {}
        self._sharing: dict[Budget, list[DataLink]] = {}  # the links of one interface
        self._index: _Index | None = None
        self._changed_links: dict[LocalLink, None] = {}
        self._changed_pools: dict[Pool, None] = {}
        self.timers = timers
        self._alarm = Alarm(timers, self._tell)

    def __iter__(self) -> Iterator[LocalLink]:
        return iter(self.by_name.values())

    def describe(self, link: LocalLink) -> TeLink:
        remote = self.router_of(link.settings.remote_node, link.settings.vpn)
        return advert.describe(link, self.router_id, remote, self.pools)

    def router_of(self, address: Address, vpn: int) -> RouterId:
        return address if vpn else self.addresses.router_of(address)

    def named(self, end: Interface, vpn: int) -> LocalLink | None:
        """The TE link that has `end`, near or far. A near end that several share names none."""
        return self._indexed().links.get((vpn, end))

    def member(self, end: Interface, vpn: int, node: Address | None = None) -> Member | None:
        """The data link that has `end`, near or far. A shared one takes the far `node` too."""
        if node and self.is_shared(end, vpn):
            members = (each for link in self.to(node, vpn) for each in link.members)
            return next((each for each in members if each.ends.near == end), None)
        return self._indexed().members.get((vpn, end))

    def to(self, node: Address, vpn: int) -> list[LocalLink]:
        """The links to a node, given by its router ID or its TE address."""
        return self._indexed().by_node.get((vpn, node), [])

    def physical_to(self, node: Address, vpn: int) -> list[Member]:
        return [each for link in self.to(node, vpn) if not link.is_dynamic for each in link.members]

    def is_shared(self, end: Interface, vpn: int) -> bool:
        """Whether it is the near end of links to several neighbours on a segment."""
        return (vpn, end) in self._indexed().shared

    def neighbor(self, address: Address, vpn: int) -> Address:
        """The `remote-node` of the link whose far end or far node has this address, or itself."""
        link = self.named(Interface(address), vpn)
        if link and link.settings.ends.far.address == address:
            return link.settings.remote_node
        if self.addresses.by_router:
            names = [each.settings.remote_node for each in self.to(address, vpn)]
            return names[0] if names and address not in names else address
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

    def readdress(self) -> None:
        """A router's TE address has changed, and with it the node that a link may lead to."""
        for link in self:
            self.update(link, link.settings)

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
            if sharing := self._sharing.get(member.data.budget):
                sharing.remove(member.data)
                if not sharing:
                    del self._sharing[member.data.budget]

    def touch(self, link: LocalLink) -> None:
        self.is_reshaped = True
        self._note(link)

    def data_changed(self, data: DataLink) -> None:
        for each in self._sharing.get(data.budget) or (data,):
            for member in self._memberships.get(each, ()):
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
                data = self.new_data_link(each.name, each.medium)
                self._share_interface(data, each.ends.near, settings.vpn)
                member = self.join(link, each.ends, data)
            member.data.reconfigure(each.medium, failure(member, "no longer carries it"))
            member.data.enabled, member.data.drain = each.enabled, each.drain
            self.review(member.data)

    def _share_interface(self, data: DataLink, near: Interface, vpn: int) -> None:
        """Links with one local address have one bandwidth, and one space of incoming labels."""
        if near.id is not None or vpn != NO_VPN:
            return
        links = (each for each in self if each.settings.ends.near == near and each.members)
        if other := next((e for e in links if not (e.is_dynamic or e.settings.vpn)), None):
            first = other.members[0].data
            data.budget = first.budget
            data.spaces[False, Switching.PSC_1] = first.space(False, Switching.PSC_1)
            self._sharing.setdefault(first.budget, [first]).append(data)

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
        self.shared: set[tuple[int, Interface]] = set()
        for link in links:
            vpn, (near, far) = link.settings.vpn, link.settings.ends
            router = links.router_of(link.settings.remote_node, vpn)
            names = {router, router if vpn else links.addresses.address_of(router)}
            for name in names:
                self.by_node.setdefault((vpn, name), []).append(link)
            self.addresses.add((vpn, near.address))
            other = self.links.get((vpn, near))
            if other and not (link.is_dynamic or other.is_dynamic):
                self.shared.add((vpn, near))
            for end in (near, *_aliases(far, names)):
                self.links.setdefault((vpn, end), link)
            for member in link.members:
                self.addresses.add((vpn, member.ends.near.address))
                for end in (member.ends.near, *_aliases(member.ends.far, names)):
                    self.members.setdefault((vpn, end), member)
        for key in self.shared:
            del self.links[key]
            self.members.pop(key, None)


def _aliases(far: Interface, names: set[Address]) -> list[Interface]:
    """An unnumbered end goes by either address of its node."""
    is_unnumbered = far.id is not None and far.address in names
    return [Interface(name, far.id) for name in names] if is_unnumbered else [far]


def failure(member: Member, what: str) -> Fault:
    return Fault(Error.LSP_LOCALLY_FAILED, f"link {member.data.name} {what}", member.ends.near)


def _identity(settings: LinkSettings) -> object:
    return settings.remote_node, settings.ends, settings.vpn

"""One run of a failure study: what one cut does to the lab's tunnels, as probes find it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from gmplsd.files.names import UnusedNames
from gmplsd.lab.topology import Lab
from gmplsd.simulation.signalled import Conditions, SignalledNetwork
from gmplsd.store.api import Data
from gmplsd.study.labs import LabFile
from gmplsd.study.statistics import rounded
from gmplsd.wire.frames import ReportFrame

KINDS = ("link", "node", "srlg")

_RESOLUTION = 0.001  # seconds between probes, while cross-connects change
_QUIET = 10.0  # with every tunnel back, for a late preemption to show

_Tunnel = tuple[str, str]  # its ingress and its name


class Failure(NamedTuple):
    kind: str
    name: str
    links: tuple[int, ...]  # by their place in the lab file


def failures_of(lab: Lab, kinds: Sequence[str]) -> Iterator[Failure]:
    numbered, taken = list(enumerate(lab.links)), set[str]()
    unused = UnusedNames(taken)
    for number, link in numbered if "link" in kinds else ():
        taken.add(name := unused.like(" - ".join(each.node for each in link.ends)))
        yield Failure("link", name, (number,))
    for name in lab.nodes if "node" in kinds else ():
        own = (n for n, link in numbered if any(each.node == name for each in link.ends))
        yield Failure("node", name, tuple(own))
    groups = {each for link in lab.links for each in link.leaves.get("srlg", ())}
    for group in sorted(groups) if "srlg" in kinds else ():
        own = (n for n, link in numbered if group in link.leaves.get("srlg", ()))
        yield Failure("srlg", str(group), tuple(own))


@dataclass(frozen=True)
class FailureRun:
    lab: LabFile
    failure: Failure
    seed: int
    conditions: Conditions
    patience: float

    def __call__(self, advance: Callable[[float], None]) -> dict[str, Any]:
        net = SignalledNetwork(self.lab.parse(), self.seed, self.conditions)
        watch = _Watch(net)
        dead = self.failure.name if self.failure.kind == "node" else None
        if dead:
            net.hosts[dead].boot(None)
        for link in map(net.lab.links.__getitem__, self.failure.links):
            end = next(each for each in net.attachments[link.ends[0].node] if each.link is link)
            net.set_fault(end, failed=True)
        watch.follow(self.patience)
        names = {each.router_id: name for name, each in net.lab.nodes.items()}
        tunnels = []
        for (ingress, name), outage in watch.outages.items():
            request = net.nodes[ingress].hub.tunnels.by_name[name].settings.request
            egress = names.get(request.destination, request.destination)
            is_lost = (ingress, name) in watch.down
            fate = "isolated" if dead in (ingress, egress) else "lost" if is_lost else "recovered"
            tunnels.append(
                {
                    "from": ingress,
                    "to": egress,
                    "name": name,
                    "bandwidth": watch.rates[ingress, name],
                }
                | {"fate": fate, "outage": None if is_lost else rounded(round(outage, 6))}
            )
        case = {"kind": self.failure.kind, "name": self.failure.name, "carried": len(watch.rates)}
        return case | {"never-up": watch.never_up} | _totals(tunnels) | {"tunnels": tunnels}


class _Watch:
    """It probes the tunnels that are down whenever a fabric has changed."""

    def __init__(self, net: SignalledNetwork) -> None:
        self._net = net
        self.rates: dict[_Tunnel, int] = {}  # of those that deliver before the failure
        self.down: dict[_Tunnel, float] = {}  # and since when
        self.outages: dict[_Tunnel, float] = {}
        self._suspects: dict[_Tunnel, None] = {}
        self._is_due = False
        self._changed = net.now
        tunnels = {
            (ingress, name): tunnel
            for ingress, node in net.nodes.items()
            for name, tunnel in node.hub.tunnels.by_name.items()
        }
        self._probe(tunnels)
        net.run(0)
        for key, tunnel in tunnels.items():
            if key not in self.down and tunnel.active:
                self.rates[key] = tunnel.active.demand.bandwidth
        self.never_up = len(self.down)
        self.down, self.outages = {}, {}

    def follow(self, patience: float) -> None:
        net = self._net
        deadline = net.now + patience
        net.observers.append(self._notified)
        self._probe(self.rates)
        net.run(0)
        while net.now < deadline and (self.down or net.now < self._changed + _QUIET):
            net.run(min(1.0, deadline - net.now))
        self._probe(self.rates)
        net.run(0)

    def _notified(self, node: str, notification: str, data: Data) -> None:
        if (
            notification == "gmpls-tunnels:tunnel-state-change"
            and (node, data["name"]) in self.rates
        ):
            self._suspects[node, data["name"]] = None
        elif notification != "gmpls-node:cross-connect-change":
            return
        self._changed = self._net.now
        if not self._is_due:
            self._is_due = True
            self._net.later(_RESOLUTION, self._look)

    def _look(self) -> None:
        self._is_due = False
        suspects, self._suspects = self._suspects, {}
        self._probe([*(self.down | suspects)])

    def _probe(self, tunnels: Iterable[_Tunnel]) -> None:
        for ingress, name in tunnels:
            tunnel = self._net.nodes[ingress].hub.tunnels.by_name[name]
            done = partial(self._probed, (ingress, name))
            if self._net.hosts[ingress].agent is None or not tunnel.tunnel_id:
                done(ReportFrame(0, 0, "there is no ingress"))
                continue
            with self._net.inside(ingress) as node:
                node.data_plane.probe(tunnel.trail, 0, tunnel.settings.request.bidirectional, done)

    def _probed(self, tunnel: _Tunnel, report: ReportFrame) -> None:
        if report.loss:
            self.down.setdefault(tunnel, self._net.now)
            self.outages.setdefault(tunnel, 0.0)
        elif tunnel in self.down:
            self.outages[tunnel] += self._net.now - self.down.pop(tunnel)


def _totals(tunnels: list[dict[str, Any]]) -> dict[str, Any]:
    totals: dict[str, Any] = {"hit": len(tunnels)}
    for fate in ("recovered", "lost", "isolated"):
        rates = [each["bandwidth"] for each in tunnels if each["fate"] == fate]
        totals |= {fate: len(rates), f"{fate}-bandwidth": sum(rates)}
    outages = sorted(each["outage"] for each in tunnels if each["fate"] == "recovered")
    median, longest = (outages[(len(outages) - 1) // 2], outages[-1]) if outages else (None, None)
    return totals | {"median-outage": median, "longest-outage": longest}

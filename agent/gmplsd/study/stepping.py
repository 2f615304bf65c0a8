"""A lab on the virtual clock, for a program to drive by hand."""

from typing import Any

from gmplsd.lab.topology import composed
from gmplsd.model.policy import NO_POLICY
from gmplsd.model.settings import SignallingMode, TunnelSettings
from gmplsd.northbound import tunnels
from gmplsd.simulation.signalled import SignalledNetwork
from gmplsd.study.engine import request_for
from gmplsd.study.errors import StudyError, one_of, within
from gmplsd.study.labs import FilePath, LabFile, refusing_files
from gmplsd.study.studies import conditions_of
from gmplsd.study.workload import Arrival, RequestClass, kind_of, rates_of


class Simulation:
    """Whole agents that have converged. Time passes only in `run`. Raises StudyError."""

    def __init__(
        self,
        lab: FilePath,
        *,
        seed: int = 1,
        flooding_delay: float | None = None,
        hop_delay: float | None = None,
        loss: float = 0.0,
    ) -> None:
        conditions = conditions_of(flooding_delay, hop_delay, loss)
        with refusing_files():
            self._net = SignalledNetwork(LabFile.read(lab).parse(), seed, conditions)
        self._start = self._net.now

    @property
    def now(self) -> float:
        """In seconds, since the lab converged."""
        return self._net.now - self._start

    def run(self, seconds: float) -> None:
        within("the time to run", seconds, 0, 10**9)
        self._net.run(seconds)

    def add_tunnel(
        self,
        source: str,
        name: str,
        destination: str,
        *,
        switching: str | None = None,
        bandwidth: str | int | None = None,
        priority: int = 7,
        bidirectional: bool = False,
    ) -> None:
        """If `source` has a tunnel of that name, this changes it."""
        net, ends = self._net, (self._node(source), self._node(destination))
        kind = kind_of(net.lab, RequestClass(switching, None, priority, bidirectional))
        rate, *others = rates_of(bandwidth, kind.switching)
        if others:
            raise StudyError(f"a tunnel has one bandwidth, not {bandwidth!r}")
        to = net.nodes[ends[1]].router_id
        request = request_for(Arrival(0, 0, *ends, rate, kind), to, NO_POLICY)
        auto = SignallingMode.AUTO
        settings = TunnelSettings(name, request, hold_priority=priority, signalling=auto)
        net.set_tunnel(ends[0], name, settings)

    def delete_tunnel(self, source: str, name: str) -> None:
        self.tunnel(source, name)
        self._net.set_tunnel(self._node(source), name, None)

    def tunnel(self, source: str, name: str) -> dict[str, Any]:
        """Its `status`, its `route` as the names of nodes, and its `error` or None."""
        node = self._net.nodes[self._node(source)]
        state = tunnels.state(node, one_of(f"tunnel at {source}", name, node.hub.tunnels.by_name))
        names = {each.router_id: own for own, each in self._net.lab.nodes.items()}
        route = [names.get(each["node"], each["node"]) for each in state.get("hop", ())]
        error = state.get("error") or {}
        return {"status": state["status"], "route": route, "error": error.get("text")}

    def cut(self, node: str, link: str) -> None:
        self._set_fault(node, link, failed=True)

    def repair(self, node: str, link: str) -> None:
        self._set_fault(node, link, failed=False)

    def _set_fault(self, node: str, link: str, *, failed: bool) -> None:
        own = {each.name: each for each in self._net.attachments[self._node(node)]}
        self._net.set_fault(own[one_of(f"link at {node}", composed(link), own)], failed=failed)

    def _node(self, name: str) -> str:
        return one_of("node", composed(name), self._net.nodes)

"""The engine in which each request is a tunnel at its source node."""

import heapq
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

from gmplsd.model.request import Request
from gmplsd.model.settings import SignallingMode, TunnelSettings
from gmplsd.model.switching import Switching
from gmplsd.northbound import tunnels
from gmplsd.simulation.agents import Agents
from gmplsd.simulation.signalled import SignalledNetwork
from gmplsd.store.api import Data
from gmplsd.study.engine import Decision, request_for
from gmplsd.study.strategy import Strategy
from gmplsd.study.survey import SIGNALLING, Snapshot, Survey, obstacle
from gmplsd.study.workload import Arrival
from gmplsd.te import paths
from gmplsd.te.search import Query

# Long enough for a teardown, and for the FAs that it leaves idle or too large, in every layer.
_SETTLING = 6.0
_PATIENCE = 3.0  # for a tunnel that was preempted to find another way


@dataclass(eq=False, slots=True)
class _Connection:
    ingress: str
    name: str
    began: float
    cause: str  # if it fails
    decided: Callable[[Decision], None] | None  # None once it has been called
    is_up: bool = False
    is_over: bool = False  # its holding time has ended
    is_gone: bool = False


class TunnelEngine:
    """On a signalled network, requests come on its clock. On any other, each meets it at rest."""

    def __init__(self, net: Agents, strategy: Strategy) -> None:
        self._net = net
        self._is_timed = isinstance(net, SignalledNetwork)
        self.messages: Counter[str] = (
            net.messages if isinstance(net, SignalledNetwork) else Counter()
        )
        self.mishaps: Counter[str] = Counter()
        self._start = net.now
        self._survey = Survey(net)
        self._names = {each.router_id: name for name, each in net.lab.nodes.items()}
        self._policy, self._rules = strategy.policy, strategy.rules(self._names)
        self._connections: dict[tuple[str, str], _Connection] = {}
        self._departures: list[tuple[float, int, _Connection]] = []
        self._order = count()
        self._undecided = 0
        for node in net.nodes.values():
            node.hub.planner.rules_of = self._rules
        net.observers.append(self._notified)

    def advance(self, time: float) -> None:
        while self._departures and self._departures[0][0] <= time:
            due, _, connection = heapq.heappop(self._departures)
            self._reach(due)
            connection.is_over = True
            if connection.decided is None and not connection.is_gone:
                self._delete(connection)
                self._settle()
        self._reach(time)

    def offer(self, arrival: Arrival, decided: Callable[[Decision], None]) -> None:
        net, ingress = self._net, arrival.source
        request = request_for(arrival, net.nodes[arrival.destination].router_id, self._policy)
        # A name is used again as soon as it is free, since a node keeps an alarm for each.
        taken = net.nodes[ingress].hub.tunnels.by_name
        name = next(each for n in count(1) if (each := f"request-{n}") not in taken)
        connection = _Connection(ingress, name, net.now, self._cause(ingress, request), decided)
        self._connections[ingress, name] = connection
        self._undecided += 1
        departure = arrival.time + arrival.holding_time
        heapq.heappush(self._departures, (departure, next(self._order), connection))
        hold, auto = request.setup_priority, SignallingMode.AUTO
        settings = TunnelSettings(name, request, hold_priority=hold, signalling=auto)
        net.set_tunnel(ingress, name, settings)
        self._settle()

    def finish(self) -> None:
        while self._undecided:
            self._net.step()

    def snapshot(self) -> Snapshot:
        return self._survey.snapshot()

    def _reach(self, time: float) -> None:
        if self._is_timed:
            self._net.run(max(self._start + time - self._net.now, 0))

    def _settle(self) -> None:
        if not self._is_timed:
            self.finish()
            self._net.run(_SETTLING)

    def _cause(self, ingress: str, request: Request) -> str:
        """By what is true now. An edge node's route is computed by its core node."""
        node = self._net.nodes[ingress]
        if self._net.lab.nodes[ingress].is_edge and self._net.attachments[ingress]:
            node = self._net.nodes[self._net.attachments[ingress][0].far.end.node]
        request = replace(request, policy=request.policy.over(node.hub.settings.policy))
        query = Query(request, source=node.router_id, rules=self._rules(request.policy))
        graph = self._survey.graph
        return SIGNALLING if paths.find(graph, query) else obstacle(graph, query)

    def _notified(self, node: str, notification: str, data: Data) -> None:
        if notification == "gmpls-tunnels:tunnel-state-change":
            if connection := self._connections.get((node, data["name"])):
                self._net.later(0, partial(self._changed, connection, data["status"]))

    def _changed(self, connection: _Connection, status: str) -> None:
        if connection.is_gone:
            return
        was_up, connection.is_up = connection.is_up, status == "up"
        if connection.decided and status in ("up", "failed"):
            connection.decided(self._decision(connection))
            connection.decided = None
            self._undecided -= 1
            if connection.is_over or not connection.is_up:
                self._delete(connection)
        elif was_up and not connection.is_up:
            self.mishaps["preempted"] += 1
            self._net.later(_PATIENCE, partial(self._give_up, connection))

    def _give_up(self, connection: _Connection) -> None:
        if not (connection.is_up or connection.is_gone):
            self.mishaps["lost"] += 1
            self._delete(connection)

    def _decision(self, connection: _Connection) -> Decision:
        node = self._net.nodes[connection.ingress]
        tunnel = node.hub.tunnels.by_name[connection.name]
        if not connection.is_up:
            return Decision(connection.cause, crankbacks=tunnel.launches)
        hops = tunnels.state(node, connection.name).get("hop", ())
        route = tuple(self._names.get(each["node"], each["node"]) for each in hops)
        lsp = tunnel.active and tunnel.active.lsp
        is_light = lsp and lsp.demand.switching is Switching.LSC
        label = lsp.sides[-1].label if lsp and is_light else None
        delay = self._net.now - connection.began
        return Decision(None, route, label, delay, tunnel.launches - 1)

    def _delete(self, connection: _Connection) -> None:
        connection.is_gone = True
        del self._connections[connection.ingress, connection.name]
        self._net.set_tunnel(connection.ingress, connection.name, None)

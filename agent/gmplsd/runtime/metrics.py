"""The Prometheus endpoint."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager
from enum import Enum

from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gmplsd.engine.node import Node
from gmplsd.fabric.driver import Port
from gmplsd.layers.calls.call import CallStatus
from gmplsd.layers.tunnels.records import TunnelStatus
from gmplsd.northbound.agent import Agent
from gmplsd.northbound.values import keyword
from gmplsd.runtime.errors import StartError
from gmplsd.te.datalink import LinkStatus

_PATIENCE = 10.0

_Samples = Mapping[tuple[str, ...], float]


@asynccontextmanager
async def serving_metrics(agent: Agent, address: str, port: int) -> AsyncIterator[int]:
    """Gives the port."""
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_NodeCollector(agent))
    try:
        server, _ = start_http_server(port, address, registry)
    except OSError as error:
        cause = f"cannot serve metrics on {address} port {port}: {error.strerror}"
        raise StartError(cause) from None
    try:
        yield server.server_port
    finally:
        await asyncio.to_thread(server.shutdown)
        server.server_close()


class _NodeCollector(Collector):
    """HTTP is served by threads, but only the event loop may look at the engine."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._loop = asyncio.get_running_loop()

    def collect(self) -> Iterable[Metric]:
        return asyncio.run_coroutine_threadsafe(self._read(), self._loop).result(_PATIENCE)

    async def _read(self) -> list[Metric]:
        node = self._agent.node
        return [*_control_plane(node), *_fabrics(node)] if node else []


def _control_plane(node: Node) -> Iterator[Metric]:
    hub = node.hub
    tunnels = _count((each.report.status for each in hub.tunnels.by_name.values()), TunnelStatus)
    yield _gauge("tunnels", "Enabled tunnels that start here.", ("status",), tunnels)
    calls = _count((each.status for each in hub.calls.by_key.values()), CallStatus)
    yield _gauge("calls", "Calls that start or end here.", ("status",), calls)
    yield _gauge("lsps", "LSPs at this node.", (), {(): len(hub.signalling.lsps)})
    yield _gauge("ted_links", "Links in the TE database.", (), {(): len(node.ted)})
    yield _gauge("recovering", "1 during a graceful restart.", (), {(): hub.is_recovering})
    links: _Samples = {(e.name,): e.status is LinkStatus.UP for e in node.links if not e.is_dynamic}
    yield _gauge("link_up", "1 if a configured link takes LSPs.", ("link",), links)
    ospf = _count(n.state for each in node.routing.instances.values() for n in each.neighbors())
    yield _gauge("ospf_neighbors", "OSPF neighbours.", ("state",), ospf)
    rsvp = _count(each.state for each in hub.transport.hellos.values())
    yield _gauge("rsvp_neighbors", "RSVP neighbours.", ("state",), rsvp)
    drops: _Samples = dict(node.drops.items())
    yield _counter("dropped", "Control packets not accepted.", ("protocol", "reason"), drops)


def _fabrics(node: Node) -> Iterator[Metric]:
    sizes: dict[tuple[str, ...], float] = {}
    packets: Counter[tuple[str, ...]] = Counter()
    octets: Counter[tuple[str, ...]] = Counter()
    for fabric in node.switchboard.fabrics.values():
        entries = list(fabric.driver.entries())
        sizes[fabric.settings.name,] = len(entries)
        for entry in entries:
            if counted := fabric.driver.counters(entry.input):
                link = entry.input.link if isinstance(entry.input, Port) else ""
                key = fabric.settings.name, entry.ingress, entry.tunnel, link
                packets[key] += counted.packets
                octets[key] += counted.octets
    yield _gauge("cross_connects", "Entries in a fabric.", ("fabric",), sizes)
    labels = "fabric", "ingress", "tunnel", "in_link"
    yield _counter("switched_packets", "Packets that a fabric has switched.", labels, packets)
    yield _counter("switched_bytes", "Bytes that a fabric has switched.", labels, octets)


def _count(values: Iterable[Enum], always: Iterable[Enum] = ()) -> _Samples:
    counts = Counter(values)
    return {(keyword(each),): counts[each] for each in (*always, *counts)}


def _gauge(name: str, meaning: str, labels: tuple[str, ...], samples: _Samples) -> Metric:
    return _filled(GaugeMetricFamily(f"gmplsd_{name}", meaning, labels=labels), samples)


def _counter(name: str, meaning: str, labels: tuple[str, ...], samples: _Samples) -> Metric:
    return _filled(CounterMetricFamily(f"gmplsd_{name}", meaning, labels=labels), samples)


def _filled(family: GaugeMetricFamily | CounterMetricFamily, samples: _Samples) -> Metric:
    for values, number in samples.items():
        family.add_metric(values, number)
    return family

"""Frames through the fabrics: probes, and the packets of routing adjacencies.

Only the cross-connect tables say where a frame goes. Signalling state plays no part.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from gmplsd.engine.host import Host
from gmplsd.engine.wires import Wires
from gmplsd.fabric.driver import CrossConnect, Endpoint, Port, Termination
from gmplsd.model import trails
from gmplsd.model.labels import describe_label
from gmplsd.rsvp.context import Context
from gmplsd.te.datalink import LinkStatus
from gmplsd.te.link import Member
from gmplsd.wire.frames import ReportFrame, TrafficFrame, Visit
from gmplsd.wire.ip import Datagram

_PATIENCE = 2.0
_MAX_HOPS = 255
_MAX_LOOKUPS = 32  # at one node
_DARK = (LinkStatus.FAILED, LinkStatus.DISABLED)

Done = Callable[[ReportFrame], None]


class _Way(NamedTuple):
    """How a probe came to this node, and so where its report goes."""

    member: Member | None = None
    visit: Visit | None = None
    done: Done | None = None  # at its origin


class _LostError(Exception):
    pass


class DataPlane:
    def __init__(
        self, context: Context, host: Host, deliver: Callable[[list[str], bytes], None]
    ) -> None:
        self._context = context
        self._links = context.links
        self._switchboard = context.switchboard
        self._host = host
        self._deliver = deliver
        self.wires = Wires(context, host, self._receive)
        self._ways: dict[tuple[int, int], _Way] = {}  # by probe, and the hops it had made

    def probe(self, trail: str, size: int, round_trip: bool, done: Done) -> None:
        frame = TrafficFrame(trail, size, self._context.rng.randrange(1, 1 << 64), b"", round_trip)
        self._remember(frame, _Way(done=done))
        silence = ReportFrame(frame.probe, 0, f"no report came back in {_PATIENCE:.0f} s")
        self._context.timers.after(_PATIENCE, partial(self._report, silence))
        self._switch(frame, Termination(trail))

    def send_datagram(self, link_name: str, datagram: Datagram) -> None:
        link = self._links.by_name.get(link_name)
        for member in link.members if link else ():
            data, trail = member.data, trails.forming(member.data.name)
            if trail and data.carrying and data.carrying.committed and not data.pending:
                encoded = datagram.encode()
                self._host.capture(encoded, sent=True)
                self._switch(TrafficFrame(trail, 0, datagram=encoded), Termination(trail))
                return

    def _receive(self, member: Member, frame: TrafficFrame | ReportFrame) -> None:
        if isinstance(frame, ReportFrame):
            self._report(frame)
            return
        if frame.probe:
            node, name = self._context.router_id, self._context.settings.name
            self._remember(frame, _Way(member, Visit(node, name, member.data.name, frame.labels)))
        try:
            if member.data.status in _DARK:
                raise _LostError(f"link {member.data.name} is {member.data.status.name.lower()}")
            self._switch(*_arrive(frame, member.data.name))
        except _LostError as loss:
            self._lose(frame, loss)

    def _switch(self, frame: TrafficFrame, source: Endpoint) -> None:
        try:
            for _ in range(_MAX_LOOKUPS):
                entry = self._switchboard.lookup(source)
                if entry is None:
                    raise _LostError(f"there is no cross-connect for {_describe(frame, source)}")
                step = self._apply(frame, entry)
                if step is None:
                    return
                frame, source = step
            raise _LostError("the cross-connects form a loop")
        except _LostError as loss:
            self._lose(frame, loss)

    def _apply(
        self, frame: TrafficFrame, entry: CrossConnect
    ) -> tuple[TrafficFrame, Endpoint] | None:
        """What to look up next, unless the frame has left the node or come out."""
        out = entry.output
        if isinstance(out, Termination) or entry.ends_trail:
            if stitched := self._stitched(frame, entry):
                return frame, stitched
            if frame.labels:
                return _arrive(frame, trails.link_of(entry.trail))
            return self._come_out(frame, entry)
        data = self._links.data.get(out.link)
        if data and not out.switching.is_circuit and frame.size > data.medium.mtu:
            raise _LostError(f"link {out.link} has an MTU of {data.medium.mtu}")
        if out.label is not None:
            frame = frame._replace(labels=((out.switching, out.label), *frame.labels))
        if trail := trails.forming(out.link):
            return frame, Termination(trail)
        member = next(iter(self._links.memberships(data)), None) if data else None
        if member is None or member.link.settings.wire is None:
            raise _LostError(f"link {out.link} has no emulated wire")
        if member.data.status in _DARK:
            raise _LostError(f"link {out.link} is {member.data.status.name.lower()}")
        if frame.hops >= _MAX_HOPS:
            raise _LostError("it has made too many hops")
        self.wires.send(member, frame._replace(hops=frame.hops + 1))
        return None

    def _stitched(self, frame: TrafficFrame, entry: CrossConnect) -> Port | None:
        """Where the frame goes on, if `entry` ends a stitching segment that carries it."""
        if trails.unqualified(entry.trail) == frame.trail or not isinstance(entry.input, Port):
            return None
        port = Port(trails.link_of(entry.trail), entry.input.switching, None)
        data = self._links.data.get(port.link)  # after a restart, only the fabric knows the link
        return port if self._switchboard.lookup(port) or (data and data.medium.stitching) else None

    def _come_out(
        self, frame: TrafficFrame, entry: CrossConnect
    ) -> tuple[TrafficFrame, Endpoint] | None:
        if trails.unqualified(entry.trail) != frame.trail:
            raise _LostError(f"it came out of another tunnel, {entry.tunnel!r}")
        if not frame.probe:
            data = self._links.data.get(trails.link_of(entry.trail))
            self._host.capture(frame.datagram, sent=False)
            names = [each.link.name for each in self._links.memberships(data)] if data else []
            self._deliver(names, frame.datagram)
        elif frame.round_trip:
            return frame._replace(round_trip=False), self._way_back(entry)
        else:
            self._report(ReportFrame(frame.probe, frame.hops, ""))
        return None

    def _way_back(self, entry: CrossConnect) -> Endpoint:
        out = entry.output
        if isinstance(out, Termination):
            return out
        for source, _, trail, *_ in self._switchboard.entries():
            if trail == entry.trail and isinstance(source, Port) and source.link == out.link:
                return source
        return Termination(entry.trail)

    def _lose(self, frame: TrafficFrame, loss: _LostError) -> None:
        if frame.probe:
            node = self._context.settings.name or self._context.router_id
            self._report(ReportFrame(frame.probe, frame.hops, f"lost at {node}: {loss}"))

    def _remember(self, frame: TrafficFrame, way: _Way) -> None:
        key = frame.probe, frame.hops
        self._ways[key] = way
        self._context.timers.after(2 * _PATIENCE, partial(self._forget, key))

    def _forget(self, key: tuple[int, int]) -> None:
        self._ways.pop(key, None)

    def _report(self, report: ReportFrame) -> None:
        member, visit, done = self._ways.pop((report.probe, report.hops), _Way())
        if done:
            done(report)
        elif member and visit and report.hops:
            report = report._replace(hops=report.hops - 1, visits=(visit, *report.visits))
            if (policy := member.link.settings.to_edge) and policy.hide_topology:
                report = self._hidden(report)
            self.wires.send(member, report)

    def _hidden(self, report: ReportFrame) -> ReportFrame:
        """An edge node sees this node, and where the probe came out."""
        last = report.visits[1:][-1:] if not report.loss else ()
        loss = report.loss and "lost beyond the UNI"
        return report._replace(loss=loss, visits=(report.visits[0], *last))


def _arrive(frame: TrafficFrame, link: str) -> tuple[TrafficFrame, Endpoint]:
    if not frame.labels:
        raise _LostError(f"it came on {link} with no label")
    return frame._replace(labels=frame.labels[1:]), Port(link, *frame.labels[0])


def _describe(frame: TrafficFrame, source: Endpoint) -> str:
    if isinstance(source, Termination):
        way_in = "the tunnel" if source.trail == frame.trail else trails.link_of(source.trail)
        return f"traffic entering {way_in}"
    if source.label is None:
        return source.link
    return f"{describe_label(source.switching, source.label)} on {source.link}"

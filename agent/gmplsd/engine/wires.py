"""Emulated wires: frames to the agent at a link's far end, and the state of the fibre."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from gmplsd.engine.host import Host
from gmplsd.model.drops import DropError
from gmplsd.model.settings import NO_VPN, UdpEndpoint
from gmplsd.model.timers import Alarm
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.hello import DEAD_INTERVALS
from gmplsd.te.datalink import DataLink
from gmplsd.te.link import LocalLink, Member
from gmplsd.wire import frames
from gmplsd.wire.frames import CarrierFrame, Frame, ReportFrame, TrafficFrame
from gmplsd.wire.gre import ETHERTYPE_EXPERIMENT, Gre

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 8.0


@dataclass(slots=True)
class _Fibre:
    member: Member
    version: int = 0
    told: tuple[object, ...] = ()  # what the far end was last told
    unanswered: int | None = None  # the sequence number of that frame
    their_sequence: int = 0
    heard: float = -math.inf


class Wires:
    def __init__(
        self,
        context: Context,
        host: Host,
        deliver: Callable[[Member, TrafficFrame | ReportFrame], None],
    ) -> None:
        self._context = context
        self._links = context.links
        self._host = host
        self._deliver = deliver
        self._fibres: dict[DataLink, _Fibre] = {}
        self._sequence = 0
        self._pause = _FIRST_PAUSE
        self._alarm = Alarm(context.timers, self._repeat)

    def link_changed(self, link: LocalLink) -> None:
        if link.is_dynamic:
            return
        for member in link.members:
            fibre = self._fibre(member)
            if fibre.told != _state(fibre):
                self._tell(fibre)
                self._pause = _FIRST_PAUSE
                self._alarm.within(self._pause)

    def forget_removed(self) -> None:
        for data in list(self._fibres):
            if not self._links.memberships(data):
                data.enabled = False
                self._tell(self._fibres.pop(data))

    def set_fault(self, member: Member, failed: bool) -> None:
        fibre = self._fibre(member)
        fibre.version = self._after(fibre.version)
        member.data.cut = failed
        self._links.review(member.data)

    def far_end_answers(self, member: Member) -> bool:
        """Whether it has of late. It is asked again each time."""
        fibre = self._fibre(member)
        self._tell(fibre)
        patience = DEAD_INTERVALS * self._context.settings.rsvp.hello_interval
        return self._context.timers.now - fibre.heard < patience

    def send(self, member: Member, frame: Frame) -> None:
        if wire := member.link.settings.wire:
            payload = frames.encode(member.ends.near, frame)
            self._host.send_udp(wire, Gre(ETHERTYPE_EXPERIMENT, payload).encode())

    def receive(self, source: UdpEndpoint, payload: bytes) -> None:
        far, frame = frames.decode(payload)
        for vpn in (NO_VPN, *self._context.settings.vpns):
            member = self._links.member(far, vpn)
            if member and member.ends.far == far and member.link.settings.wire == source:
                break
        else:
            raise DropError("unknown-link")
        if isinstance(frame, CarrierFrame):
            self._receive_carrier(self._fibre(member), frame)
        else:
            self._deliver(member, frame)

    def _receive_carrier(self, fibre: _Fibre, frame: CarrierFrame) -> None:
        data = fibre.member.data
        before = data.cut, data.far_off, data.far_dead
        fibre.heard, data.far_dead = self._context.timers.now, False
        fibre.version, data.cut = max((fibre.version, data.cut), (frame.version, frame.cut))
        if frame.sequence > fibre.their_sequence:
            fibre.their_sequence, data.far_off = frame.sequence, frame.off
        if frame.answers is None:
            self.send(fibre.member, self._frame(fibre, frame.sequence))
        elif frame.answers == fibre.unanswered:
            fibre.unanswered = None
        if before != (data.cut, data.far_off, data.far_dead):
            self._links.review(data)

    def _fibre(self, member: Member) -> _Fibre:
        if member.data not in self._fibres:
            self._fibres[member.data] = _Fibre(member)
        return self._fibres[member.data]

    def _tell(self, fibre: _Fibre) -> None:
        frame = self._frame(fibre, None)
        fibre.told = _state(fibre)
        fibre.unanswered = frame.sequence if fibre.member.link.settings.wire else None
        self.send(fibre.member, frame)

    def _frame(self, fibre: _Fibre, answers: int | None) -> CarrierFrame:
        self._sequence = self._after(self._sequence)
        data = fibre.member.data
        return CarrierFrame(self._sequence, fibre.version, data.cut, _is_off(data), answers)

    def _after(self, number: int) -> int:
        """Taken from the clock, a number keeps rising across a restart."""
        return max(number + 1, int(self._context.timers.now * 1e6)) % 2**64

    def _repeat(self) -> None:
        waiting = [fibre for fibre in self._fibres.values() if fibre.unanswered]
        for fibre in waiting:
            self._tell(fibre)
        if waiting:
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
            self._alarm.restart(self._pause)


def _is_off(data: DataLink) -> bool:
    return not data.enabled or (data.drain and not data.users)


def _state(fibre: _Fibre) -> tuple[object, ...]:
    member = fibre.member
    return fibre.version, member.data.cut, _is_off(member.data), member.link.settings.wire

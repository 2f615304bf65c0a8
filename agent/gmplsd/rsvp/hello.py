"""Whether a neighbour is there, and whether it has restarted (RFC 3209 section 5, RFC 3473 9)."""

import math
from enum import Enum, auto
from typing import Protocol

from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address
from gmplsd.model.timers import Alarm
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.peer import Peer
from gmplsd.wire.rsvp import Capability, Hello, Message, MessageType, RestartCap, RsvpObject

DEAD_INTERVALS = 3.5
_FOREVER = 0xFFFFFFFF
_HASTE = 0.2  # the least time between Hellos that are sent out of turn


class HelloState(Enum):
    DOWN = auto()
    UP = auto()
    WAITING = auto()


class Watcher(Protocol):
    @property
    def recovery_time(self) -> float:
        """What this node asks of its neighbours. Zero if it kept no forwarding state."""

    def watches(self, hello: "Hellos") -> bool: ...

    def hello_changed(self, hello: "Hellos") -> None: ...

    def restarted(self, hello: "Hellos", sessions: list["Hellos"]) -> None:
        """`sessions` are those that knew the neighbour by the instance that has ended."""

    def is_dead(self, hello: "Hellos", overdue: bool) -> bool:
        """Asked each interval while the neighbour is silent; `overdue` after its restart time."""


class Hellos:
    """One session: with a node (RFC 4558), or over one numbered link (RFC 3209 section 5.4)."""

    def __init__(
        self,
        context: Context,
        peer: Peer,
        address: Address,
        sessions: list["Hellos"],
        instance: int,
        watcher: Watcher,
    ) -> None:
        self._context = context
        self._timers = context.timers
        self._instance = instance
        self._watcher = watcher
        self.peer = peer
        self.address = address
        self.sessions = sessions  # all with this neighbour, the one with the node first
        sessions.append(self)
        self.state = HelloState.DOWN
        self.recovery_time = 0.0
        self.capability = Capability()
        self._their_instance = 0
        self._restart_time = 0.0
        self._heard = self._asked = -math.inf
        self._alarm = Alarm(self._timers, self._tick)

    @property
    def is_running(self) -> bool:
        return self._alarm.pending

    @property
    def is_of_link(self) -> bool:
        return self.address != self.peer.address

    @property
    def has_heard(self) -> bool:
        return self._their_instance != 0

    @property
    def restarts_gracefully(self) -> bool:
        return self._restart_time > 0

    def beside(self, address: Address) -> "Hellos":
        """A new session, with an interface of the same neighbour."""
        return Hellos(
            self._context, self.peer, address, self.sessions, self._instance, self._watcher
        )

    def close(self) -> list["Hellos"]:
        """Returns the sessions that have ended. Those of the links end with that of the node."""
        ended = [self] if self.is_of_link else list(self.sessions)
        for each in ended:
            each._alarm.cancel()
            each._enter(HelloState.DOWN)
            self.sessions.remove(each)
        return ended

    def hasten(self) -> None:
        """There is reason to think that a Hello would now be answered."""
        if self.state is not HelloState.UP:
            self._alarm.within(max(self._asked + _HASTE - self._timers.now, 0))

    def receive(self, message: Message) -> None:
        hello = message.require(Hello)
        if not hello.source_instance:
            raise DropError("bad-object", "HELLO with no instance")
        has_restarted = self._their_instance not in (0, hello.source_instance)
        ended = self._end_instance() if has_restarted else []
        self._their_instance = hello.source_instance
        restart = message.get(RestartCap) or RestartCap(0, 0)
        is_forever = restart.restart_ms == _FOREVER
        self._restart_time = math.inf if is_forever else restart.restart_ms / 1000
        self.recovery_time = restart.recovery_ms / 1000
        self.capability = message.get(Capability) or Capability()
        if not hello.ack:
            self._send(hello.source_instance, ack=True)
        if hello.destination_instance == self._instance or has_restarted:
            self._heard = self._timers.now
            self._enter(HelloState.UP)
        if has_restarted:
            self._watcher.restarted(self, ended)
        self.hasten()

    def _end_instance(self) -> list["Hellos"]:
        """So that one restart is acted on once, though each session will see it."""
        ended = [each for each in self.sessions if each._their_instance == self._their_instance]
        if self.sessions[0] in ended:
            ended = list(self.sessions)
        for each in ended:
            each._their_instance = 0
        return ended

    def _tick(self) -> None:
        interval = self._context.settings.rsvp.hello_interval
        if not interval or not self._watcher.watches(self):
            self._enter(HelloState.DOWN)
            return
        self._alarm.restart(interval)
        silence = self._timers.now - self._heard - DEAD_INTERVALS * interval
        if silence >= 0 and self.state is not HelloState.DOWN:
            self._enter(HelloState.WAITING)
            if self._watcher.is_dead(self, silence >= self._restart_time):
                self._enter(HelloState.DOWN)
        self._asked = self._timers.now
        self._send(self._their_instance if self.state is HelloState.UP else 0)

    def _enter(self, state: HelloState) -> None:
        if state is self.state:
            return
        if state is HelloState.UP and not self.is_running:
            self._alarm.restart(0)
        if state is HelloState.UP and not self._context.settings.rsvp.hello_interval:
            return
        self.state = state
        states = {each.state for each in self.sessions}
        if HelloState.WAITING in states and HelloState.UP not in states:
            self.peer.suspend()
        else:
            self.peer.resume()
        self._watcher.hello_changed(self)

    def _send(self, their_instance: int, *, ack: bool = False) -> None:
        settings = self._context.settings.rsvp
        objects: list[RsvpObject] = [Hello(self._instance, their_instance, ack)]
        if settings.hello_interval:
            recovery_ms = int(self._watcher.recovery_time * 1000)
            objects.append(RestartCap(settings.restart_time * 1000, recovery_ms))
            objects.append(Capability(transmit=True, desired=True))
        is_on_wire = self.is_of_link and self._context.network.mtu_to(self.address)
        outbox = self.peer.lane(self.address).outbox
        outbox.send_now(MessageType.HELLO, objects, 1 if is_on_wire else 255)  # RFC 3209, 5.1

"""Whether a neighbour is there, and whether it has restarted (RFC 3209 section 5, RFC 3473 9)."""

import math
from enum import Enum, auto
from typing import Protocol

from gmplsd.model.drops import DropError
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

    def watches(self, peer: Peer) -> bool: ...

    def hello_changed(self, hello: "Hellos") -> None: ...

    def restarted(self, hello: "Hellos") -> None: ...

    def is_dead(self, peer: Peer, overdue: bool) -> bool:
        """Asked each interval while the neighbour is silent; `overdue` after its restart time."""


class Hellos:
    def __init__(self, context: Context, peer: Peer, instance: int, watcher: Watcher) -> None:
        self._context = context
        self._timers = context.timers
        self._instance = instance
        self._watcher = watcher
        self.peer = peer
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

    def hasten(self) -> None:
        """There is reason to think that a Hello would now be answered."""
        if self.state is not HelloState.UP:
            self._alarm.within(max(self._asked + _HASTE - self._timers.now, 0))

    def receive(self, message: Message) -> None:
        hello = message.require(Hello)
        if not hello.source_instance:
            raise DropError("bad-object", "HELLO with no instance")
        has_restarted = self._their_instance not in (0, hello.source_instance)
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
            self._watcher.restarted(self)
        self.hasten()

    def _tick(self) -> None:
        interval = self._context.settings.rsvp.hello_interval
        if not interval or not self._watcher.watches(self.peer):
            self._enter(HelloState.DOWN)
            return
        self._alarm.restart(interval)
        silence = self._timers.now - self._heard - DEAD_INTERVALS * interval
        if silence >= 0 and self.state is not HelloState.DOWN:
            self._enter(HelloState.WAITING)
            if self._watcher.is_dead(self.peer, silence >= self._restart_time):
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
        if state is HelloState.WAITING:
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
        self.peer.outbox.send_now(MessageType.HELLO, objects)

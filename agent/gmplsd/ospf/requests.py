"""The LSAs that we need from one neighbour (RFC 2328 section 10.9)."""

from collections.abc import Callable
from itertools import islice

from gmplsd.model.timers import Alarm
from gmplsd.ospf.database import compare
from gmplsd.ospf.port import Port
from gmplsd.ospf.states import Event
from gmplsd.wire.ospf.lsa import LsaHeader, LsaKey
from gmplsd.wire.ospf.packet import LinkStateRequest


class Requests:
    def __init__(
        self, port: Port, send: Callable[[LinkStateRequest], None], handle: Callable[[Event], None]
    ) -> None:
        self._send = send
        self._port = port
        self._handle = handle
        self.wanted: dict[LsaKey, LsaHeader] = {}
        self._asked: set[LsaKey] = set()  # in the one packet that may be outstanding
        self._alarm = Alarm(port.context.timers, self._ask)

    def add(self, header: LsaHeader) -> None:
        self.wanted[header.key] = header
        if not self._asked:
            self._alarm.within(0)

    def settle(self, header: LsaHeader) -> bool:
        """We have a new instance. Returns whether the neighbour may lack it (section 13.3, 1b)."""
        theirs = self.wanted.get(header.key)
        if theirs is None:
            return True
        order = compare(header, theirs)
        if order < 0:
            return False
        del self.wanted[header.key]
        self._asked.discard(header.key)
        if not self.wanted:
            self._alarm.cancel()
            self._handle(Event.LOADING_DONE)
        elif not self._asked:
            self._alarm.within(0)
        return order > 0

    def clear(self) -> None:
        self.wanted.clear()
        self._asked.clear()
        self._alarm.cancel()

    def _ask(self) -> None:
        keys = tuple(islice(self.wanted, self._port.fitting(LinkStateRequest.ITEM_SIZE)))
        self._asked = set(keys)
        self._alarm.restart(self._port.settings.retransmit_interval)
        self._send(LinkStateRequest(keys))

"""A guest that only notes what its host tells it."""

import asyncio
from contextlib import contextmanager

from gmplsd.runtime.clock import now
from gmplsd.runtime.host import SocketHost
from gmplsd.runtime.journal import FabricTables


class Guest:
    def __init__(self):
        self.events = asyncio.Queue()

    def wake(self):
        self.events.put_nowait(now())

    def _note(self, *arguments):
        self.events.put_nowait(arguments)

    receive_udp = receive_ip = udp_changed = interface_changed = _note

    async def next(self):
        return await asyncio.wait_for(self.events.get(), 20)


@contextmanager
def hosted(capture=None, **options):
    host = SocketHost(FabricTables(), capture, **options)
    host.guest = Guest()
    try:
        yield host, host.guest
    finally:
        host.close()

"""What a service tells systemd (sd_notify(3))."""

import asyncio
import logging
import os
import socket

from gmplsd.runtime.process import forever

log = logging.getLogger(__name__)


async def report_ready(status: str) -> None:
    """Until it is cancelled. The watchdog is fed from the event loop, so a stuck one is noticed."""
    _tell(f"READY=1\nSTATUS={status}")
    try:
        limit = os.environ.get("WATCHDOG_USEC", "")
        while limit.isdecimal() and int(limit):
            _tell("WATCHDOG=1")
            await asyncio.sleep(int(limit) / 3e6)
        await forever()
    finally:
        _tell("STOPPING=1")


def _tell(state: str) -> None:
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.setblocking(False)
            sock.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
    except OSError as error:
        log.warning("cannot notify systemd at %s: %s", address, error.strerror or error)

"""A pcap file of plain IP packets."""

import asyncio
import logging
import time
from pathlib import Path

from gmplsd.runtime.errors import StartError
from gmplsd.wire import pcap

log = logging.getLogger(__name__)

_FLUSH_DELAY = 0.1


class Capture:
    """It is written in whole packets, so it can be read while it grows."""

    def __init__(self, path: Path, *, sent_only: bool = False, shared: bool = False) -> None:
        """A lab needs `sent_only`: what one node receives, another has sent.

        If forked processes have it `shared`, no packet waits, so none comes after its answer.
        """
        self._shared = shared
        self._path = path
        self._sent_only = sent_only
        self._pending: list[bytes] = []
        try:
            self._file = path.open("wb")
            self._file.write(pcap.file_header())
            self._file.flush()
        except OSError as error:
            raise StartError(f"cannot write the capture {path}: {error.strerror}") from None

    def record(self, datagram: bytes, *, sent: bool) -> None:
        if (sent or not self._sent_only) and not self._file.closed:
            self._pending.append(pcap.record(time.time(), datagram))
            if self._shared:
                self._flush()
            elif len(self._pending) == 1:
                asyncio.get_running_loop().call_later(_FLUSH_DELAY, self._flush)

    def close(self) -> None:
        self._flush()
        self._file.close()

    def _flush(self) -> None:
        pending, self._pending = self._pending, []
        if not pending:
            return
        try:
            self._file.write(b"".join(pending))
            self._file.flush()
        except OSError as error:
            log.error("the capture %s ends here: %s", self._path, error.strerror)
            self._file.raw.close()

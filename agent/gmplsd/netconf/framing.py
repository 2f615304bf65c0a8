"""Message framing (RFC 6242 section 4): bytes in, messages out. No byte is scanned twice."""

import re

from gmplsd.management.intake import MAX_MESSAGE
from gmplsd.management.pieces import Piece, joined

_SHORT = 2**16
_END_OF_MESSAGE = b"]]>]]>"
_HEADER = re.compile(rb"\n#(#|[1-9][0-9]{0,9})\n")
_START_OF_HEADER = re.compile(rb"(\n(#(#|[1-9][0-9]{0,9})?)?)?")


class FramingError(Exception):
    """The stream cannot be followed any further, so the session must end."""


class TooBigError(FramingError):
    def __init__(self) -> None:
        super().__init__(f"a message may have at most {MAX_MESSAGE} bytes")


class Framer:
    """Starts in end-of-message framing. Set `chunked` between two messages to change."""

    def __init__(self) -> None:
        self.chunked = False
        self._buffer = bytearray()
        self._scanned = 0  # end-of-message: the bytes known to start no delimiter
        self._message = bytearray()  # chunked: the message so far
        self._due = 0  # chunked: the bytes that the current chunk still lacks

    def frame(self, message: bytes) -> bytes:
        if self.chunked:
            return b"\n#%d\n%b\n##\n" % (len(message), message)
        return message + _END_OF_MESSAGE

    def frame_pieces(self, pieces: list[Piece]) -> list[Piece]:
        """A short message is joined. A long one stays in its pieces, so that it is never copied."""
        size = sum(map(len, pieces))
        if size <= _SHORT:
            return [self.frame(joined(pieces))]
        if self.chunked:
            return [b"\n#%d\n" % size, *pieces, b"\n##\n"]
        return [*pieces, _END_OF_MESSAGE]

    def feed(self, data: bytes) -> None:
        self._buffer += data

    @property
    def backlog(self) -> int:
        return len(self._buffer)

    @property
    def held(self) -> int:
        return len(self._buffer) + len(self._message)

    def clear(self) -> None:
        self._buffer, self._message = bytearray(), bytearray()
        self._scanned = self._due = 0

    def next_message(self) -> bytes | None:
        """None until a whole message has been fed."""
        return self._next_chunked() if self.chunked else self._next_delimited()

    def _next_delimited(self) -> bytes | None:
        end = self._buffer.find(_END_OF_MESSAGE, self._scanned)
        if end < 0:
            self._scanned = max(0, len(self._buffer) - len(_END_OF_MESSAGE) + 1)
        if max(end, self._scanned) > MAX_MESSAGE:
            raise TooBigError
        if end < 0:
            return None
        message = bytes(memoryview(self._buffer)[:end])
        del self._buffer[: end + len(_END_OF_MESSAGE)]
        self._scanned = 0
        return message

    def _next_chunked(self) -> bytes | None:
        buffer = self._buffer
        while buffer:
            if self._due:
                data = buffer[: self._due]
                self._message += data
                self._due -= len(data)
                del buffer[: len(data)]
            elif header := _HEADER.match(buffer):
                size = bytes(header[1])
                del buffer[: header.end()]
                if size == b"#":
                    return self._finish()
                self._due = int(size)
                if len(self._message) + self._due > MAX_MESSAGE:
                    raise TooBigError
            elif _START_OF_HEADER.fullmatch(buffer):
                break
            elif not self._message and buffer[:1].isspace():
                del buffer[0]  # scripts and terminals end a message with a line end
            else:
                raise FramingError("expected a chunk header: is a chunk's size wrong?")
        return None

    def _finish(self) -> bytes:
        if not self._message:
            raise FramingError("a message has no chunk")
        message, self._message = bytes(self._message), bytearray()
        return message

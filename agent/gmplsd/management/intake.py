"""The size of a request. Parsed, it takes up to fifty times its bytes, so large ones take turns."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from gmplsd.management.replies import MessageError
from gmplsd.store.pacing import Mutex

MAX_MESSAGE = 64 * 2**20  # bytes
MAX_NODES = 4_000_000
# Only a configuration needs more than these.
MAX_READER_MESSAGE = 4 * 2**20
MAX_READER_NODES = 200_000

_FEW_NODES = 2_000
_FEW_BYTES = 2**18


def xml_nodes(message: bytes) -> int:
    """At least as many as libxml2 will make: elements, texts, attributes and their values."""
    elements = message.count(b"<") - message.count(b"</")
    texts = message.count(b"<") - message.count(b"><") + message.count(b">><")
    return elements + texts + 2 * message.count(b"=")


def json_nodes(message: bytes) -> int:
    """Each value becomes a Python object, an element and a text."""
    return 3 * sum(map(message.count, (b",", b"{", b"[")))


class Intake:
    def __init__(self) -> None:
        self._turn = Mutex()

    def turn(self, size: int, nodes: int) -> AbstractContextManager[None]:
        """To be held from the parsing of a request to its answer."""
        is_small = size <= _FEW_BYTES and nodes <= _FEW_NODES
        return nullcontext() if is_small or nodes > MAX_NODES else self._turn


def check_nodes(nodes: int) -> None:
    if nodes > MAX_NODES:
        message = f"a message may have at most {MAX_NODES} nodes, and this has about {nodes}"
        raise MessageError("too-big", message)


def check_reader(size: int, nodes: int, may_write: Callable[[], bool]) -> None:
    if (size > MAX_READER_MESSAGE or nodes > MAX_READER_NODES) and not may_write():
        most = f"{MAX_READER_MESSAGE} bytes and {MAX_READER_NODES} nodes"
        cause = f"a message of a user who may change no data may have at most {most}"
        raise MessageError("too-big", f"{cause}, and this has {size} and about {nodes}")

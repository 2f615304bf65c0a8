"""IS-IS TLVs and node identifiers."""

from collections.abc import Iterator
from dataclasses import dataclass

from gmplsd.model.drops import DropError

MAX_VALUE_SIZE = 255
NODE_ID_SIZE = 7

# A system ID and a pseudonode number, such as 0192.0168.0002.00.
NodeId = str


def pack_node(node: NodeId) -> bytes:
    data = bytes.fromhex(node.replace(".", ""))
    if len(data) != NODE_ID_SIZE:
        raise ValueError(f"{node!r} is no IS-IS node ID; write it like 0192.0168.0002.00")
    return data


def unpack_node(data: bytes) -> NodeId:
    return data.hex(".", -2)


@dataclass(frozen=True, slots=True)
class Tlv:
    """A TLV or a sub-TLV, in bytes."""

    type: int
    value: bytes

    def encode(self) -> bytes:
        if len(self.value) > MAX_VALUE_SIZE:
            raise ValueError(f"{len(self.value)} bytes do not fit in IS-IS TLV {self.type}")
        return bytes((self.type, len(self.value))) + self.value


def split_tlvs(data: bytes) -> Iterator[Tlv]:
    at = 0
    while at < len(data):
        end = at + 2 + int.from_bytes(data[at + 1 : at + 2])
        if end > len(data):
            raise DropError("bad-length", f"IS-IS TLV {data[at]}")
        yield Tlv(data[at], data[at + 2 : end])
        at = end

"""Fields of the formats that are gmplsd's own."""

from ipaddress import ip_address

from gmplsd.model.drops import DropError
from gmplsd.model.telink import Interface


def pack_bytes(value: bytes) -> bytes:
    return len(value).to_bytes(2) + value


def pack_interface(interface: Interface) -> bytes:
    """Its size, the address, and for an unnumbered one the identifier: 4, 8 or 16 bytes."""
    identifier = b"" if interface.id is None else interface.id.to_bytes(4)
    return pack_bytes(ip_address(interface.address).packed + identifier)


class Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    @property
    def more(self) -> bool:
        return self._at < len(self._data)

    def take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise DropError("truncated")
        return self._data[start : self._at]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def sized(self) -> bytes:
        return self.take(self.number(2))

    def text(self) -> str:
        text = self.sized().decode(errors="replace")
        return "".join(char if char.isprintable() else "?" for char in text)

    def interface(self) -> Interface:
        value = self.sized()
        if len(value) == 8:
            return Interface(str(ip_address(value[:4])), int.from_bytes(value[4:]))
        if len(value) not in (4, 16):
            raise DropError("bad-length", "interface")
        return Interface(str(ip_address(value)))

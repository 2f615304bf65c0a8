"""What a node can do with light: switch it, convert it, regenerate it and launch it."""

from dataclasses import dataclass
from typing import NamedTuple

from gmplsd.model.spectrum import MAX_WIDTH

# Links of one node, by identifier or by address (RFC 7579 section 2.3).
LinkSet = range | tuple[int | str, ...]

_FASTEST_SLICE = 10**13


class TransceiverMode(NamedTuple):
    """It has either a `width`, or a `slice_rate` and as many slices as the bandwidth takes."""

    rate: int = 0  # with a slice rate, the most; 0 is no limit
    width: int = 0
    slice_rate: int = 0
    guard_band: int = 0  # in slices
    reach: int = 0  # in metres; 0 is no limit

    @property
    def is_sound(self) -> bool:
        is_sized = bool(self.slice_rate) != bool(self.width and self.rate)
        is_in_range = self.width <= MAX_WIDTH and self.guard_band < 256
        return is_sized and is_in_range and self.slice_rate <= _FASTEST_SLICE

    def carrying(self, bandwidth: int) -> tuple[int, int] | None:
        """The rate and the slot width of an LSP. None if the mode cannot carry that much."""
        rate, width = self.rate, self.width
        if self.slice_rate:
            width = max(-(-bandwidth // self.slice_rate), 1)
            rate = min(width * self.slice_rate, rate or width * self.slice_rate)
        width += self.guard_band
        return (rate, width) if bandwidth <= rate and width <= MAX_WIDTH else None


# Of a node that has none configured: one bit per second for each hertz.
DEFAULT_MODES = (TransceiverMode(slice_rate=12_500_000_000),)


class Passage(NamedTuple):
    """An entry of a connectivity matrix (RFC 7579 section 2.1)."""

    inputs: LinkSet
    outputs: LinkSet
    is_bidirectional: bool = True

    def joins(self, arrival: int | str, departure: int | str) -> bool:
        if _has(self.inputs, arrival) and _has(self.outputs, departure):
            return True
        return (
            self.is_bidirectional and _has(self.outputs, arrival) and _has(self.inputs, departure)
        )


@dataclass(frozen=True, slots=True)
class Optics:
    converts: bool = False
    regenerates: bool = False  # every LSP that passes; it then converts too
    modes: tuple[TransceiverMode, ...] = ()
    connectivity: tuple[Passage, ...] = ()  # with none, any link reaches any other

    def joins(self, arrival: int | str, departure: int | str) -> bool:
        matrix = self.connectivity
        return not matrix or any(each.joins(arrival, departure) for each in matrix)

    def __or__(self, other: "Optics") -> "Optics":
        """A node says it in several LSAs."""
        return Optics(
            self.converts or other.converts,
            self.regenerates or other.regenerates,
            self.modes + other.modes,
            self.connectivity + other.connectivity,
        )


TRANSPARENT = Optics()


def kilometres(metres: int) -> str:
    return f"{metres / 1000:.10g} km"


def _has(links: LinkSet, link: int | str) -> bool:
    return link in links if isinstance(link, int) or isinstance(links, tuple) else False

"""Wavelengths and spectrum in words."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from gmplsd.client import phrases
from gmplsd.client.messages import state_of, text
from gmplsd.client.names import Names
from gmplsd.store.xmltext import Element


def rows(node: str, data: Element, names: Names) -> Iterator[Sequence[object]]:
    """The outgoing direction of each link, since the far end shows the other."""
    for link in data.iterfind("links/*"):
        for component in state_of(link).iterfind("component"):
            for band in component.iterfind("spectrum[direction='out']"):
                size, free = int(text(band, "size")), int(text(band, "free"))
                holders = (
                    f"{phrases.label('lsc', text(each, 'label'))} {text(each, 'tunnel')}"
                    for each in band.iterfind("slot")
                )
                yield (
                    text(component, "name"),
                    names.name(text(link, "remote-node")),
                    text(band, "spacing"),
                    f"{size - free}/{size}",
                    text(band, "largest-free-block"),
                    f"{text(band, 'fragmentation').removesuffix('.0')}%",
                    ", ".join(holders),
                )


def room(link: Element) -> tuple[str, str]:
    """A TE link's capacity and what is free of it: a rate, or on the flexible grid a width."""
    band = link.find("spectrum[spacing='flexi']")
    if band is None:
        return phrases.rate(link, "max-reservable-bandwidth"), phrases.free(link, "unreserved")
    return _gigahertz([band]), _gigahertz(band.findall("available[priority='7']/range"))


def _gigahertz(blocks: list[Element]) -> str:
    widths = (Decimal(text(e, "upper-edge")) - Decimal(text(e, "lower-edge")) for e in blocks)
    return f"{float(1000 * sum(widths)):.10g} GHz"


def along(hops: list[Element], names: Names) -> Iterator[str]:
    """A line for each stretch of a route that has one wavelength."""

    def labels(hop: Element) -> tuple[str, str]:
        return text(hop, "wavelength/label"), text(hop, "wavelength/upstream-label")

    for (label, upstream), run in groupby(hops, labels):
        if label:
            back = f", and {phrases.label('lsc', upstream)} back" * (upstream not in ("", label))
            end = names.name(text([*run][-1], "node"))
            yield f"  {phrases.label('lsc', label)} as far as {end}{back}"

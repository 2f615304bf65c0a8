"""Advertised spectrum and the optics of a node, as text."""

from collections.abc import Iterator

from gmplsd.cli.decode.text import Row, when
from gmplsd.model.bandwidth import format_rate
from gmplsd.model.optics import LinkSet, Optics, kilometres
from gmplsd.model.spectrum import Spectrum, runs, terahertz
from gmplsd.model.switching import FLEXI_GRID_LSC, WSON_LSC, Switching


def layer_name(layer: Switching) -> str:
    return {WSON_LSC: "wson-lsc", FLEXI_GRID_LSC: "flexi-grid-lsc"}.get(layer, str(layer))


def spectrum_rows(spectrum: Spectrum) -> Iterator[Row]:
    """Wavelengths go by their frequencies, and the flexible grid by the edges of each block."""

    def block(units: range) -> str:
        ends = units.start, units.stop if spectrum.is_flexi else units[-1]
        edges = (str(terahertz(spectrum.spacing, spectrum.first + n)) for n in dict.fromkeys(ends))
        return f"{' to '.join(edges)} THz"

    layer = layer_name(FLEXI_GRID_LSC if spectrum.is_flexi else WSON_LSC)
    yield "  spectrum", [layer, block(range(spectrum.size))]
    for free, lowest in {free: priority for priority, free in enumerate(spectrum.free)}.items():
        yield "  available", [f"to priority {lowest}", *([*map(block, runs(free))] or ["none"])]


def node_rows(optics: Optics) -> list[Row]:
    rows: list[Row] = []
    if optics.converts:
        rows.append(
            ("resources", ["regenerator" if optics.regenerates else "wavelength converter"])
        )
    for inputs, outputs, is_bidirectional in optics.connectivity:
        way = "<>" if is_bidirectional else ">"
        rows.append(("connectivity", [f"{_links(inputs)} {way} {_links(outputs)}"]))
    for mode in optics.modes:
        words = [
            when(mode.rate, format_rate(mode.rate)),
            when(mode.width, f"{mode.width} slices"),
            when(mode.slice_rate, f"{format_rate(mode.slice_rate)} a slice"),
            when(mode.guard_band, f"guard band {mode.guard_band}"),
            when(mode.reach, f"reach {kilometres(mode.reach)}"),
        ]
        rows.append(("mode", words))
    return rows


def _links(links: LinkSet) -> str:
    if isinstance(links, range):
        return f"{links.start}..{links.stop - 1}"
    return " ".join(map(str, links))

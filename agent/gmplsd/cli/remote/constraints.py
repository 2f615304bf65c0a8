"""The options that a tunnel and a path computation share."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import typer

from gmplsd.cli.options import rate
from gmplsd.cli.remote import leaves
from gmplsd.cli.remote.target import complete_node
from gmplsd.client.names import Names
from gmplsd.store.xmltext import Element


class Layer(StrEnum):
    PSC_1 = "psc-1"
    PSC_2 = "psc-2"
    PSC_3 = "psc-3"
    PSC_4 = "psc-4"
    L2SC = "l2sc"
    TDM = "tdm"
    LSC = "lsc"
    FSC = "fsc"


class Objective(StrEnum):
    METRIC = "metric"
    HOPS = "hops"
    LEAST_LOADED = "least-loaded"


class Assignment(StrEnum):
    FIRST_FIT = "first-fit"
    LAST_FIT = "last-fit"
    MOST_USED = "most-used"
    RANDOM = "random"


class Grooming(StrEnum):
    METRIC = "metric"
    FEWEST_NEW_LSPS = "fewest-new-lsps"
    FEWEST_UPPER_HOPS = "fewest-upper-hops"


To = Annotated[
    str | None,
    typer.Option(
        metavar="NODE", autocompletion=complete_node, help="The far end, by name or router ID."
    ),
]
Switching = Annotated[
    Layer | None,
    typer.Option(
        metavar="LAYER",
        case_sensitive=False,
        help="psc-1 (the default) to psc-4, l2sc, tdm, lsc or fsc.",
    ),
]
Bandwidth = Annotated[
    int | None,
    typer.Option(metavar="RATE", parser=rate, help="Such as 4G, 2.5Gbps or STM-16."),
]


def need_destination(to: str | None) -> None:
    """A change may leave it out, so the option itself is not required."""
    if to is None:
        raise typer.BadParameter("it is required", param_hint="--to")


@dataclass
class Constraints:
    to: To = None
    switching: Switching = None
    bandwidth: Bandwidth = None
    signal_type: Annotated[
        str | None, typer.Option(metavar="SIGNAL", help="For tdm, such as vc-4 or vc-4-4c.")
    ] = None
    bidirectional: Annotated[
        bool | None, typer.Option("--bidirectional/--unidirectional", help="Both ways, or one.")
    ] = None
    setup_priority: Annotated[
        int | None, typer.Option(metavar="0-7", min=0, max=7, help="0 is the highest.")
    ] = None
    via: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE",
            autocompletion=complete_node,
            help="A loose hop, in any layer. Repeat it, in order.",
        ),
    ] = None
    exclude_node: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE", autocompletion=complete_node, help="Keep off a node. Repeatable."
        ),
    ] = None
    exclude_srlg: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Keep off a risk group. Repeatable.")
    ] = None
    slot_width: Annotated[
        int | None,
        typer.Option(metavar="SLICES", help="For lsc on the flexible grid, in slices of 12.5 GHz."),
    ] = None
    objective: Annotated[
        Objective | None,
        typer.Option(metavar="GOAL", case_sensitive=False, help="metric, hops or least-loaded."),
    ] = None
    candidates: Annotated[
        str | None,
        typer.Option(metavar="K", help="Use only the K best routes of the empty network, or any."),
    ] = None
    assignment: Annotated[
        Assignment | None,
        typer.Option(
            metavar="METHOD",
            case_sensitive=False,
            help="The wavelength: first-fit, last-fit, most-used or random.",
        ),
    ] = None
    grooming: Annotated[
        Grooming | None,
        typer.Option(
            metavar="GOAL",
            case_sensitive=False,
            help="metric, fewest-new-lsps or fewest-upper-hops.",
        ),
    ] = None
    assignments: leaves.Set = None

    def write(self, entry: Element, names: Names) -> None:
        given = {
            "destination": None if self.to is None else names.address(self.to),
            "switching": self.switching,
            "bandwidth": self.bandwidth,
            "signal-type": self.signal_type and self.signal_type.lower(),
            "bidirectional": self.bidirectional,
            "setup-priority": self.setup_priority,
            "exclude/node": [*map(names.address, self.exclude_node or ())],
            "exclude/srlg": self.exclude_srlg,
            "slot-width": self.slot_width,
            "path-computation/objective": self.objective,
            "path-computation/candidates": self.candidates,
            "path-computation/assignment": self.assignment,
            "path-computation/grooming": self.grooming,
        }
        leaves.put(entry, given)
        for index, node in enumerate(self.via or (), 1):
            hop = f"explicit-route/hop[index={index}]"
            leaves.put(entry, {f"{hop}/node": names.address(node), f"{hop}/loose": True})
        leaves.put_assignments(entry, self.assignments)

"""How the demo looks."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from gmplsd.cli.demo.nms import Event
from gmplsd.client import phrases
from gmplsd.client.messages import number, text, texts
from gmplsd.model.bandwidth import format_rate
from gmplsd.store.xmltext import Element

_PACKET, _OPTICAL = "cyan", "magenta"
_STATUS = {"up": "bold green", "failed": "bold red", "pre-planned": "bold yellow"}
_WIDTH = 100
_GAUGE = 24
_UNHELD = "available[priority='7']/bandwidth"


class Screen:
    def __init__(self) -> None:
        self.names: Mapping[str, str] = {}  # by router ID
        self._console = Console(markup=False, highlight=False, emoji=False)
        self._console.width = min(self._console.width, _WIDTH)
        self._chapters = 0
        self._line, self._full, self._empty = "-#." if self._console.options.ascii_only else "─█░"

    def chapter(self, title: str) -> None:
        self._chapters += 1
        self._console.print()
        heading = Text(f"{self._chapters}. {title}", "bold")
        self._console.rule(heading, align="left", style="dim")

    def say(self, words: str | Text) -> None:
        self._indented(words)

    def drawing(self, lab_file: Path) -> None:
        """The one in the file's opening comment."""
        comment = lab_file.read_text("utf-8").splitlines()
        drawing = Text("\n".join(line[4:] for line in comment if line.startswith("#   ")), "dim")
        drawing.highlight_regex(r"r\d", f"not dim bold {_PACKET}")
        drawing.highlight_regex(r"x\d", f"not dim bold {_OPTICAL}")
        self._indented(drawing)

    def request(self, node: str, subject: str, leaves: Mapping[str, Any]) -> None:
        shown = ", ".join(
            f"{name} {format_rate(value) if name == 'bandwidth' else str(value).lower()}"
            for name, value in leaves.items()
        )
        self._console.print()
        self.fact("edit", Text.assemble((f"{node}  {subject}", "bold"), f": {shown}"))

    def events(self, events: list[Event]) -> None:
        """The changes to the fabrics of one layer are one line, at the time of the last."""
        rows = [(each.time, each.node, self._describe(each.body)) for each in events]
        changes = [each for each in events if each.body.tag == "cross-connect-change"]
        for layer in {text(each.body, "fabric") for each in changes}:
            own = [each for each in changes if text(each.body, "fabric") == layer]
            rows.insert(0, (own[-1].time, "", _programmed(layer, own)))
        shown = sorted((row for row in rows if row[2]), key=lambda row: row[0])
        table = Table.grid(padding=(0, 2))
        table.add_column(justify="right", style="dim", min_width=5, no_wrap=True)
        table.add_column(style="bold", no_wrap=True)
        for time, node, words in shown:
            table.add_row(f"{(time - events[0].time) * 1000:.0f} ms", node, words)
        self.fact("events", table)

    def route(self, ingress: str, hops: list[Element]) -> None:
        """A line for each layer, through the nodes that switch it."""
        names = [self._name(text(hop, "node")) for hop in hops]
        stacks = [texts(hop, "layer") for hop in hops]
        table = Table.grid(padding=(0, 2))
        for layer in dict.fromkeys(each for stack in stacks for each in stack):
            line = Text(ingress, "bold")
            for name, stack, onward in zip(names, stacks, [*stacks[1:], []], strict=True):
                # A node sees a layer if that is the lowest on either side of it, or above one ends.
                seen = layer in stack and (layer == stack[-1] or stack != onward)
                gap = self._line if layer in stack else " "
                line.append(gap * 5, _colour(layer))
                line.append(*((name, "") if seen else (gap * len(name), _colour(layer))))
            table.add_row(Text(layer, _colour(layer)), line)
        self.fact("route", table)

    def probe(self, ingress: str, tunnel: str, reply: Element) -> None:
        if text(reply, "delivered") != "true":
            self.fact("probe", Text(text(reply, "reason") or "lost", "yellow"))
            return
        hops = [hop for hop in reply.iterfind("hop") if hop.find("label") is not None]
        table = Table.grid()
        way = f" from {ingress} through {tunnel}"
        table.add_row(Text.assemble(("delivered", _STATUS["up"]), way))
        for labels, run in groupby(hops, _labels):
            reached = ", ".join(text(hop, "name") for hop in run)
            table.add_row(Text.assemble(f"it reached {reached} as ", labels))
        self.fact("probe", table)

    def learnt(self, observer: str, link: Element) -> None:
        near, far = (self._name(text(link, end)) for end in ("local-node", "remote-node"))
        kind = f"{text(link, 'kind')} {text(link, 'iscd/switching')}"
        rate = phrases.rate(link, "max-bandwidth")
        self.fact("OSPF-TE", f"{observer} has learnt a {kind} link of {rate}, {near} to {far}")

    def pools(self, nodes: Mapping[str, Element]) -> None:
        table = Table.grid(padding=(0, 2))
        for name, data in nodes.items():
            for pool in data.iterfind("node/adjustment-pools/pool"):
                capacity, left = number(pool, "capacity"), number(pool, _UNHELD)
                free = _GAUGE * left // capacity
                table.add_row(
                    Text(name, "bold"),
                    text(pool, "name"),
                    Text.assemble((self._full * free, "green"), self._empty * (_GAUGE - free)),
                    f"{format_rate(left)} of {format_rate(capacity)}",
                )
        self._indented(table)

    def viewer(self, url: str, directory: Path) -> None:
        self.chapter("The lab is yours, until Ctrl-C")
        self._console.print(f"\n  The viewer is at {url}", style="bold")
        self._console.print("  In another terminal, cut a fibre:")
        cut = f"gmplsd link fail to-x2 --node x1 --lab {directory}"
        self._console.print(f"  {cut}", style="bold", soft_wrap=True)

    def ending(self, lab_file: Path, pcap: Path | None) -> None:
        self._console.print("\nThe lab has stopped. To keep it running, and drive it yourself:")
        lines = [
            f"gmplsd lab up {lab_file} --dir /tmp/metro --viewer 8080",
            "gmplsd tunnel add gold --lab /tmp/metro --node r1 --to r3 --bandwidth 4G --wait",
            *([f"gmplsd decode {pcap}"] if pcap else []),
        ]
        for line in lines:
            self._console.print(f"  {line}", style="bold", soft_wrap=True)

    def fact(self, heading: str, content: RenderableType) -> None:
        table = Table.grid(padding=(0, 1))
        table.add_column(width=8, style="dim")
        table.add_row(heading, content)
        self._console.print(Padding(table, (0, 0, 0, 2), expand=False))

    def _indented(self, content: RenderableType) -> None:
        self._console.print()
        self._console.print(Padding(content, (0, 0, 0, 2), expand=False))

    def _name(self, router_id: str) -> str:
        return self.names.get(router_id, router_id)

    def _describe(self, event: Element) -> Text | None:
        name, status = text(event, "name"), text(event, "status")
        state = (status, _STATUS.get(status, ""))
        match event.tag:
            case "tunnel-state-change" | "call-state-change":
                return Text.assemble(f"{event.tag.partition('-')[0]} {name} is ", state)
            case "link-state-change":
                far = self._name(text(event, "remote-node"))
                kind = text(event, "kind").replace("fa", "FA")
                return Text.assemble(f"{kind} link to {far} is ", state)
            case "adjustment-change":
                left = phrases.free(event, "available")
                return Text(f"pool {text(event, 'pool')} has {left} left")
        return None


def _programmed(layer: str, changes: list[Event]) -> Text:
    """A lab names each fabric after its layer."""
    latest = {(each.node, text(each.body, "id")): each for each in changes}
    kept = [each for each in latest.values() if text(each.body, "operation") == "added"]
    values = (text(each.body, "in-label") or text(each.body, "out-label") for each in kept)
    labels = {phrases.label(layer, each) for each in values if each}
    nodes = ", ".join(dict.fromkeys(each.node for each in kept))
    return Text.assemble((", ".join(sorted(labels)), _colour(layer)), f" is switched at {nodes}")


def _colour(layer: str) -> str:
    return _PACKET if layer.startswith("psc") else _OPTICAL


def _labels(hop: Element) -> Text:
    """The innermost first."""
    stack = [(text(each, "switching"), text(each, "value")) for each in hop.iter("label")]
    return Text(" in ").join(
        Text(phrases.label(layer, value), _colour(layer)) for layer, value in reversed(stack)
    )
